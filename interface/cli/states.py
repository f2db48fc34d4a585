"""`sustat states`"""

from typing import Any

import click

from sustat.cli.job_command import JobCommand
from sustat.engine.errors import InputError


def _row(text: str) -> tuple[str, str, str]:
    label, _, interval = text.rpartition("=")
    if not label or interval.count(":") != 1:
        raise InputError(f"--state takes LABEL=START:STOP, such as awake=0:30min; not {text!r}")
    start, stop = interval.split(":")
    return start, stop, label


@click.command("states", cls=JobCommand)
@click.option(
    "--events",
    metavar="FILE",
    help="Labelled intervals: an events.tsv or an EDF+ file.  [default: the input's annotations]",
)
@click.option(
    "--state", metavar="LABEL=START:STOP", multiple=True, help="Or one interval; repeat it for more."
)
@click.option(
    "--event-type", metavar="TYPES", help="The labels to compare, with commas between.  [default: all]"
)
@click.option("--window", metavar="LENGTH", help="[default: 20s, or less for short intervals]")
@click.option("--fragment", metavar="LENGTH", help="Each gives one value of local SUS.  [default: 6 windows]")
@click.option("--step", metavar="LENGTH", help="From one pair to the next.  [default: window ÷ 10]")
def command(recording: Any, events: str | None, state: tuple[str, ...], **settings: Any) -> Any:
    """Compare the distributions of local SUS between labelled states, and between the halves of each.

    \b
      sustat states night.edf --events hypnogram.edf
      sustat states night.edf --state awake=0:2h --state asleep=3h:6h
    """
    from sustat.jobs.states import StatesJob

    if events and state:
        raise InputError("--events and --state both give the intervals. Use one of them")
    return StatesJob(recording, [_row(text) for text in state] or events, **settings)
