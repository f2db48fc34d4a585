"""`sustat sus`"""

from typing import Any

import click

from sustat.cli.job_command import JobCommand


@click.command("sus", cls=JobCommand)
@click.option("--windows", metavar="LENGTHS", help="Window lengths.  [default: picked to suit the input]")
@click.option("--fragments", metavar="LENGTHS", help="Fragment lengths for local SUS.  [default: picked too]")
@click.option("--step", metavar="LENGTH", help="From one pair of windows to the next.  [default: the window]")
@click.option("--gap", metavar="LENGTH", default="0", show_default=True, help="Between a pair's two windows.")
@click.option(
    "--bins",
    metavar="exact|auto|K",
    default="exact",
    show_default=True,
    help="Compare the samples themselves, or their cells on an even grid.",
)
@click.option(
    "--aggregate",
    metavar="exact|chernoff|harmonic",
    default="exact",
    show_default=True,
    help="Compute every fragment length, or derive the longer ones from the shortest.",
)
def command(recording: Any, **settings: Any) -> Any:
    """Compute SUS over channels × windows × fragment lengths, and write it as HDF5.

    A length is a number of samples, or a duration such as 20s or 2min. Give several with commas, or as
    FIRST:LAST:STEP, which includes LAST.

    \b
      sustat sus rec.edf
      mpiexec -n 8 sustat sus rec.edf -o rec.h5 --windows 1s:10s:1s --fragments 2min --step 0.5s
    """
    from sustat.jobs.sus.job import SusJob

    return SusJob(recording, **settings)
