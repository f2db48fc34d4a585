"""`sustat segment`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from sustat.cli.job_command import JobCommand

if TYPE_CHECKING:
    from sustat.engine.job import Job
    from sustat.engine.recording import Recording


@click.command("segment", cls=JobCommand)
@click.option(
    "--method",
    default="auto",
    show_default=True,
    metavar="NAME",
    help="auto, ensemble, or a cost: l2, normal, trend, kcp, nmcd, ed-pelt, multirank.",
)
@click.option("--n-changes", metavar="COUNT", help="Find exactly so many changes.")
@click.option(
    "--penalty", metavar="PRICE", help="The price of a change; LOW:HIGH finds every optimum between."
)
@click.option(
    "--select",
    metavar="RULE",
    help="With neither of those: penalty, slope or elbow.  [default: slope for kcp, else penalty]",
)
@click.option("--min-size", default="2", show_default=True, metavar="LENGTH", help="The shortest segment.")
@click.option(
    "--max-changes",
    default="100",
    show_default=True,
    metavar="COUNT",
    help="The most that slope or elbow tries.",
)
@click.option(
    "--kernel",
    default="rbf",
    show_default=True,
    metavar="NAME",
    help="For kcp: rbf, laplace, linear, cosine, energy; or precomputed, where INPUT is a Gram matrix.",
)
@click.option("--gamma", metavar="NUMBER", help="Of rbf and laplace.  [default: from the median distance]")
@click.option("--quantiles", metavar="COUNT", help="For ed-pelt.  [default: 4 ln n]")
@click.option(
    "--screen",
    is_flag=False,
    flag_value="auto",
    metavar="[LENGTH]",
    help="For nmcd: allow changes only where adjacent windows differ most.",
)
@click.option("--per-channel", is_flag=True, help="Segment each channel by itself.")
@click.option("--approximate", is_flag=True, help="Search from coarse to fine, for millions of samples.")
@click.option("--merge", is_flag=True, help="Remove changes that the noise explains.")
@click.option("--robustness", is_flag=True, help="Try nearby settings, and report how the answer moves.")
@click.option(
    "--margin", metavar="LENGTH", help="How far apart points may be and agree (ensemble, robustness)."
)
def command(recording: Recording, **settings: Any) -> Job:
    """Cut a series at its change points.

    With no settings, it finds changes of level, slope and spread. A LENGTH is a number of samples, or a
    duration such as 20s.
    """
    from sustat.jobs.segment.job import SegmentJob

    return SegmentJob(recording, **settings)
