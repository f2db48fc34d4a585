"""Scoring alarms against known events: as detection, or as prediction."""

import os
import warnings
from os import PathLike
from typing import Any

from sustat.engine.errors import SustatWarning
from sustat.jobs.alarm import scores
from sustat.jobs.alarm.scores import DetectionScores, PredictionScores
from sustat.results.base import Result
from sustat.results.loading import load

Time = float | str


def is_result_file(path: str | PathLike[str]) -> bool:
    """By its content, whatever it is called."""
    import h5py

    return os.fspath(path).endswith((".h5", ".hdf5")) or (os.path.isfile(path) and bool(h5py.is_hdf5(path)))


def _trial(alarms: Any, *others: Any) -> scores.Trial:
    if isinstance(alarms, str | PathLike) and is_result_file(alarms):
        alarms = load(alarms)
    found = scores.trial(alarms.data if isinstance(alarms, Result) else alarms, *others)
    for message in found.warnings:
        warnings.warn(message, SustatWarning, stacklevel=3)
    return found


def score_detection(
    alarms: Any,
    events: Any = None,
    duration: Time | None = None,
    *,
    rate: float | None = None,
    start: Time | None = None,
    event_type: Any = None,
    before: Time = 30,
    after: Time = 60,
    merge: Time = 90,
    split: Time = 300,
    min_overlap: float = 0.0,
) -> DetectionScores:
    """Sensitivity, precision, delay and false alarms a day, by the event-based convention of SzCORE.

    Args:
        alarms: A result of `alarm` or its file, an events.tsv, or rows of (start, stop).
        events: The known events: an events.tsv, an EDF+ file, a DataFrame or rows of (start, stop).
            By default, those that the result was given.
        duration: The recording's length, unless the result or a table's recordingDuration states it.
        rate: If given, rows, `duration` and `start` are in samples. Otherwise they are in seconds.
        start: When scoring begins. For a result, by default when watching began.
        event_type: Which types of event count. By default seizures, if any; else all but background.
        before: Seconds before an event in which an alarm still detects it.
        after: Seconds after its end, likewise.
        merge: Events closer than so many seconds are one; so are alarms.
        split: Longer events and alarms count once for each so many seconds.
        min_overlap: The share of an event, with `before` and `after`, that alarms must exceed.
    """
    found = _trial(alarms, events, duration, rate, start, event_type)
    return scores.detection(found, before, after, merge, split, min_overlap)


def score_prediction(
    alarms: Any,
    events: Any = None,
    duration: Time | None = None,
    *,
    horizon: Time = "5min",
    occurrence: Time = "30min",
    rate: float | None = None,
    start: Time | None = None,
    event_type: Any = None,
) -> PredictionScores:
    """Whether alarms foretell events, and the p-value of doing as well by chance.

    An alarm predicts an event that begins from `horizon` to `horizon + occurrence` seconds after the alarm's
    start. Every other alarm is false, also one during an event; one that stays on counts anew each
    `occurrence`. The other arguments are those of `score_detection`.
    """
    return scores.prediction(_trial(alarms, events, duration, rate, start, event_type), horizon, occurrence)
