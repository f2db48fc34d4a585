"""Exact distances between adjacent windows of a stream, without counting either window anew.

Each channel keeps its last two windows in a ring, and counts them in the cells of a grid. The counts bound
the distance within every cell, and only the few cells that could hold the maximum are opened and sorted.
The grid affects the speed alone, and is fitted anew when the data have left it.
"""

import numpy as np
from numpy.typing import NDArray

from sustat.kernels.compile import kernel, kernel_with

Floats, Counts, Cells = NDArray[np.float64], NDArray[np.int32], NDArray[np.uint16]

MOST_CELLS, SAMPLES_PER_CELL = 8192, 4
ROWS_AT_ONCE = 1024  # of a block: they stay in the cache while each channel takes its column
GRID_SAMPLE = 128  # values that a grid is fitted to
OLDER, NEWER = 0, 1
LOW, SCALE, FITTED_AT = range(3)


@kernel
def _sort(values: Floats, start: int, stop: int) -> None:
    """Shell's method: it compiles quickly, and most cells hold a few samples."""
    gap = 1
    while gap < (stop - start) // 8:
        gap = 3 * gap + 1
    while gap:
        for index in range(start + gap, stop):
            value, place = values[index], index
            while place >= start + gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value
        gap //= 3


@kernel_with(inline="always")
def _enter(value: float, low: float, scale: float, counts: Counts, sole: Floats, window: int) -> np.uint64:
    """Count a value in its cell, which never falls as the value rises. NaN has its own, past the last.

    `sole` is the one value that a cell holds, or NaN if it may hold several: ties need no opening.
    """
    cells = len(sole) - 1
    cell = np.uint64(min(max((value - low) * scale, 0.0), cells - 1.0) if value == value else cells)
    empty = counts[OLDER, cell] + counts[NEWER, cell] == 0
    sole[cell] = value if empty | (sole[cell] == value) else np.nan
    counts[window, cell] += 1
    return cell


