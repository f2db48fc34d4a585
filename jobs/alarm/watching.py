"""The alarm on samples as they arrive."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sustat.engine.errors import InputError
from sustat.engine.memory import require_memory
from sustat.jobs.alarm.known import Interval
from sustat.jobs.alarm.remarks import warnings_about
from sustat.jobs.alarm.settings import monitor_bytes
from sustat.kernels.alarm.decimals import plain_rows as plain_rows  # for the engine, which has no kernels
from sustat.kernels.alarm.monitor import Cleared, Fitted, Monitor, News, Plan, Raised, named_channels
from sustat.kernels.alarm.sliding import SlidingDistances, state_bytes

Notice = dict[str, Any]


class Watch:
    """Samples in, notices out. Its memory is fixed when it is made."""

    def __init__(
        self, plan: Plan, channels: Sequence[str], rate: float | None, known: list[Interval]
    ) -> None:
        count, design = len(channels), plan.design
        needed = state_bytes(count, design.window) + monitor_bytes(plan, count)
        require_memory(
            needed, "watching this stream", "Use fewer channels, a shorter window or a longer step"
        )
        self._plan, self._channels, self._rate = plan, list(channels), rate
        self._distances = SlidingDistances(count, design.window, design.step)
        self._monitor = Monitor(plan, count, [event[:2] for event in known])
        self._no_pairs = np.zeros((0, count), np.int32)
        self._run = (0, 0.0)  # the first sample of the current unbroken run, and its time
        self._said: list[str] = []  # about the latest baseline, and not worth repeating
        self.samples = 0

    def push(self, block: NDArray[Any]) -> list[Notice]:
        early = max(0, self._plan.baseline_start - self.samples)
        self.samples += len(block)
        counts = self._distances.push(block[early:])
        return self._notices(self._monitor.feed(counts, self.samples)) if len(counts) else []

    def resume_at(self, seconds: float) -> list[Notice]:
        """The next sample comes at this time, after a gap or as the first."""
        if self.samples:
            self._monitor.add_gap(self.samples)
        notices = self._notices(self._monitor.feed(self._no_pairs, self.samples))
        self._run = (self.samples, seconds)
        return notices

    def finish(self) -> list[Notice]:
        notices = self._notices(self._monitor.finish(self.samples))
        if not self._monitor.rule:
            message = (
                f"the stream ended after {self.samples} samples, before a usable baseline was complete "
                f"(at {self._plan.baseline_stop}), so nothing was watched"
            )
            notices.append(self._notice("warning", self.samples, message=message))
        return notices

    def seconds_at(self, sample: int) -> float | None:
        return self._run[1] + (sample - self._run[0]) / self._rate if self._rate else None

    def _notice(self, kind: str, sample: int, **fields: Any) -> Notice:
        return {"type": kind, "sample": sample, "time": self.seconds_at(sample), **fields}

    def _names(self, channels: NDArray[np.intp]) -> list[str]:
        return [self._channels[channel] for channel in channels]

    def _notices(self, news: list[News]) -> list[Notice]:
        notices = []
        for one in news:
            messages = warnings_about(one, self._plan, self._channels, self._rate)
            notices += [
                self._notice("warning", one.time, message=text) for text in messages if text not in self._said
            ]
            if isinstance(one, Fitted):
                self._said = messages
            if isinstance(one, Fitted) and one.rule.votes:
                voting = {"votes": one.rule.votes, "voters": int(one.rule.voters.sum())}
                notices.append(self._notice("baseline", one.time, start=one.start, stop=one.stop, **voting))
            elif isinstance(one, Raised):
                names = self._names(np.flatnonzero(one.channels))
                notices.append(self._notice("alarm", one.time, start=one.time, channels=names))
            elif isinstance(one, Cleared):
                names = self._names(named_channels(one.shares))
                notices.append(self._notice("end", one.time, start=one.start, stop=one.time, channels=names))
        return notices


def as_block(block: Any, channels: int | None) -> NDArray[Any]:
    """(samples, channels). A flat block is one channel's samples, or one sample of several channels."""
    try:
        array = (
            np.ma.filled(block.astype(np.float64), np.nan)
            if np.ma.isMaskedArray(block)
            else np.asarray(block)
        )
        if array.dtype.kind not in "biufO":
            raise TypeError(array.dtype)
        array = array.astype(np.float64) if array.dtype == object else array
    except (TypeError, ValueError) as error:
        raise InputError(f"a block must hold real numbers, as (samples, channels): {error}") from None
    if array.ndim < 2:
        array = array.reshape(-1, channels if channels and array.size in (0, channels) else 1)
    if array.ndim > 2 or array.shape[1] != (channels or max(1, array.shape[1])):
        raise InputError(
            f"a block must be (samples, {channels or 'channels'}), and this one is {np.shape(block)}. "
            "Transpose it if its rows are channels"
        )
    return array
