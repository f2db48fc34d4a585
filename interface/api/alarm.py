"""Alarms where SUS departs from a quiet baseline: on a recording, or on samples as they arrive."""

import warnings
from collections.abc import Sequence
from functools import partial
from numbers import Integral
from typing import Any

from sustat.api.running import run_job
from sustat.engine.errors import InputError, SustatWarning
from sustat.engine.readers.channels import numbered
from sustat.engine.settings import Length, real_number, whole_number
from sustat.jobs.alarm.job import AlarmJob
from sustat.jobs.alarm.known import Clock, known_events
from sustat.jobs.alarm.settings import as_settings, resolve
from sustat.jobs.alarm.watching import Notice, Watch, as_block
from sustat.results.alarm import AlarmResult

Span = tuple[Length, Length] | Sequence[Length] | Length
MOST_CHANNELS = 1 << 20


def alarm(
    data: Any,
    rate: float | None = None,
    baseline: Span | None = None,
    window: Length | None = None,
    step: Length | None = None,
    length: Length | None = None,
    rule: str = "calibrated",
    false_alarms_per_hour: float = 1.0,
    *,
    votes: int | None = None,
    events: Any = None,
    event_type: Any = None,
    recovery: Length | None = None,
    renew: str = "events",
    train_events: int = 0,
    channels: Any = None,
    threads: int | None = None,
    comm: Any = None,
) -> AlarmResult:
    """Raise alarms after a quiet baseline. No sample after an alarm's start affects it.

    Lengths are numbers of samples, or durations such as "20s". A pair of windows that touches NaN or spans
    a gap is left out. This is a research tool, not a medical device.

    Args:
        data: An array of (samples, channels) or of samples, a DataFrame, a path or a `Recording`.
        rate: Samples per second, for data that carries no rate.
        baseline: (start, stop) of a quiet stretch. By default the first 15 lengths, at most half the data.
        window: Neighbouring windows of this length are compared. By default 20 s, if there is room.
        step: From one pair of windows to the next. By default a tenth of the window.
        length: The stretch of pairs that is judged together. By default 6 windows.
        rule: "calibrated" to a rate of false alarms, or "thesis": local SUS above the baseline's.
        false_alarms_per_hour: The most that the calibrated rule should raise on data like the baseline.
        votes: Channels that must fire together. By default 1 in 16, up to 4; with the thesis's rule, 1.
        events: Known events: an events.tsv, an EDF+ file, a DataFrame with onset and duration, or rows of
            (start, stop) lengths. By default, the recording's annotations that name a seizure.
        event_type: Which types of event count, such as "sz*".
        recovery: From an event's end to the start of the next baseline. By default 5 lengths.
        renew: Collect the baseline anew after known "events", after "alarms" too, or "never".
        train_events: After so many known events, only the channels indicative for them vote.
        channels: The channels to use, by name or number.
        threads: By default, all the cores that this process may use.
        comm: An mpi4py communicator to share the work over; every rank gets the result.

    Returns:
        A result whose `events` are rows of (start, stop) in samples.
    """
    build = partial(
        AlarmJob,
        events=events,
        event_type=event_type,
        baseline=baseline,
        window=window,
        step=step,
        length=length,
        rule=rule,
        false_alarms_per_hour=false_alarms_per_hour,
        votes=votes,
        recovery=recovery,
        renew=renew,
        train_events=train_events,
    )
    return AlarmResult(run_job(build, data, channels=channels, rate=rate, threads=threads, comm=comm))


class AlarmWatcher:
    """The alarm on a live stream, in constant memory: the same alarms as `alarm`, however the stream is cut.

    `channels` is their number or their names; by default the first block decides. The other arguments are
    those of `alarm`. Each method returns the new notices: dicts that JSON can hold, with a `type` of
    "baseline", "alarm", "end" or "warning", the `sample` count at which it arose, and its `time` in seconds.
    """

    def __init__(
        self,
        channels: int | Sequence[str] | None = None,
        rate: float | None = None,
        baseline: Span | None = None,
        window: Length | None = None,
        step: Length | None = None,
        length: Length | None = None,
        rule: str = "calibrated",
        false_alarms_per_hour: float = 1.0,
        *,
        votes: int | None = None,
        events: Any = None,
        event_type: Any = None,
        recovery: Length | None = None,
        renew: str = "events",
        train_events: int = 0,
        start_time: float = 0.0,
    ) -> None:
        self.rate = None if rate is None else real_number(rate, "rate", above=0)
        self._start_time = real_number(start_time, "start_time")
        clock = Clock(self.rate)
        clock = clock._replace(run_times=clock.run_times + self._start_time)
        self.channels = _channel_names(channels)
        self._plan = resolve(
            clock,
            len(self.channels) or MOST_CHANNELS,
            baseline=baseline,
            window=window,
            step=step,
            length=length,
            rule=rule,
            false_alarms_per_hour=false_alarms_per_hour,
            votes=votes,
            recovery=recovery,
            renew=renew,
            train_events=train_events,
        )
        self.settings = as_settings(self._plan, false_alarms_per_hour)
        messages: list[str] = []
        self._known = known_events(events, event_type, clock, [], [], messages)
        for message in messages:
            warnings.warn(message, SustatWarning, stacklevel=2)
        self._watch: Watch | None = self._begin() if self.channels else None
        self._finished = False

    def _begin(self) -> Watch:
        watch = Watch(self._plan, self.channels, self.rate, self._known)
        watch.resume_at(self._start_time)
        return watch

    def push(self, block: Any) -> list[Notice]:
        """Take the next samples, as (samples, channels), with NaN for missing ones."""
        if self._finished:
            raise InputError("this watcher has finished. Make a new one for a new stream")
        array = as_block(block, len(self.channels) or None)
        if not len(array):
            return []
        if not self._watch:
            self.channels = _channel_names(getattr(block, "columns", array.shape[1]))
            self._watch = self._begin()
        return self._watch.push(array)

    def gap(self, resumes_at: float) -> list[Notice]:
        """Samples were lost, and the next one comes at this time. No window reaches across."""
        seconds = real_number(resumes_at, "resumes_at")
        if not self._watch:
            self._start_time = seconds
        return self._watch.resume_at(seconds) if self._watch else []

    def finish(self) -> list[Notice]:
        """The stream has ended: an open alarm ends with it."""
        watch, self._watch, self._finished = self._watch, None, True
        return watch.finish() if watch else []


def _channel_names(channels: Any) -> list[str]:
    if channels is None:
        return []
    if isinstance(channels, Integral | float):
        return numbered(whole_number(channels, "channels", 1, MOST_CHANNELS))
    return [str(name) for name in (channels.split(",") if isinstance(channels, str) else channels)]
