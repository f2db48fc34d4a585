"""The SUS stage: tasks are boxes, and rank 0 puts their results in place."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sustat.engine.tasks import Task, Units
from sustat.jobs.sus.channels import Channels
from sustat.jobs.sus.layout import Layout
from sustat.jobs.sus.planner import Planner
from sustat.jobs.sus.shares import shares_of
from sustat.jobs.sus.task import POOLED, Tally, compute_box
from sustat.kernels.sus.level import level_of_tally


class SusArrays:
    """Rank 0's growing result. Integer tallies add in any order, so the order of tasks does not matter."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        channels, windows, tracks, _ = layout.shape
        local = (channels, windows, tracks - 1, layout.most_fragments)
        # Pages are first touched as results arrive, not while all other ranks wait for their first task.
        self.sus = np.empty(local)
        self.pairs = np.zeros(local, np.int32 if layout.n_samples < 1 << 31 else np.int64)
        for window, row in enumerate(layout.tracks):
            for number, track in enumerate(row[1:]):
                self.sus[:, window, number, track.fragments :] = np.nan
        self.pooled, self.pooled_pairs = (
            np.full(layout.shape[:3], np.nan),
            np.zeros(layout.shape[:3], np.int64),
        )
        self._parts: dict[tuple[int, ...], list[tuple[Any, Any]]] = defaultdict(list)
        self._pairs_seen: dict[tuple[int, ...], int] = defaultdict(int)

    def merge(self, units: Units, result: tuple[NDArray[Any], NDArray[Any], list[Tally]]) -> None:
        box, (sus, pairs, tallies) = self.layout.box_of(units), result
        shares, channels = shares_of(self.layout, *box[1:]), slice(box.channels.start, box.channels.stop)
        for (sources, cells), arrays in (
            (shares.local, (self.sus, self.pairs)),
            (shares.pooled, (self.pooled, self.pooled_pairs)),
        ):
            for array, found in zip(arrays, (sus, pairs), strict=True):
                for row, values in zip(array.reshape(len(array), -1)[channels], found, strict=True):
                    row[cells] = values[sources]
        for tally in tallies:
            self._add(tally)

    def _add(self, tally: Tally) -> None:
        key, (channel, window, index, fragment, values, times) = tally[:4], tally
        track = self.layout.tracks[window][index]
        self._parts[key].append((values, times))
        self._pairs_seen[key] += int(times.sum())
        if self._pairs_seen[key] < track.size * (track.fragments if fragment == POOLED else 1):
            return
        del self._pairs_seen[key]
        joined = [np.concatenate(column) for column in zip(*self._parts.pop(key), strict=True)]
        level = level_of_tally(joined[0], joined[1], track.series.window)
        if fragment == POOLED:
            self.pooled[channel, window, index], self.pooled_pairs[channel, window, index] = level
        else:
            cell = (channel, window, index - 1, fragment)
            self.sus[cell], self.pairs[cell] = level


class SusStage:
    name = "SUS"

    def __init__(self, layout: Layout, channels: Channels, arrays: SusArrays | None) -> None:
        self.layout, self.channels, self.arrays = layout, channels, arrays

    @property
    def n_units(self) -> int:
        channels, windows, tracks, tiles = self.layout.shape
        return channels * windows * tracks * tiles

    def plan(self, pending: NDArray[np.bool_], workers: int) -> list[Task]:
        return Planner(self.layout, self.channels.typical_levels()).plan(pending, workers)

    def compute(self, units: Units) -> Any:
        return compute_box(self.layout, self.channels, self.layout.box_of(units))

    def merge(self, units: Units, result: Any) -> None:
        assert self.arrays is not None
        self.arrays.merge(units, result)
