"""The exact distance between two windows whose samples are counted in the cells of a grid.

The counts bound the difference of the two distribution functions within every cell. Only the few cells
that could hold its maximum are opened, and their samples sorted.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sustat.kernels.arrays import Floats
from sustat.kernels.compile import kernel, kernel_with

Counts = NDArray[np.int32]
Cells = NDArray[np.uint16]
Marks = NDArray[np.uint8]

OLDER, NEWER = 0, 1  # the rows of the counts


class Scratch(NamedTuple):
    values: Floats
    below: Counts  # for each cell, the difference of the counts under it
    opened: Marks
    near: Marks  # for each sample, whether its cell lies among the opened ones
    words: NDArray[np.uint64]  # the same bytes, eight at a time
    work: Counts

    @staticmethod
    def of(span: int, cells: int) -> "Scratch":
        near = np.zeros(-(-span // 8) * 8, np.uint8)
        by_cell = np.zeros(cells, np.int32), np.zeros(cells, np.uint8)
        work = np.zeros((5, max(span, 2 * cells) + 2), np.int32)
        return Scratch(np.zeros(span), *by_cell, near, near.view(np.uint64), work)


@kernel
def sort(values: Floats, start: Any, stop: Any) -> None:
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


@kernel
def bound(counts: Counts, sole: Floats, tied: bool, scratch: Scratch) -> tuple[int, int]:
    """The largest difference at the cells' edges. Marks the cells that may beat it, and counts their samples.

    If `tied`, `sole` is the one value that each cell holds, or NaN if it may hold several.
    """
    older, newer, below, opened = counts[OLDER], counts[NEWER], scratch.below, scratch.opened
    best = difference = samples = np.int32(0)
    for cell in range(len(below)):
        below[cell] = difference
        difference = np.int32(difference + older[cell] - newer[cell])
    for cell in range(len(below)):
        best = max(best, np.int32(abs(below[cell])))
    for cell in range(len(below)):
        opened[cell] = max(np.int32(below[cell] + older[cell]), np.int32(newer[cell] - below[cell])) > best
    for cell in range(len(below) if tied else 0):
        opened[cell] &= sole[cell] != sole[cell]
    for cell in range(len(below)):
        samples = np.int32(samples + np.int32(opened[cell] * np.int32(older[cell] + newer[cell])))
    return int(best), int(samples)


@kernel
def _pick(cells: Cells, scratch: Scratch) -> int:
    """Lists the samples of the marked cells. A vector pass first rules out most of them, eight at a time."""
    opened, near, words, picked, busy = (
        scratch.opened,
        scratch.near,
        scratch.words,
        scratch.work[0],
        scratch.work[1],
    )
    lowest, highest = np.uint16(len(opened)), np.uint16(0)
    for cell in range(len(opened)):
        lowest = min(lowest, np.uint16(cell if opened[cell] else len(opened)))
        highest = max(highest, np.uint16(cell if opened[cell] else 0))
    for place in range(len(cells)):
        near[place] = (cells[place] >= lowest) & (cells[place] <= highest)
    # Unsigned indices spare numba its test of the sign, and adding a flag spares a branch.
    kept = found = np.uint64(0)
    for word in range(len(words)):
        busy[kept] = 8 * word
        kept += np.uint64(words[word] != 0)
    for index in range(kept):
        for place in range(np.uint64(busy[index]), np.uint64(min(busy[index] + 8, len(cells)))):
            picked[found] = place
            found += np.uint64(opened[cells[place]])
    return int(np.int64(found))


@kernel_with(inline="always")
def _within(values: Floats, start: int, middle: int, stop: int, below: int) -> int:
    """Within one cell, whose older samples come before `middle` and whose newer ones after."""
    i, j, best = np.int64(start), np.int64(middle), 0
    sort(values, i, j)
    sort(values, j, np.int64(stop))
    while i < middle and j < stop:
        value = min(values[i], values[j])
        while i < middle and values[i] == value:
            i += 1
        while j < stop and values[j] == value:
            j += 1
        best = max(best, int(abs(below + (i - start) - (j - middle))))
    return best


@kernel
def resolve(ring: Floats, cells: Cells, first: int, scratch: Scratch) -> int:
    """The largest difference at any sample of the marked cells. The older window begins at `first`."""
    span, found, opened, values = len(ring), _pick(cells, scratch), scratch.opened, scratch.values
    work, used = scratch.work, 0
    picked, ranks, ends, listed, buckets = work[0], work[1], work[2], work[3], work[4]
    # A counting sort puts the samples together by cell, and in each cell the older window first.
    for index in range(found):
        cell = cells[picked[index]]
        if opened[cell]:
            opened[cell], ranks[cell], listed[used] = 0, used, cell
            ends[2 * used] = ends[2 * used + 1] = 0
            used += 1
        age = picked[index] - first + (span if picked[index] < first else 0)
        buckets[index] = 2 * ranks[cell] + (age >= span // 2)
        ends[buckets[index]] += 1
    total = 0
    for bucket in range(2 * used):
        ends[bucket], total = total, total + ends[bucket]
    for index in range(found):
        values[ends[buckets[index]]] = ring[picked[index]]
        ends[buckets[index]] += 1
    best = start = 0
    for rank in range(used):
        best = max(
            best, _within(values, start, ends[2 * rank], ends[2 * rank + 1], scratch.below[listed[rank]])
        )
        start = ends[2 * rank + 1]
    return best