@kernel
def _refit(
    ring: Floats, cells: Cells, counts: Counts, sole: Floats, grid: Floats, now: int, spare: Floats
) -> None:
    span, found = len(ring), 0
    for place in range(0, span, span // GRID_SAMPLE + 1):
        if abs(ring[place]) < np.inf:
            spare[found] = ring[place]
            found += 1
    _sort(spare, 0, found)
    for trim in (0, found // 32):  # the trimmed range, unless it is empty
        spread = spare[found - 1 - trim] - spare[trim] if found else 0.0
        if 1e-290 < spread < 1e290:
            grid[LOW], grid[SCALE] = spare[trim] - spread / 2, len(sole) / (2 * spread)
    grid[FITTED_AT] = now
    for cell in range(len(sole)):
        counts[OLDER, cell] = counts[NEWER, cell] = 0
    for age in range(span):
        place = (now + age) % span
        cells[place] = _enter(ring[place], grid[LOW], grid[SCALE], counts, sole, age // (span // 2))


@kernel
def _bound(counts: Counts, sole: Floats, below: Counts, opened: NDArray[np.uint8]) -> tuple[int, int]:
    """The largest difference at the cells' edges; marks the cells that may beat it, and counts their samples."""
    older, newer = counts[OLDER], counts[NEWER]
    best = difference = samples = np.int32(0)
    for cell in range(len(sole)):
        below[cell] = difference
        difference = np.int32(difference + older[cell] - newer[cell])
        best = np.int32(max(best, abs(difference)))
    for cell in range(len(sole)):
        reach = max(np.int32(below[cell] + older[cell]), np.int32(newer[cell] - below[cell]))
        opened[cell] = (reach > best) & (sole[cell] != sole[cell])
        samples = np.int32(samples + opened[cell] * (older[cell] + newer[cell]))
    return best, samples


@kernel
def _resolve(
    ring: Floats,
    cells: Cells,
    below: Counts,
    opened: NDArray[np.uint8],
    now: int,
    spare: Floats,
    work: Counts,
) -> int:
    """The largest difference at any sample of the marked cells."""
    span, picked, found = len(ring), work[0], np.uint64(0)
    for place in range(span):
        picked[found] = place
        found += np.uint64(opened[cells[place]])
    # A counting sort puts them in order of cell, and in each cell the older window first.
    ranks, ends, first, used = work[1], work[2], now % span, 0
    listed = work[3]
    for index in range(found):
        cell = cells[picked[index]]
        if opened[cell]:
            opened[cell], ranks[cell], listed[used] = 0, used, cell
            ends[2 * used] = ends[2 * used + 1] = 0
            used += 1
        age = picked[index] - first + (span if picked[index] < first else 0)
        work[4, index] = 2 * ranks[cell] + (age >= span // 2)
        ends[work[4, index]] += 1
    total = 0
    for bucket in range(2 * used):
        ends[bucket], total = total, total + ends[bucket]
    for index in range(found):
        spare[ends[work[4, index]]] = ring[picked[index]]
        ends[work[4, index]] += 1
    best = start = 0
    for rank in range(used):
        best = max(best, _within(spare, start, ends[2 * rank], ends[2 * rank + 1], below[listed[rank]]))
        start = ends[2 * rank + 1]
    return best


@kernel_with(inline="always")
def _within(values: Floats, start: int, middle: int, stop: int, below: int) -> int:
    """Within one cell, whose older samples come before `middle` and whose newer ones after."""
    i, j, best = np.int64(start), np.int64(middle), 0
    _sort(values, i, j)
    _sort(values, j, np.int64(stop))
    while i < middle and j < stop:
        value = min(values[i], values[j])
        while i < middle and values[i] == value:
            i += 1
        while j < stop and values[j] == value:
            j += 1
        best = max(best, abs(below + (i - start) - (j - middle)))
    return best


@kernel
def _take(
    column: Floats, ring: Floats, cells: Cells, counts: Counts, sole: Floats, grid: Floats, now: int
) -> None:
    """Move both windows on by the samples of `column`. Unsigned indices spare numba its test of the sign."""
    span, low, scale, one = np.uint64(len(ring)), grid[LOW], grid[SCALE], np.uint64(1)
    place, middle = np.uint64(now % len(ring)), np.uint64((now + len(ring) // 2) % len(ring))
    for index in range(len(column)):
        counts[OLDER, cells[place]] -= 1
        counts[OLDER, cells[middle]] += 1
        counts[NEWER, cells[middle]] -= 1
        ring[place], cells[place] = column[index], _enter(column[index], low, scale, counts, sole, NEWER)
        place = place + one if place + one < span else np.uint64(0)
        middle = middle + one if middle + one < span else np.uint64(0)


@kernel
def _advance(
    block: Floats,
    now: int,
    due: int,
    step: int,
    state: tuple[Floats, Cells, Counts, Floats, Floats],
    scratch: tuple[Floats, Counts, NDArray[np.uint8], Counts],
    found: Counts,
) -> None:
    """Take in a (channels, samples) block, and fill `found` for the pairs that end at `due`, `due + step` and on."""
    spare, below, opened, work = scratch
    for channel in range(len(block)):
        ring, cells, counts = state[0][channel], state[1][channel], state[2][channel]
        sole, grid, taken = state[3][channel], state[4][channel], 0
        for pair in range(len(found) + 1):
            until = min(due + pair * step - now, block.shape[1])
            _take(block[channel, taken:until], ring, cells, counts, sole, grid, now + taken)
            taken, time = until, now + until
            if pair == len(found) or counts[OLDER, -1] + counts[NEWER, -1]:
                continue
            best, samples = _bound(counts, sole, below, opened)
            if samples > len(ring) // 8 + 64 and time - grid[FITTED_AT] >= len(ring) // 4:
                _refit(ring, cells, counts, sole, grid, time, spare)
                best, samples = _bound(counts, sole, below, opened)
            if samples:
                best = max(best, _resolve(ring, cells, below, opened, time, spare, work))
            found[pair, channel] = best


def _cell_count(window: int) -> int:
    return min(MOST_CELLS, 2 * window // SAMPLES_PER_CELL + 16)


def state_bytes(channels: int, window: int) -> int:
    return channels * (20 * window + 16 * _cell_count(window)) + 56 * window


class SlidingDistances:
    """The distances of the pairs at 0, step, 2·step and on, each as soon as its last sample has come."""

    def __init__(self, channels: int, window: int, step: int) -> None:
        cells, span = _cell_count(window), 2 * window
        self._step, self._now, self._due = step, 0, span
        counts = np.zeros((channels, 2, cells + 1), np.int32)
        counts[:, :, cells] = window  # before the stream, every sample is missing
        self._state = (
            np.full((channels, span), np.nan),
            np.full((channels, span), cells, np.uint16),
            counts,
            np.zeros((channels, cells + 1)),
            np.tile([0.0, 1.0, -np.inf], (channels, 1)),
        )
        self._scratch = (
            np.zeros(span),
            np.zeros(cells + 1, np.int32),
            np.zeros(cells + 1, np.uint8),
            np.zeros((5, max(span, 2 * cells) + 2), np.int32),
        )

    def push(self, block: NDArray[np.number]) -> Counts:
        """Numerators as (new pairs, channels), -1 where a pair touches NaN; `block` is (samples, channels)."""
        found = np.full((self._pairs_within(len(block)), block.shape[1]), -1, np.int32)
        done = 0
        for first in range(0, len(block), ROWS_AT_ONCE):
            piece = np.require(block[first : first + ROWS_AT_ONCE].T, np.float64, "CWA")
            pairs = self._pairs_within(piece.shape[1])
            _advance(
                piece,
                self._now,
                self._due,
                self._step,
                self._state,
                self._scratch,
                found[done : done + pairs],
            )
            self._now, self._due, done = (
                self._now + piece.shape[1],
                self._due + pairs * self._step,
                done + pairs,
            )
        return found

    def _pairs_within(self, samples: int) -> int:
        return max(0, (self._now + samples - self._due) // self._step + 1)
