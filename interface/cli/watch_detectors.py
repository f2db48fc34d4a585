"""The flags of the online detectors, which `sustat watch` and `sustat detect` share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from sustat.api.detect import DetectorWatcher


def option(flag: str, metavar: str, text: str, default: str = "") -> click.Option:
    """Its value stays text, or None, for the job to check."""
    return click.Option([flag], metavar=metavar, help=f"{text}  [default: {default}]" if default else text)


OPTIONS = [
    option("--alpha", "P", "Chance of any false alarm on a series without changes.", "0.05"),
    option("--threshold", "SCORES", "Use this in place of --alpha. A trained kliep searches several."),
    option("--period", "LENGTH|auto", "Remove a seasonal part of this period."),
    option("--seed", "N", "For the simulations behind the threshold.", "0"),
    option("--sigma", "WIDTHS", "Density ratios: width of the Gaussian basis.", "cross-validated"),
    option("--centres", "COUNTS", "Density ratios: size of the basis.", "up to 100"),
    option("--relearn", "LENGTH", "Learn a new baseline after each alarm; 0 does not.", "cusum 200, kliep 0"),
    option("--target", "both|mean|variance", "cusum: what to watch.", "both"),
    option("--shift", "DEVIATIONS", "cusum: the change of mean to be quickest for.", "1"),
    option("--factor", "RATIO", "The change of deviation that cusum or a trained kliep looks for.", "2"),
    option("--order", "N", "cusum: highest order of the whitening autoregression.", "up to 10"),
    click.Option(
        ["--robust/--no-robust"],
        default=None,
        help="cusum: use ranks, or standardised values.  [default: ranks]",
    ),
]


def build(
    method: str, channels: Sequence[str] | int, rate: float | None, baseline: Any, window: Any, **values: Any
) -> DetectorWatcher:
    from sustat.api.detect import DetectorWatcher

    given = {name: value for name, value in values.items() if value is not None}
    return DetectorWatcher(method, channels, rate, baseline, window, **given)
