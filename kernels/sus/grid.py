"""The thesis's grid: equal cells between a channel's extremes, and the count of cells that suits the data."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sustat.kernels.compile import kernel
from sustat.kernels.sus.pairs import read_only

Floats = NDArray[np.float64]
MOST_BINS = (1 << 31) - 1
MODE_CELLS = 32


def cells_of(values: Floats, lo: float, hi: float, bins: int) -> NDArray[Any]:
    """min(K−1, floor((x − lo) / (hi − lo) · K)). Infinities go to the end cells, and NaN to the first."""
    dtype = np.int16 if bins <= 32768 else np.int32
    if not hi > lo:
        return np.zeros(len(values), dtype)
    if math.isinf(hi - lo):
        values, lo, hi = values / 2, lo / 2, hi / 2
    cells = np.empty(len(values), dtype)
    _place(read_only(values), float(lo), float(hi - lo), float(bins), cells)
    return cells


@kernel
def _place(values: Floats, lo: float, span: float, bins: float, cells: NDArray[Any]) -> None:
    for index in range(len(values)):
        position = (values[index] - lo) / span * bins
        position = position if position > 0 else 0.0
        cells[index] = np.int32(position if position < bins - 1 else bins - 1)


def looked_up(levels: NDArray[np.int16], lowest: int, table: NDArray[Any]) -> NDArray[Any]:
    """The cells of 16-bit samples, from those of the levels from `lowest` up."""
    cells = np.empty(len(levels), table.dtype)
    _look_up(read_only(levels), lowest, table, cells)
    return cells


@kernel
def _look_up(levels: NDArray[np.int16], lowest: int, table: NDArray[Any], cells: NDArray[Any]) -> None:
    last = np.uint64(len(table) - 1)
    for index in range(len(levels)):
        cells[index] = table[min(np.uint64(levels[index] - lowest), last)]


def automatic_bins(stretches: Callable[[], Iterable[Floats]], n_samples: int, lo: float, hi: float) -> int:
    """floor(1/δ) + 1, δ being the typical step over the range. `stretches` yields the channel, twice.

    Neighbouring stretches share a sample, unless the recording breaks between them.
    """
    if not hi > lo:
        return 1
    keep = n_samples // 100 + 2
    count, total, largest = 0, 0.0, np.zeros(0)
    for steps in map(_half_steps, stretches()):
        count, total = count + len(steps), total + float(steps.sum())
        largest = np.concatenate([largest, steps])
        if len(largest) > keep:
            largest = np.partition(largest, -keep)[-keep:]
    if not total:
        return MOST_BINS
    typical = total / count
    if reach := _percentile_99(np.sort(largest), count):
        edges = (0.0, reach)
        cells = sum(np.histogram(_half_steps(stretch), MODE_CELLS, edges)[0] for stretch in stretches())
        if np.max(cells) > 2 * np.take(cells, 0):
            typical = (int(np.argmax(cells)) + 0.5) * reach / MODE_CELLS
    return int(min(MOST_BINS - 1, 1 / (typical / (hi / 2 - lo / 2)))) + 1 if typical else MOST_BINS


def _half_steps(values: Floats) -> Floats:
    """Halved, like the range, so that neither can overflow."""
    with np.errstate(invalid="ignore"):
        steps: Floats = np.abs(np.diff(values / 2))
    return steps[np.isfinite(steps)]


def _percentile_99(largest: Floats, count: int) -> float:
    """Linearly interpolated, from the sorted top of `count` values."""
    return float(np.interp(0.99 * (count - 1), np.arange(count - len(largest), count), largest))
