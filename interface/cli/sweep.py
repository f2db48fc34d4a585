"""`sustat sweep`"""

from typing import Any

import click

from sustat.cli.alarm_options import EVENT_OPTIONS
from sustat.cli.job_command import JobCommand


@click.command("sweep", cls=JobCommand, params=[*EVENT_OPTIONS])
@click.option("--windows", metavar="LENGTHS", help="Window lengths.  [default: picked to suit the input]")
@click.option("--steps", metavar="LENGTHS", help="Steps between pairs.  [default: the longest window ÷ 10]")
@click.option(
    "--fragments", metavar="LENGTHS", help="Fragment lengths for local SUS.  [default: an alarm length]"
)
@click.option("--lengths", metavar="LENGTHS", help="Alarm lengths.  [default: 6 longest windows]")
@click.option("--baseline", metavar="START:STOP", help="A quiet stretch.  [default: all, away from events]")
def command(recording: Any, **settings: Any) -> Any:
    """Try windows × steps × fragment lengths × alarm lengths on each channel, and recommend a window.

    With known events, it is the shortest at which the number of indicative channels has levelled off.
    Without, it is the window of least SUS.

    \b
      mpiexec -n 8 sustat sweep night.edf --windows 4s:40s:4s --steps 1s,2s --lengths 2min,5min
    """
    from sustat.jobs.sweep import SweepJob

    return SweepJob(recording, **settings)
