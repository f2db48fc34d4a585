"""`sustat detect`"""

from typing import Any

import click

from sustat.cli.job_command import JobCommand
from sustat.cli.watch_detectors import OPTIONS as SHARED_OPTIONS
from sustat.cli.watch_detectors import option

DEFAULTS = {"method": "mojo", "alpha": 0.05, "seed": 0, "period": None}
OPTIONS = [
    option("--method", "mojo|rulsif|ulsif|kliep|cusum", "The detector.", "mojo"),
    option("--window", "LENGTHS", "On each side; mojo takes several.", "mojo n/6, density ratios 50"),
    click.Option(["--per-channel"], is_flag=True, help="Judge each channel alone."),
    *SHARED_OPTIONS,
    option("--baseline", "START:STOP", "cusum, kliep: a stretch without changes to learn from, then watch."),
    option("--lags", "LENGTHS", "mojo: compare the law of (x[t], x[t + lag]) for each.", "0,1"),
    option("--kernel", "NAME", "mojo: quad-exp, gauss, euclidean, laplace or sine.", "quad-exp"),
    option("--kernel-parameter", "A|median|mean", "mojo: a number, or a rule for one.", "median"),
    option("--bootstrap-memory", "SAMPLES", "mojo: reach of the bootstrap's dependence.", "1.5 n^(1/3)"),
    option("--merge", "sequential|bottom-up", "mojo: how the lags' changes are merged.", "sequential"),
    option("--merge-radius", "WINDOWS", "mojo: changes this close are merged.", "1"),
    option("--embedding", "LENGTH", "Density ratios: consecutive samples in a vector.", "10, kliep 2"),
    option("--ridge", "LAMBDAS", "rulsif, ulsif: the penalty λ.", "cross-validated"),
    option("--mix", "WEIGHT", "rulsif: the numerator's share of the denominator.", "0.1"),
    option("--replicates", "N", "Simulations behind the threshold.", "mojo 200, density ratios 12"),
    option("--criterion", "NAME", "What makes a peak: eta, epsilon or eta-and-epsilon.", "eta-and-epsilon"),
    option("--eta", "WINDOWS", "A peak is highest this far around.", "mojo 0.4, density ratios 1"),
    option("--epsilon", "WINDOWS", "A peak is above the threshold for this long.", "0.02"),
    click.Option(
        ["--standardize/--no-standardize"],
        default=None,
        help="Scale each channel to unit deviation.  [default: yes, unless --sigma is given]",
    ),
]


@click.command("detect", cls=JobCommand, params=OPTIONS)
def command(recording: Any, **settings: Any) -> Any:
    """Find changes with a sliding-window or online detector, at a stated false-alarm level.

    A length is a number of samples, or a duration such as 20s or 2min. Give several with commas.

    \b
      sustat detect series.csv
      sustat detect rec.edf --window 5s,20s --lags 0,1,2 --alpha 0.01
      sustat detect metrics.csv --method cusum --period 1d --per-channel
    """
    from sustat.jobs.detect.job import DetectJob

    given = {name: value for name, value in settings.items() if value is not None}
    return DetectJob(recording, **{**DEFAULTS, **given})
