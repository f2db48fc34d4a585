"""Comparing local SUS between labelled intervals."""

from functools import partial
from typing import Any

from sustat.api.running import run_job
from sustat.engine.settings import Length
from sustat.jobs.states import StatesJob
from sustat.results.states import StatesResult


def states(
    data: Any,
    events: Any = None,
    window: Length | None = None,
    fragment: Length | None = None,
    step: Length | None = None,
    *,
    event_type: Any = None,
    channels: Any = None,
    rate: float | None = None,
    threads: int | None = None,
    comm: Any = None,
) -> StatesResult:
    """The distribution of local SUS in each state, and the distances between and within states.

    Args:
        data: An array of (samples, channels) or of samples, a DataFrame, a path or a `Recording`.
        events: The labelled intervals: an events.tsv, an EDF+ file, rows of (start, stop, label), or a dict
            such as {"awake": (0, "30min"), "asleep": [("1h", "2h"), ("3h", "4h")]}. By default, the
            recording's annotations.
        window: By default 20 s, or less where the intervals are short.
        fragment: Each fragment of this length gives one value of local SUS. By default 6 windows.
        step: From one pair of windows to the next. By default a tenth of the window.
        event_type: The labels to compare. By default, all.

    `channels`, `rate`, `threads` and `comm` are those of `sus`.
    """
    build = partial(
        StatesJob, events=events, window=window, fragment=fragment, step=step, event_type=event_type
    )
    return StatesResult(run_job(build, data, channels=channels, rate=rate, threads=threads, comm=comm))
