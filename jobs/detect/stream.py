"""An online detector on a stream: samples in, events out."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sustat.engine.errors import InputError
from sustat.engine.session import one_blas_thread
from sustat.engine.settings import real_number, whole_number
from sustat.jobs.detect.methods import build_detector
from sustat.jobs.detect.monitor import Alarm, Monitor, Online


class Stream:
    def __init__(self, method: str, channels: int | Sequence[str] | None, rate: Any, **options: Any) -> None:
        self.rate = None if rate is None else real_number(rate, "rate", above=0)
        detector, self.warnings = build_detector(method, None, self.rate, **options)
        assert isinstance(detector, Online)
        self.detector, self.samples = detector, 0
        self.run_start, self.run_time = 0, 0.0  # of the present unbroken run
        period = detector.context.period
        size = detector.baseline[1] - detector.baseline[0]
        if period and (not detector.is_baseline_given or (isinstance(period, float) and size < 2 * period)):
            raise InputError(
                "on a stream, the seasonal part is learnt from the baseline. Give one of at least two periods"
            )
        self.names: list[str] = []
        self.monitor: Monitor | None = None
        if channels is not None:
            self._open(channels.split(",") if isinstance(channels, str) else channels)

    def _open(self, channels: int | Sequence[str]) -> Monitor:
        names = channels if np.iterable(channels) else range(whole_number(channels, "channels", 1, 1 << 20))
        self.names = [str(name) for name in names]
        if not self.names:
            raise InputError("there is no channel to watch. Give at least one")
        self.monitor = Monitor(self.detector, len(self.names))
        return self.monitor

    @property
    def threshold(self) -> float | None:
        return None if not self.monitor or math.isnan(self.monitor.threshold) else self.monitor.threshold

    def push(self, block: Any) -> list[dict[str, Any]]:
        try:
            values = np.asarray(block, np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"a block must hold numbers, as (samples, channels): {error}") from error
        if values.size == 0:
            return []
        if values.ndim < 2:
            values = values.reshape(-1, 1) if len(self.names) <= 1 else values.reshape(1, -1)
        monitor = self.monitor or self._open(values.shape[1])
        if values.shape[1:] != (len(self.names),):
            raise InputError(
                f"a block must have the shape (samples, {len(self.names)}), not {np.shape(block)}"
            )
        usable = np.flatnonzero(np.isfinite(values).all(axis=1))
        index = self.samples + usable
        ticks = index + (round(self.run_time * self.rate) - self.run_start if self.rate else 0)
        self.samples += len(values)
        with one_blas_thread():
            _, alarms = monitor.push(values[usable], index, ticks)
        return [self._event(alarm, monitor.threshold) for alarm in alarms]

    def gap(self, resumes_at: Any) -> None:
        self.run_start, self.run_time = self.samples, real_number(resumes_at, "resumes_at")
        if self.monitor and self.samples:
            self.monitor.note_gap()

    def _time(self, sample: int) -> float | None:
        return self.run_time + (sample - self.run_start) / self.rate if self.rate else None

    def _event(self, alarm: Alarm, threshold: float) -> dict[str, Any]:
        return {
            "event": "change",
            "method": self.detector.context.method,
            "change_point": alarm.position,
            "change_time": self._time(alarm.position),
            "alarm": alarm.alarm,
            "alarm_time": self._time(alarm.alarm),
            "kind": alarm.kind,
            "channel": self.names[alarm.channel] if alarm.channel >= 0 else None,
            "score": alarm.score,
            "threshold": threshold,
            "p_value": None if math.isnan(alarm.p_value) else alarm.p_value,
        }
