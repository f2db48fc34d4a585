"""`sustat.forecast`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from sustat.api.running import run_job
from sustat.engine.settings import Length
from sustat.jobs.forecast.job import ForecastJob
from sustat.results.forecast import ForecastResult


def forecast(
    x: Any,
    horizon: Length,
    method: str = "local",
    *,
    origin: Length | None = None,
    history: Length | None = None,
    since_last_change: bool = False,
    prehistory: Length | None = None,
    stretches: int | None = None,
    decay: float | None = None,
    model: str | Callable[..., ArrayLike] | None = None,
    initial: ArrayLike | None = None,
    clusters: int | None = None,
    algorithm: str | None = None,
    transforms: str | Sequence[str] | None = None,
    correction: bool | None = None,
    candidates: str | Sequence[int | tuple[int, int]] | None = None,
    width: Length | None = None,
    dimension: int | None = None,
    degree: int | None = None,
    rate: float | None = None,
    channels: Any = None,
    threads: int | None = None,
    comm: Any = None,
) -> ForecastResult:
    """Forecast each channel from its own past.

    Args:
        x: An array of samples or of (samples, channels), a DataFrame, a path or a `Recording`.
        horizon: How far ahead, in samples or as a duration.
        method: `local` (models of earlier stretches like the last one) or its baseline `neighbours`; or the AR
            or ARMA candidate that is best by `portrait`, `holdout`, `aic`, `bic` or `cp`, which need statsmodels.
        origin: The first sample to forecast; by default the one after the last. Nothing from there on is used.
        history: The most to fit on. By default 100,000 samples, or 20,000 for AR and ARMA. It spans no gap.
        since_last_change: Fit only on what follows the last change that `segment` finds in the history.
        prehistory: The length of the last stretch, and of those compared with it. By default the horizon,
            but from 60 to 1000 samples.
        stretches: How many earlier stretches to use. By default 32, or 5 for `neighbours`.
        decay: The factor by which a sample's weight shrinks with each step into the past.
        model: `waves` (a line and two sines; the default), `line`, `cubic`, or a function `f(t, w)` of an array of
            times, in samples from the stretch's start, and an array of parameters.
        initial: First values of `w`, for a function of your own.
        clusters: Of the stretches. By default 2.
        algorithm: `b` (the default) clusters in every round; `a` clusters once.
        transforms: Which of `amplitude`, `shift`, `stretch` and `level` each stretch may have; or `none`.
        correction: Add what the model missed in the other stretches (the default). False gives the model alone.
        candidates: Orders, such as `[10, (5, 2)]` for AR(10) and ARMA(5, 2). By default ten, up to the width.
        width: Samples in the portrait's delay vectors: one period or more. By default 150.
        dimension: Principal components of the portrait. By default 3.
        degree: The highest of its harmonics. By default 10, 6, 3 for dimension 3, 4, 5.

    `rate`, `channels`, `threads` and `comm` are those of `sus`.

    Returns:
        A result whose `values` has the shape (horizon,), or (horizon, channels) for several channels.
    """
    build = partial(
        ForecastJob,
        horizon=horizon,
        method=method,
        origin=origin,
        history=history,
        since_last_change=since_last_change,
        prehistory=prehistory,
        stretches=stretches,
        decay=decay,
        model=model,
        initial=initial,
        clusters=clusters,
        algorithm=algorithm,
        transforms=transforms,
        correction=correction,
        candidates=candidates,
        width=width,
        dimension=dimension,
        degree=degree,
    )
    return ForecastResult(run_job(build, x, channels=channels, rate=rate, threads=threads, comm=comm))
