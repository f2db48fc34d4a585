"""`sustat transport`"""

from typing import Any

import click

from sustat.cli.job_command import JobCommand


@click.command("transport", cls=JobCommand)
@click.option(
    "--window", metavar="LENGTH", help="The length of each window.  [default: 20s, if there is room]"
)
@click.option("--start", metavar="LENGTH", default="0", show_default=True, help="Where the first one starts.")
@click.option("--gap", metavar="LENGTH", default="0", show_default=True, help="Between the two.")
@click.option("--bins", type=int, default=32, show_default=True, help="Cells between their extremes.")
@click.option("--steps", type=int, help="Steps of the move.  [default: the window's samples, up to 100]")
@click.option("--trajectories", type=int, default=50, show_default=True, help="Quantiles to follow.")
def command(recording: Any, **settings: Any) -> Any:
    """Show how the distribution moves between two windows: velocities, densities and trajectories.

    \b
      sustat transport night.edf --start 2976s --window 20s --channels FP1-F7
    """
    from sustat.jobs.transport import TransportJob

    return TransportJob(recording, **settings)
