"""SUS, and the distances and the stationary level behind it."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sustat.api.running import run_job
from sustat.engine.job import open_shared
from sustat.engine.session import Session
from sustat.engine.settings import Length, Lengths
from sustat.jobs.sus.job import SusJob, pair_distances, stationary_levels
from sustat.results.sus import SusResult


def sus(
    data: Any,
    windows: Lengths | None = None,
    fragments: Lengths | None = None,
    step: Length | None = None,
    gap: Length = 0,
    bins: int | str = "exact",
    aggregate: str = "exact",
    *,
    channels: Any = None,
    rate: float | None = None,
    threads: int | None = None,
    comm: Any = None,
) -> SusResult:
    """Local, total and pooled SUS for every channel, window and fragment length.

    Lengths are numbers of samples, or durations such as "20s"; several can be a list or "first:last:step".

    Args:
        data: An array of (samples, channels) or of samples, a DataFrame, a path or a `Recording`.
        windows: Window lengths. By default, round lengths that suit the recording.
        fragments: Lengths of the fragments that local SUS is taken over. By default, 12 and 24 longest windows.
        step: From one pair of windows to the next. By default, each window's length.
        gap: Between the two windows of a pair.
        bins: "exact" compares the samples; a count, or "auto", compares their cells on an even grid.
        aggregate: "chernoff" or "harmonic" derive the longer fragments from the shortest.
        channels: The channels to use, by name or number.
        rate: Samples per second, for data that carries no rate.
        threads: By default, all the cores that this process may use.
        comm: An mpi4py communicator to share the work over; every rank gets the result.

    Returns:
        A result whose `sus` has the axes (channel, window, fragment_length, fragment).
    """
    build = partial(
        SusJob, windows=windows, fragments=fragments, step=step, gap=gap, bins=bins, aggregate=aggregate
    )
    return SusResult(run_job(build, data, channels=channels, rate=rate, threads=threads, comm=comm))


def distances(
    x: Any,
    window: Length,
    step: Length | None = None,
    gap: Length = 0,
    bins: int | str = "exact",
    *,
    channels: Any = None,
    rate: float | None = None,
    threads: int | None = None,
    comm: Any = None,
) -> NDArray[np.float64]:
    """The Kolmogorov–Smirnov distance of each pair of neighbouring windows; the arguments are those of `sus`.

    Pair `j` starts at sample `j·step`. It is NaN if it touches a missing sample or spans a recording gap.
    Several channels give an array of (pairs, channels).
    """
    with Session(comm, threads) as session:
        recording = open_shared(session, x, channels=channels, rate=rate)
        for message in recording.warnings:
            session.warn(message)
        found = pair_distances(recording, window, step, gap, bins, session)
    return found[:, 0] if found.shape[1] == 1 else found


def stationary_level(window: Any) -> Any:
    """The SUS of independent samples, ε*(N), for a window in samples or for an array of them."""
    return stationary_levels(window)
