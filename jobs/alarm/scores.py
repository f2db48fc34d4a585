"""Bringing alarms and known events to one scale of seconds, and scoring them."""

import math
from typing import Any, NamedTuple

import numpy as np

from sustat.engine.errors import InputError
from sustat.engine.result_data import ResultData
from sustat.engine.settings import DURATION, SECONDS, counted, real_number
from sustat.jobs.alarm.known import Clock, annotations_in, listed_rows, selected
from sustat.kernels.alarm import scoring
from sustat.kernels.alarm.scoring import DetectionScores as DetectionScores
from sustat.kernels.alarm.scoring import Matching as Matching
from sustat.kernels.alarm.scoring import PredictionScores as PredictionScores
from sustat.kernels.arrays import Floats


class Trial(NamedTuple):
    """Rows of (start, stop) in seconds."""

    alarms: Floats
    events: Floats
    runs: Floats  # the stretches that count
    warnings: list[str]


def seconds(value: Any, name: str, rate: float | None = None, least: float = 0.0) -> float:
    """A duration such as `2min`, or a number: of seconds, or with `rate` of samples."""
    match = DURATION.fullmatch(value.strip()) if isinstance(value, str) else None
    try:
        number = real_number(match[1] if match else value, name, -1e15, 1e15)
    except InputError:
        unit = "samples" if rate else "seconds"
        raise InputError(
            f"{name} must be a number of {unit} or a duration (30s, 5min, 1h), not {value!r}"
        ) from None
    number = number * SECONDS[match[2].lower()] if match else number / (rate or 1)
    if number < least:
        raise InputError(f"{name} must be at least {least:g} s, not {value}")
    return number


def clock_of(data: ResultData) -> Clock:
    clock = Clock(data.provenance["rate"], n_samples=data.provenance["input_samples"])
    if "run_start" not in data.datasets:
        return clock
    return clock._replace(
        run_starts=data.datasets["run_start"].values, run_times=data.datasets["run_time"].values
    )


def _intervals(
    source: Any, name: str, event_type: Any, rate: float | None, clock: Clock | None, warnings: list[str]
) -> tuple[Floats, float | None]:
    """In seconds; and the recording's length, if a table states it."""
    if (table := annotations_in(source)) is not None:
        events = selected(table.events, event_type, warnings)
        return np.array([(one.onset, one.onset + one.duration) for one in events]).reshape(
            -1, 2
        ), table.seconds
    if isinstance(source, list | tuple | np.ndarray) and all(np.ndim(item) == 0 for item in source):
        source = [(instant, instant) for instant in source]
    rows = [[seconds(end, f"a time in {name}", rate) for end in row[:2]] for row in listed_rows(source)]
    if backward := [row for row in rows if row[1] < row[0]]:
        raise InputError(f"{name} are rows of (start, stop), and {backward[0]} s stops before it starts")
    found = np.array(sorted(rows)).reshape(-1, 2)
    return (clock.seconds_of(np.rint(found * rate)) if clock and rate else found), None


def _of_result(data: ResultData, events: Any) -> tuple[Clock, Floats, Floats | None]:
    if data.job != "alarm":
        raise InputError(f"only alarms can be scored against events, and this is a result of {data.job}")
    clock = clock_of(data)
    if not clock.rate:
        raise InputError("these alarms have no times, since their input had no rate. Run again with --rate")
    if events is None and "known_events" not in data.datasets:
        raise InputError("this result holds no known events. Give them with --events (events=)")
    known = clock.seconds_of(data.datasets["known_events"].values) if events is None else None
    return clock, clock.seconds_of(data.datasets["events"].values), known


def trial(alarms: Any, events: Any, duration: Any, rate: Any, start: Any, event_type: Any) -> Trial:
    """`alarms` may be a result's data, which knows its length, its gaps and when watching began."""
    rate = None if rate is None else real_number(rate, "rate", above=0)
    warnings: list[str] = []
    clock, known, stated = None, None, None
    if isinstance(alarms, ResultData):
        clock, raised, known = _of_result(alarms, events)
        runs = clock.seconds_of(np.column_stack([clock.run_starts, [*clock.run_starts[1:], clock.n_samples]]))
        first = float(clock.seconds_of([alarms.facts["scored_from"]] * 2)[0, 0])
    else:
        (raised, stated), first = _intervals(alarms, "alarms", None, rate, None, warnings), 0.0
    if known is None:
        if events is None:
            raise InputError("scoring needs the known events. Give them with --events (events=)")
        known, also_stated = _intervals(events, "events", event_type, rate, clock, warnings)
        stated = stated or also_stated
    end = math.inf if duration is None else seconds(duration, "duration", rate, least=0.1)
    if not clock:
        if duration is None and not stated:
            raise InputError(
                "false alarms a day need the recording's length. Give it with --duration (duration=)"
            )
        runs = np.array([[0.0, stated if duration is None else end]])
    first = first if start is None else seconds(start, "start", rate)
    runs = np.clip(runs, first, end)
    if not np.diff(runs).sum() > 0:
        raise InputError(f"nothing was watched after {first:g} s, so there is nothing to score")
    return Trial(
        _inside(raised, runs, "alarm", warnings), _inside(known, runs, "event", warnings), runs, warnings
    )


def _inside(intervals: Floats, runs: Floats, noun: str, warnings: list[str]) -> Floats:
    first, last = runs[0, 0], runs[-1, 1]
    kept = intervals[(intervals[:, 0] >= first) & (intervals[:, 0] <= last)]
    if len(kept) < len(intervals):
        left_out = counted(len(intervals) - len(kept), noun)
        warnings.append(f"left out {left_out} that began outside the scored time, {first:g} to {last:g} s")
    return np.asarray(np.minimum(kept, last))


def detection(
    found: Trial, before: Any, after: Any, merge: Any, split: Any, min_overlap: Any
) -> DetectionScores:
    by = Matching(
        seconds(before, "before"),
        seconds(after, "after"),
        seconds(merge, "merge"),
        seconds(split, "split", least=1.0),
        real_number(min_overlap, "min_overlap (a share from 0)", -math.ulp(0), 1),
    )
    watched = float(np.diff(found.runs).sum())
    return scoring.detection_scores(found.alarms, found.events, float(found.runs[-1, 1]), watched, by)


def prediction(found: Trial, horizon: Any, occurrence: Any) -> PredictionScores:
    periods = seconds(horizon, "horizon"), seconds(occurrence, "occurrence", least=0.1)
    return scoring.prediction_scores(found.alarms, found.events[:, 0], found.runs, *periods)
