"""Distances from a table of cumulative counts.

A row holds, for each cell, how many samples before some position lie in that cell or under it. A pair's
distance is then one vector pass over four rows, whatever the window, and one table serves all windows.
Counts wrap: differences stay exact in 16 bits for windows under 32768. Rows live in a ring.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sustat.kernels.compile import kernel, kernel_with
from sustat.kernels.sus import lanes
from sustat.kernels.sus.pairs import LEFT_OUT, Counts, Integers, Pairs, read_only
from sustat.kernels.sus.refine import Floats, Members, coarse_cells, find_mixed, largest_inside

BATCH_ROWS = 8  # pairs are evaluated after this many rows, which the first-level cache still holds
LONGEST_16_BIT = 32767
inlined = kernel_with(inline="always")


class Rows(NamedTuple):
    """Where rows are needed: only at the edges of windows."""

    positions: Integers  # in units
    slots: NDArray[np.int32]  # by position: the row's place in the ring
    ring: int


def place_rows(pairs: Pairs) -> Rows:
    return Rows(*_place_rows(pairs.starts, pairs.bounds, pairs.windows, pairs.gap))


@kernel
def _place_rows(
    starts: Integers, bounds: Integers, windows: Integers, gap: int
) -> tuple[Integers, NDArray[np.int32], int]:
    end = reach = 0
    for series in range(len(windows)):
        if bounds[series] < bounds[series + 1]:
            reach = max(reach, 2 * windows[series] + gap)
            end = max(end, starts[bounds[series + 1] - 1] + 2 * windows[series] + gap)
    slots, dense = np.empty(end + 1, np.int32), len(starts) > end
    for position in range(end + 1):
        slots[position] = dense
    for series in range(0 if dense else len(windows)):
        window = windows[series]
        for start in starts[bounds[series] : bounds[series + 1]]:
            slots[start] = slots[start + window] = slots[start + window + gap] = slots[
                start + 2 * window + gap
            ] = 1
    positions = np.empty(min(end + 1, 4 * len(starts)), np.int64)
    count = oldest = ring = 0
    for position in range(end + 1):
        if slots[position]:
            positions[count] = position
            count += 1
            while positions[oldest] < position - reach:
                oldest += 1
            ring = max(ring, count - oldest + BATCH_ROWS)
    slot = 0
    for row in range(count):
        slots[positions[row]] = slot
        slot = slot + 1 if slot + 1 < ring else 0
    return positions[:count], slots, ring


def _aligned_zeros(size: int, dtype: type) -> NDArray[Any]:
    """A vector that straddles two cache lines takes twice as long to load."""
    raw: NDArray[Any] = np.zeros(size + lanes.VECTOR_BYTES, dtype)
    skip = -raw.ctypes.data % lanes.VECTOR_BYTES // raw.itemsize
    return raw[skip : skip + size]


def _new_table(pairs: Pairs, rows: Rows, n_cells: int) -> tuple[NDArray[Any], int]:
    """The ring, then one more row for the running histogram; and the padded length of a row."""
    dtype = np.int16 if pairs.windows.max() * pairs.unit <= LONGEST_16_BIT else np.int32
    width = -(-n_cells // 32) * 32
    return _aligned_zeros((rows.ring + 1) * width, dtype), width


def counted_distances(
    levels: NDArray[np.int16], lowest: int, n_levels: int, pairs: Pairs, rows: Rows, counts: Counts
) -> None:
    """For integers that are their own cells."""
    table, width = _new_table(pairs, rows, n_levels)
    _sweep(read_only(levels), lowest, table, width, pairs, rows, None, counts)


def refined_distances(values: Floats, n_cells: int, pairs: Pairs, rows: Rows, counts: Counts) -> None:
    """For any values."""
    values = read_only(values)
    cells, ties = coarse_cells(values, n_cells)
    table, width = _new_table(pairs, rows, n_cells)
    mixed = np.full(width, -1, table.dtype)
    if ties:
        find_mixed(values, cells, mixed)
    reach = int(2 * pairs.windows.max() + pairs.gap) * pairs.unit
    room = np.empty(
        (5, 2 * reach + 8)
    )  # for a cell that holds a whole pair and the samples counted beyond it
    newest, previous = np.full(width, -1, np.int32), np.empty(len(values), np.int32)
    members = Members(values, newest, previous, mixed, np.empty_like(mixed), room)
    _sweep(read_only(cells), 0, table, width, pairs, rows, members, counts)


@inlined
def _widest_difference(table: NDArray[Any], width: int, a0: int, a1: int, b0: int, b1: int) -> int:
    """The windows lie between rows a0 and a1, and between b0 and b1."""
    widest, stride = lanes.filled(table, 0), lanes.VECTOR_BYTES // table.itemsize
    if a1 == b0:
        for cell in range(0, width, stride):
            middle = lanes.load(table, a1 + cell)
            ends = lanes.add(lanes.load(table, a0 + cell), lanes.load(table, b1 + cell))
            widest = lanes.larger(widest, lanes.magnitude(lanes.subtract(lanes.add(middle, middle), ends)))
    else:
        for cell in range(0, width, stride):
            first = lanes.subtract(lanes.load(table, a1 + cell), lanes.load(table, a0 + cell))
            second = lanes.subtract(lanes.load(table, b1 + cell), lanes.load(table, b0 + cell))
            widest = lanes.larger(widest, lanes.magnitude(lanes.subtract(first, second)))
    return int(lanes.largest_lane(widest))


@inlined
def _bound_cells(
    table: NDArray[Any],
    width: int,
    a0: int,
    a1: int,
    b0: int,
    b1: int,
    mixed: NDArray[Any],
    bounds: NDArray[Any],
) -> int:
    """The widest difference at the cells' edges; and in `bounds`, the widest that each cell could hide."""
    widest = first_before = second_before = lanes.filled(table, 0)
    for cell in range(0, width, lanes.VECTOR_BYTES // table.itemsize):
        first = lanes.subtract(lanes.load(table, a1 + cell), lanes.load(table, a0 + cell))
        second = lanes.subtract(lanes.load(table, b1 + cell), lanes.load(table, b0 + cell))
        widest = lanes.larger(widest, lanes.magnitude(lanes.subtract(first, second)))
        rise = lanes.subtract(first, lanes.shifted(second_before, second))
        fall = lanes.subtract(second, lanes.shifted(first_before, first))
        lanes.store(bounds, cell, lanes.both(lanes.larger(rise, fall), lanes.load(mixed, cell)))
        first_before, second_before = first, second
    return int(lanes.largest_lane(widest))


@inlined
def _exact_difference(
    table: NDArray[Any],
    width: int,
    rows: tuple[int, int, int, int],
    edges: tuple[int, int, int, int],
    members: Members,
) -> int:
    values, newest, previous, mixed, bounds, room = members
    a0, a1, b0, b1 = rows
    best = _bound_cells(table, width, a0, a1, b0, b1, mixed, bounds)
    for base in range(0, width, lanes.VECTOR_BYTES // table.itemsize):
        candidates = lanes.lanes_above(lanes.load(bounds, base), lanes.filled(table, best))
        while candidates:
            cell = base + lanes.lowest_bit(candidates)
            candidates &= candidates - 1
            if bounds[cell] <= best:
                continue
            size, sample = 0, int(newest[cell])
            while sample >= edges[0]:
                room[0, size] = values[np.uint64(sample)]
                room[1, size] = (sample < edges[1]) - ((sample >= edges[2]) & (sample < edges[3]))
                size, sample = size + 1, int(previous[np.uint64(sample)])
            under = cell - 1
            below = (
                table[a1 + under] - table[a0 + under] - table[b1 + under] + table[b0 + under] if cell else 0
            )
            best = largest_inside(room, size, table.dtype.type(below), best)
    return best


@kernel
def _sweep(
    cells: NDArray[np.int16],
    lowest: int,
    table: NDArray[Any],
    width: int,
    pairs: Pairs,
    rows: Rows,
    members: Members | None,
    counts: Counts,
) -> None:
    starts, bounds, windows, gap, unit = pairs
    positions, slots, ring = rows
    histogram = table[ring * width :]
    cursors = bounds[:-1].copy()
    # A cell is listed from its newest sample back, so samples counted beyond a pair's end are wasted steps.
    patience = len(cells) if members is None else windows.min() * unit // 8
    counted = evaluated = waiting = 0
    for row in range(len(positions)):
        position = positions[row]
        for sample in range(np.uint64(counted), np.uint64(position * unit)):
            cell = np.uint64(cells[sample] - lowest)
            histogram[cell] += 1
            if members is not None:
                members.previous[sample] = members.newest[cell]
                members.newest[cell] = sample
        counted = position * unit

        total, offset = lanes.filled(table, 0), slots[position] * width
        for base in range(0, width, lanes.VECTOR_BYTES // table.itemsize):
            sums = lanes.running_sum(lanes.load(histogram, base))
            lanes.store(table, offset + base, lanes.add(sums, total))
            total = lanes.add(total, lanes.last_lane(sums))

        waiting += 1
        if (
            waiting < BATCH_ROWS
            and row + 1 < len(positions)
            and positions[row + 1] * unit - evaluated < patience
        ):
            continue
        evaluated, waiting = counted, 0
        for series in range(len(windows)):
            window, pair, end = windows[series], cursors[series], bounds[series + 1]
            while pair < end and starts[np.uint64(pair)] + 2 * window + gap <= position:
                if counts[np.uint64(pair)] != LEFT_OUT:
                    first = starts[np.uint64(pair)]
                    second = first + window + gap
                    a0, a1 = slots[np.uint64(first)] * width, slots[np.uint64(first + window)] * width
                    b0, b1 = slots[np.uint64(second)] * width, slots[np.uint64(second + window)] * width
                    if members is None:
                        counts[np.uint64(pair)] = _widest_difference(table, width, a0, a1, b0, b1)
                    else:
                        edges = (
                            first * unit,
                            (first + window) * unit,
                            second * unit,
                            (second + window) * unit,
                        )
                        counts[np.uint64(pair)] = _exact_difference(
                            table, width, (a0, a1, b0, b1), edges, members
                        )
                pair += 1
            cursors[series] = pair
