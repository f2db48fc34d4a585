"""`sustat forecast`"""

from typing import Any

import click

from sustat.cli.job_command import JobCommand


@click.command("forecast", cls=JobCommand)
@click.option("--horizon", metavar="LENGTH", default="1", show_default=True, help="How far ahead.")
@click.option(
    "--method",
    metavar="NAME",
    default="local",
    show_default=True,
    help="local or neighbours; or AR and ARMA, chosen by portrait, holdout, aic, bic or cp.",
)
@click.option("--origin", metavar="LENGTH", help="Forecast from here, and compare.  [default: the end]")
@click.option("--history", metavar="LENGTH", help="The most to fit on.  [default: 100000; ARMA: 20000]")
@click.option("--since-last-change", is_flag=True, help="Fit on the last regime only.")
@click.option(
    "--prehistory",
    metavar="LENGTH",
    help="local: the length of a stretch.  [default: the horizon, from 60 to 1000]",
)
@click.option("--stretches", type=int, help="local: earlier ones to use.  [default: 32; neighbours: 5]")
@click.option(
    "--decay", type=float, help="local: of weights, per sample into the past.  [default: by horizon]"
)
@click.option(
    "--model", metavar="NAME", help="local: waves, line, cubic, or FILE.py:FUNCTION.  [default: waves]"
)
@click.option("--initial", metavar="NUMBERS", help="local: first values of your function's parameters.")
@click.option("--clusters", type=int, help="local: of the stretches.  [default: 2]")
@click.option("--algorithm", metavar="a|b", help="local: cluster once, or in every round.  [default: b]")
@click.option(
    "--transforms", metavar="NAMES", help="local: of amplitude,shift,stretch,level; or none.  [default: all]"
)
@click.option(
    "--correction/--no-correction",
    default=None,
    help="local: add what the model missed before.  [default: on]",
)
@click.option(
    "--candidates", metavar="ORDERS", help="ARMA: such as 10,5/2 for AR(10), ARMA(5, 2).  [default: ten]"
)
@click.option("--width", metavar="LENGTH", help="ARMA: of the portrait's delay vectors.  [default: 150]")
@click.option("--dimension", type=int, help="ARMA: components of the portrait.  [default: 3]")
@click.option("--degree", type=int, help="ARMA: of its harmonics.  [default: 10, 6, 3 for dimension 3, 4, 5]")
def command(recording: Any, **settings: Any) -> Any:
    """Forecast each channel from its own past.

    \b
      sustat forecast ecg.csv --rate 360 --horizon 1s
      sustat forecast gait.csv --horizon 150 --method portrait --since-last-change
    """
    from sustat.jobs.forecast.job import ForecastJob

    return ForecastJob(recording, **settings)
