"""The samples that a detector sees: those without NaN, in unbroken runs, perhaps less their seasonal part."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sustat.engine.errors import InputError
from sustat.engine.recording import Recording
from sustat.engine.settings import length, real_number
from sustat.kernels.arrays import Floats, Indices
from sustat.kernels.detect import season

Period = float | str | None  # in samples, or "auto"


@dataclass(frozen=True)
class Series:
    values: Floats  # usable samples × channels
    index: Indices  # of each in the input
    ticks: Indices  # of each on a clock that runs on through gaps
    runs: list[tuple[int, int]]  # of rows of `values`
    names: list[str]

    @classmethod
    def of(cls, values: Floats, recording: Recording, names: list[str]) -> Self:
        """Rows with NaN or an infinity are left out, and their neighbours close up."""
        index = np.flatnonzero(np.isfinite(values).all(axis=1))
        edges = [*np.searchsorted(index, recording.run_starts).tolist(), len(index)]
        runs = [(start, stop) for start, stop in pairwise(edges) if stop > start]
        ticks = index
        if len(recording.gaps) and recording.rate:
            ticks = np.rint((recording.times(index) - recording.run_times[0]) * recording.rate).astype(
                np.int64
            )
        return cls(values if len(index) == len(values) else values[index], index, ticks, runs, names)

    @property
    def longest_run(self) -> int:
        return max((stop - start for start, stop in self.runs), default=0)

    def runs_of(self, least: int) -> list[tuple[int, int]]:
        return [(start, stop) for start, stop in self.runs if stop - start >= least]

    def positions_with(self, reach: int) -> NDArray[np.bool_]:
        """Whether each has so many samples of its run on both sides."""
        inside = np.zeros(len(self.values), bool)
        for start, stop in self.runs_of(2 * reach):
            inside[start + reach : stop - reach + 1] = True
        return inside

    def standardised(self) -> Self:
        """Each channel with mean 0 and deviation 1; a flat one becomes zeros."""
        shift, scale = centre_and_scale(self.values)
        return replace(self, values=(self.values - shift) / scale)

    def without_seasons(self, period: Period) -> tuple[Self, list[float]]:
        """Also returns each channel's period, which is NaN where none was found."""
        seasons = fit_seasons(self.values, self.ticks, period, "the series")
        return replace(self, values=remove_seasons(self.values, self.ticks, seasons)), periods_of(seasons)


def centre_and_scale(values: Floats) -> tuple[Floats, Floats]:
    """Each channel's mean and deviation (1 if it is flat), safe from overflow and from a large offset."""
    rows = np.subtract(values.T, values[0][:, np.newaxis], order="C")
    size = np.abs(rows).max(axis=1)
    rows /= np.where(size > 0, size, 1.0)[:, np.newaxis]
    return values[0] + size * rows.mean(axis=1), np.where(size > 0, size * rows.std(axis=1, ddof=1), 1.0)


def check_period(value: Any, rate: float | None) -> Period:
    if value is None or (isinstance(value, str) and value.strip().lower() == "auto"):
        return value and "auto"
    try:
        float(value)
    except (TypeError, ValueError):
        return float(length(value, "period", rate, least=2))
    return real_number(value, "period", above=1.99)


def fit_seasons(values: Floats, ticks: Indices, period: Period, what: str) -> list[season.Season | None]:
    if isinstance(period, float) and len(values) < 2 * period:
        raise InputError(
            f"{what} has {len(values)} usable samples, and a period of {period:g} needs two cycles, "
            f"{2 * period:g} samples. Give a shorter period, or more samples"
        )
    seasons = []
    for channel in values.T:
        own = period if isinstance(period, float) else season.estimate_period(channel, ticks)
        seasons.append(season.fit(channel, ticks, own) if own else None)
    return seasons


def remove_seasons(values: Floats, ticks: Indices, seasons: list[season.Season | None]) -> Floats:
    rest = values.copy()
    for channel, own in enumerate(seasons):
        if own:
            rest[:, channel] -= own.at(ticks)
    return rest


def periods_of(seasons: list[season.Season | None]) -> list[float]:
    return [own.period if own else np.nan for own in seasons]
