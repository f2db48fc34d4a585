"""Distances between the windows of many pairs, as integers: the distance times the window."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sustat.kernels.sus import costs
from sustat.kernels.sus.extremes import integer_range
from sustat.kernels.sus.pairs import (
    Counts,
    Integers,
    Pairs,
    Series,
    fill_starts,
    leave_out_broken,
    leave_out_missing,
    read_only,
    series_in_fragments,
)
from sustat.kernels.sus.slide import slid_distances
from sustat.kernels.sus.table import Rows, counted_distances, place_rows, refined_distances

ANY_LEVELS = 1 << 30  # stands for the count of levels of floating-point values
NO_BREAKS: Integers = np.zeros(0, np.int64)


def block_length(series: Sequence[Series], gap: int, levels: int) -> int:
    """How many samples' pairs to take at a time. Refined cells follow the data better in short blocks."""
    reach = 2 * max(one.window for one in series) + gap
    wanted = 1 << 20 if levels <= costs.MOST_CELLS else 1 << 16
    pairs_per_sample = sum(one.per_fragment / one.period for one in series)
    return max(min(wanted, int((1 << 20) / pairs_per_sample)), min(16 * reach, max(1 << 20, reach)))


class Block:
    """The pairs of some series that start in `[start, stop)`. One block serves any number of channels."""

    def __init__(
        self, series: tuple[Series, ...], gap: int, start: int, stop: int, breaks: Integers = NO_BREAKS
    ):
        self.series, self.gap = series, gap
        unit = costs.unit_of(series, gap)
        self.first_pairs = [one.pairs_before(start) for one in series]
        sizes = [one.pairs_before(stop) - first for one, first in zip(series, self.first_pairs, strict=True)]
        bounds = np.array([0, *accumulate(sizes)])
        starts = np.empty(bounds[-1], np.int64)
        steps = np.array([(one.step // unit, one.period // unit, one.per_fragment) for one in series])
        fill_starts(steps, np.array(self.first_pairs), bounds, start // unit, starts)
        windows = np.array([one.window // unit for one in series])
        self.pairs = Pairs(starts, bounds, windows, gap // unit, unit)
        ends = starts[bounds[1:][np.diff(bounds) > 0] - 1] + 2 * windows[np.diff(bounds) > 0]
        # The samples that `distances` needs.
        self.start = start // unit * unit
        self.stop = self.start + (int(ends.max()) * unit + gap if len(starts) else 0)
        self._breaks = (
            breaks[(breaks > self.start) & (breaks < self.stop)] - self.start if len(breaks) else breaks
        )
        self._subsets: dict[tuple[int, ...], tuple[Pairs, Rows, Any]] = {}

    def distances(self, values: NDArray[Any], missing: NDArray[np.bool_] | None) -> Counts:
        """One per pair, series after series. `values` are the samples from `self.start` to `self.stop`."""
        assert len(values) == self.stop - self.start
        counts = np.zeros(len(self.pairs.starts), np.int32)
        if not len(counts):
            return counts
        if missing is not None and missing.any():
            leave_out_missing(self.pairs, missing, counts)
        if len(self._breaks):
            leave_out_broken(self.pairs, self._breaks, counts)
        levels = ANY_LEVELS
        if values.dtype.kind == "i":
            lowest, highest = integer_range(read_only(values))
            levels = highest - lowest + 1
            if costs.counts_directly(self.series, self.gap, levels):
                if values.dtype != np.int16:
                    values, lowest = (values - lowest).astype(np.int16), 0
                pairs, rows, _ = self._subset(tuple(range(len(self.series))))
                counted_distances(values, lowest, levels, pairs, rows, counts)
                return counts
        for group in costs.groups_of(self.series, self.gap, 1 << (levels - 1).bit_length()):
            self._compute_group(group, values, counts)
        return counts

    def _compute_group(self, group: costs.Group, values: NDArray[Any], counts: Counts) -> None:
        if not group.cells:
            (index,) = group.members
            own = slice(*self.pairs.bounds[index : index + 2])
            starts = self.pairs.starts[own] * self.pairs.unit
            slid_distances(values, starts, self.series[index].window, self.gap, counts[own])
            return
        pairs, rows, chosen = self._subset(tuple(sorted(group.members)))
        if len(pairs.starts):
            part = counts[chosen]
            refined_distances(np.asarray(values, np.float64), group.cells, pairs, rows, part)
            counts[chosen] = part

    def _subset(self, members: tuple[int, ...]) -> tuple[Pairs, Rows, Any]:
        """Some series' pairs, their rows, and their places among all pairs."""
        if members not in self._subsets:
            pairs, chosen = self.pairs, slice(None)
            if len(members) < len(self.series):
                places = [np.arange(*pairs.bounds[index : index + 2]) for index in members]
                bounds, picked = np.array([0, *accumulate(map(len, places))]), np.concatenate(places)
                pairs = Pairs(
                    pairs.starts[picked], bounds, pairs.windows[list(members)], pairs.gap, pairs.unit
                )
                self._subsets[members] = pairs, place_rows(pairs), picked
            else:
                self._subsets[members] = pairs, place_rows(pairs), chosen
        return self._subsets[members]


def distance_counts(x: NDArray[Any], window: int, step: int, gap: int = 0) -> Counts:
    """For the pairs at 0, step, 2·step, … of one channel in memory; -1 where a pair touches NaN."""
    series = (series_in_fragments(window, step, gap, max(1, len(x)), 1),)
    if not series[0].pairs:
        return np.zeros(0, np.int32)
    x, floats = np.ascontiguousarray(x), x.dtype.kind == "f"
    length = block_length(series, gap, ANY_LEVELS if floats else 1)
    parts = []
    for start in range(0, len(x), length):
        block = Block(series, gap, start, start + length)
        values = x[block.start : block.stop]
        parts.append(block.distances(values, np.isnan(values) if floats else None))
    return np.concatenate(parts)
