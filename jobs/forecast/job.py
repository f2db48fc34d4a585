"""The `forecast` job: each channel from its own past."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sustat.engine.errors import InputError
from sustat.engine.job import Estimate, Job
from sustat.engine.readers.channels import listed
from sustat.engine.recording import Recording
from sustat.engine.result_data import ResultData
from sustat.engine.session import Session
from sustat.engine.settings import duration_text, length, one_of
from sustat.jobs.forecast.choice import CRITERIA, Choice
from sustat.jobs.forecast.forecaster import Findings, Forecaster
from sustat.jobs.forecast.history import Unfit, read_history
from sustat.jobs.forecast.local import LocalModels, Neighbours
from sustat.kernels.forecast.clustering import Each, in_turn

METHODS: dict[str, type[Forecaster]] = {"local": LocalModels, "neighbours": Neighbours} | dict.fromkeys(
    CRITERIA, Choice
)
WORTH_TELLING = 60.0  # seconds on one core
RECENT = 300, 3, 20_000  # samples kept for the figure: at least, in horizons, and at most


def _stacked(arrays: list[Any]) -> NDArray[Any]:
    """Padded with NaN or −1, also where a channel has none."""
    given = [np.asarray(array) for array in arrays if array is not None]
    shape = np.max([array.shape for array in given], axis=0).astype(int)
    stack = np.full((len(arrays), *shape), np.nan if given[0].dtype.kind == "f" else -1, given[0].dtype)
    for index, array in enumerate(arrays):
        if array is not None:
            stack[index, ...][tuple(slice(size) for size in np.shape(array))] = array
    return stack


class ForecastJob(Job):
    """`options` are those of the method; None stands for a default."""

    name = "forecast"
    memory_remedy = "Give a shorter --history or --horizon, or select fewer channels"

    def __init__(
        self,
        recording: Recording,
        horizon: Any,
        method: Any = "local",
        origin: Any = None,
        history: Any = None,
        since_last_change: bool = False,
        **options: Any,
    ) -> None:
        rate, n = recording.rate, recording.n_samples
        self.horizon, method = length(horizon, "horizon", rate), one_of(method, "method", list(METHODS))
        kind, given = METHODS[method], {name: value for name, value in options.items() if value is not None}
        if foreign := [name for name in given if name not in kind.options]:
            raise InputError(
                f"the method {method} has no {foreign[0]}. Its settings are: {', '.join(kind.options)}"
            )
        self.origin = n if origin is None else length(origin, "origin", rate)
        if self.origin > n:
            raise InputError(
                f"the origin {self.origin} lies beyond the {n} samples of {recording.name}. Give an earlier one"
            )
        history = kind.default_history if history is None else length(history, "history", rate)
        run = int(np.searchsorted(recording.run_starts, self.origin)) - 1
        run_start, self.run_stop = np.append(recording.run_starts, n)[run : run + 2].tolist()
        self.start, self.since_last_change = max(run_start, self.origin - history), bool(since_last_change)
        self.forecaster = kind(given | {"method": method}, rate, self.origin - self.start, self.horizon)
        own = {
            "horizon": self.horizon,
            "method": method,
            "origin": self.origin,
            "history": self.origin - self.start,
        }
        super().__init__(
            recording, {**own, "since_last_change": self.since_last_change, **self.forecaster.settings}
        )
        after_gap = f" after the gap before sample {run_start}" * (0 < run_start == self.start)
        if self.origin - self.start < self.forecaster.shortest:
            raise InputError(
                f"the method {method} needs {self.forecaster.shortest} samples of history, and has "
                f"{self.origin - self.start}{after_gap}. Give more, or {self.forecaster.shorter}"
            )
        self.notes += [f"The history is the {self.origin - self.start} samples{after_gap}."] * bool(after_gap)
        if (seconds := self.estimate(1).seconds) > WORTH_TELLING:
            self.notes.append(f"This may take about {duration_text(seconds)} on one core.")

    def estimate(self, workers: int) -> Estimate:
        channels, one = len(self.recording.channels), self.forecaster
        memory = min(workers, channels) * one.memory + channels * (200.0 * self.horizon + 2e5)
        return Estimate(one.tasks if channels == 1 else channels, channels * one.seconds, memory)

    def _forecast(self, channel: int, each: Each = in_turn) -> Findings:
        recording, origin, shortest = self.recording, self.origin, self.forecaster.shortest
        try:
            history = read_history(recording, channel, (self.start, origin), shortest, self.since_last_change)
            found = self.forecaster.forecast(history, history.lacking + self.horizon, each)
        except Unfit as error:
            return {"unfit": str(error)}
        if history.lacking:
            found["warnings"].append(
                f"the last {history.lacking} samples are missing, so it starts before them"
            )
        if history.change >= 0 and np.sum(~np.isnan(history.values)) <= shortest:
            found["warnings"].append(
                f"the last regime may be shorter than the {shortest} samples that the method needs. "
                f"Give {self.forecaster.shorter}"
            )
        recent = min(max(RECENT[0], RECENT[1] * self.horizon), RECENT[2], origin - self.start)
        actual = recording.physical(channel, origin, min(origin + self.horizon, self.run_stop))
        return found | {
            "values": found["values"][history.lacking :],
            "recent": np.array(recording.physical(channel, origin - recent, origin)),
            "actual": np.append(actual, np.full(self.horizon - len(actual), np.nan)),
            "history_start": history.start,
            "last_change": history.change,
        }

    def _find(self, session: Session) -> list[Findings]:
        """One channel shares out its stretches or candidates; several are shared out themselves."""
        forecaster, channels = self.forecaster, range(len(self.recording.channels))
        if len(channels) > 1:
            return session.map("channels", self._forecast, channels, forecaster.seconds)

        def each(name: str, function: Callable[[int], Any], items: Sequence[int]) -> list[Any]:
            return session.map(name, function, items, forecaster.seconds / forecaster.tasks)

        return [self._forecast(0, each)]

    def _tell_faults(self, found: list[Findings], session: Session) -> None:
        names = self.recording.channels
        if all("unfit" in one for one in found):
            raise InputError(
                f"channel {names[0]} cannot be forecast{', nor any other' * (len(names) > 1)}: {found[0]['unfit']}"
            )
        concerned: dict[str, list[str]] = {}
        for name, one in zip(names, found, strict=True):
            for message in one.get("warnings", [f"there is none, since {one.get('unfit')}"]):
                concerned.setdefault(message, []).append(name)
        for message, channels in concerned.items():
            session.warn(f"forecast of {listed(channels)}: {message}")

    def run(self, session: Session) -> ResultData | None:
        found, names = self._find(session), self.recording.channels
        self._tell_faults(found, session)

        def stacked(name: str) -> NDArray[Any]:
            return _stacked([one.get(name) for one in found])

        data = ResultData(self.name)
        data.add("channel", names, "channel", "channel name")
        data.add("channel_unit", self.recording.units or [""] * len(names), "channel", "unit of the channel")
        data.add(
            "step",
            np.arange(1, self.horizon + 1),
            "step",
            "samples ahead; step 1 is the sample at the origin",
        )
        data.add("values", stacked("values").T, "step channel", "the forecast")
        data.add(
            "actual",
            stacked("actual").T,
            "step channel",
            "what the input holds there; NaN beyond its end or a gap",
        )
        data.add("recent", stacked("recent").T, "recent_sample channel", "the samples just before the origin")
        data.add(
            "history_start",
            stacked("history_start"),
            "channel",
            "first sample that the forecast is fitted on",
        )
        data.add("last_change", stacked("last_change"), "channel", "found by since_last_change, or -1")
        for name, (axes, description) in self.forecaster.datasets.items():
            data.add(name, stacked(name), f"channel {axes}", description)
        for name, labels in self.forecaster.axes().items():
            data.add(name, labels, name, name)
        return data
