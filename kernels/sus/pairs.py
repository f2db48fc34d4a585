"""Which pairs of windows are wanted, and which of them cannot be used."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sustat.kernels.compile import kernel

LEFT_OUT = -1  # in place of the distance of a pair that touches a missing sample or spans a break
Integers = NDArray[np.int64]
Counts = NDArray[np.int32]


class Series(NamedTuple):
    """The pairs of one window length: `per_fragment` of them, `step` apart, in each of `fragments` periods."""

    window: int
    step: int
    period: int
    per_fragment: int
    fragments: int

    @property
    def pairs(self) -> int:
        return self.per_fragment * self.fragments

    def pairs_before(self, sample: int) -> int:
        """How many pairs start before this sample."""
        fragment, within = divmod(sample, self.period)
        return min(self.pairs, fragment * self.per_fragment + min(self.per_fragment, -(-within // self.step)))


def series_in_fragments(window: int, step: int, gap: int, length: int, fragments: int) -> Series:
    return Series(window, step, length, max(0, (length - 2 * window - gap) // step + 1), fragments)


class Pairs(NamedTuple):
    """The pairs that start in one block of samples. Positions count `unit`s from the block's first sample."""

    starts: Integers  # series after series, each rising
    bounds: Integers  # where each series begins in `starts`, and where the last one ends
    windows: Integers
    gap: int
    unit: int


@kernel
def fill_starts(series: Integers, first: Integers, bounds: Integers, origin: int, starts: Integers) -> None:
    """Each row of `series` is a step, a period and the pairs per fragment; `first` is its first pair."""
    for row in range(len(series)):
        if bounds[row] == bounds[row + 1]:
            continue
        step, period, per_fragment = series[row, 0], series[row, 1], series[row, 2]
        fragment, within = divmod(first[row], per_fragment)
        position = bounds[row]
        while position < bounds[row + 1]:
            run = starts[position : min(bounds[row + 1], position + per_fragment - within)]
            start = fragment * period + within * step - origin
            for index in range(len(run)):
                run[index] = start + index * step
            position, fragment, within = position + len(run), fragment + 1, 0


def leave_out_missing(pairs: Pairs, missing: NDArray[np.bool_], counts: Counts) -> None:
    """Mark the pairs with a missing sample in either window; the gap between them may have some."""
    before = np.concatenate([[0], np.cumsum(missing)])[:: pairs.unit]
    starts, windows = pairs.starts, np.repeat(pairs.windows, np.diff(pairs.bounds))
    second = starts + windows + pairs.gap
    counts[(before[starts + windows] > before[starts]) | (before[second + windows] > before[second])] = (
        LEFT_OUT
    )


def leave_out_broken(pairs: Pairs, breaks: Integers, counts: Counts) -> None:
    """Mark the pairs that span a break. `breaks` are the first samples after them, from the block's start."""
    ends = pairs.starts + 2 * np.repeat(pairs.windows, np.diff(pairs.bounds)) + pairs.gap
    spanned = np.searchsorted(breaks, ends * pairs.unit) - np.searchsorted(
        breaks, pairs.starts * pairs.unit, "right"
    )
    counts[spanned > 0] = LEFT_OUT


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Files give read-only arrays and users writable ones; numba would compile a kernel for each."""
    view = array.view()
    view.setflags(write=False)
    return view
