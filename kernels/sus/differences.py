"""The distances of pairs whose four rows are in the table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sustat.kernels.compile import kernel_with
from sustat.kernels.sus import lanes
from sustat.kernels.sus.counting import bare
from sustat.kernels.sus.pairs import LEFT_OUT, Counts, Integers, Pairs
from sustat.kernels.sus.refine import Members, largest_inside
from sustat.kernels.sus.rows import Rows, Table

inlined = kernel_with(inline="always")


@inlined
def _widest_difference(table: NDArray[Any], width: int, a0: int, a1: int, b0: int, b1: int) -> int:
    """The windows lie between rows a0 and a1, and between b0 and b1."""
    widest, stride = lanes.filled(table, 0), lanes.lane_count(table)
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
    for cell in range(0, width, lanes.lane_count(table)):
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
    for base in range(0, width, lanes.lane_count(table)):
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


@bare
def evaluate(
    table: Table,
    rows: Rows,
    pairs: Pairs,
    position: int,
    cursors: Integers,
    members: Members | None,
    found: Counts,
) -> None:
    """Each series' pairs, from its cursor on, that end by `position`."""
    starts, bounds, windows, gap, unit = pairs
    counts, width, slots = table.counts, table.width, rows.slots
    for series in range(len(windows)):
        window, pair, end = windows[series], cursors[series], bounds[series + 1]
        while pair < end and starts[np.uint64(pair)] + 2 * window + gap <= position:
            if found[np.uint64(pair)] != LEFT_OUT:
                first = starts[np.uint64(pair)]
                second = first + window + gap
                a0, a1 = slots[np.uint64(first)] * width, slots[np.uint64(first + window)] * width
                b0, b1 = slots[np.uint64(second)] * width, slots[np.uint64(second + window)] * width
                if members is None:
                    found[np.uint64(pair)] = _widest_difference(counts, width, a0, a1, b0, b1)
                else:
                    edges = (first * unit, (first + window) * unit, second * unit, (second + window) * unit)
                    found[np.uint64(pair)] = _exact_difference(
                        counts, width, (a0, a1, b0, b1), edges, members
                    )
            pair += 1
        cursors[series] = pair
