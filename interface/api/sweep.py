"""Trying the alarm's settings."""

from functools import partial
from typing import Any

from sustat.api.running import run_job
from sustat.engine.settings import Lengths
from sustat.jobs.sweep import SweepJob
from sustat.results.sweep import SweepResult


def sweep(
    data: Any,
    windows: Lengths | None = None,
    steps: Lengths | None = None,
    fragments: Lengths | None = None,
    lengths: Lengths | None = None,
    *,
    baseline: Any = None,
    events: Any = None,
    event_type: Any = None,
    channels: Any = None,
    rate: float | None = None,
    threads: int | None = None,
    comm: Any = None,
) -> SweepResult:
    """Local SUS and the thesis's rule over window × step × fragment length × alarm length, for each channel.

    The four axes take lengths as `sus` does, and come out sorted. `baseline` is by default the whole recording,
    apart from the surroundings of known events. The other arguments are those of `alarm`.

    Returns:
        A result with `sus_mean`, `sus_deviation`, `sus_max`, `fire_share` and `recommended_window`.
    """
    axes: dict[str, Any] = {"windows": windows, "steps": steps, "fragments": fragments, "lengths": lengths}
    build = partial(SweepJob, **axes, baseline=baseline, events=events, event_type=event_type)
    return SweepResult(run_job(build, data, channels=channels, rate=rate, threads=threads, comm=comm))
