"""How the distribution moves from one window to the next."""

from functools import partial
from typing import Any

from sustat.api.running import run_job
from sustat.engine.settings import Length
from sustat.jobs.transport import TransportJob
from sustat.results.transport import TransportResult


def transport(
    data: Any,
    window: Length | None = None,
    start: Length = 0,
    gap: Length = 0,
    bins: int = 32,
    steps: int | None = None,
    trajectories: int = 50,
    *,
    channels: Any = None,
    rate: float | None = None,
    threads: int | None = None,
    comm: Any = None,
) -> TransportResult:
    """Liouville velocities, the densities on the way and an ensemble of trajectories, for each channel.

    Args:
        data: An array of (samples, channels) or of samples, a DataFrame, a path or a `Recording`.
        window: The length of each of the two windows. By default 20 s, if there is room.
        start: Where the first window starts.
        gap: Between the two windows.
        bins: Equal cells between the two windows' finite extremes. Missing samples are left out.
        steps: Steps of the move. By default the window's samples, as in the thesis, up to 100.
        trajectories: How many evenly spaced quantiles to follow.

    `channels`, `rate`, `threads` and `comm` are those of `sus`.
    """
    place: dict[str, Any] = {"window": window, "start": start, "gap": gap}
    build = partial(TransportJob, **place, bins=bins, steps=steps, trajectories=trajectories)
    return TransportResult(run_job(build, data, channels=channels, rate=rate, threads=threads, comm=comm))
