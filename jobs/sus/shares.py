"""Where a box's distances and levels go. It is the same for all channels, so it is worked out once."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from sustat.jobs.sus.layout import Layout, Track
from sustat.kernels.sus.pairs import Integers, Series


class Share(NamedTuple):
    """What a box holds of one window's track, where that is not all of it."""

    window: int
    number: int  # of the track
    track: Track
    pairs: range  # of the track's series
    whole: range  # fragments that lie wholly in the box
    place: int  # of its first pair among the box's distances


class Shares(NamedTuple):
    series: tuple[Series, ...]
    rows: Integers  # for `fragment_levels`
    levels: int  # how many that gives
    # Which of those are local and which pooled SUS, and their flat places in one channel's arrays.
    local: tuple[Integers, Integers]
    pooled: tuple[Integers, Integers]
    partial: list[Share]


@lru_cache(maxsize=256)
def shares_of(layout: Layout, windows: range, tracks: range, tiles: range) -> Shares:
    series, (start, stop) = layout.series_of(windows, tracks), layout.samples_of(tiles)
    held, taken = {}, 0
    for one in series:
        held[one] = range(one.pairs_before(start), one.pairs_before(stop)), taken
        taken += len(held[one][0])
    rows, runs, pooled, partial, level = [], [], [], [], 0
    for window, index in product(windows, tracks):
        one, stride, size, fragments = track = layout.tracks[window][index]
        if not size:
            continue
        pairs, place = held[one]
        whole = range(-(-pairs.start // stride), min(fragments, (pairs.stop - size) // stride + 1))
        count, complete = len(whole), len(whole) == fragments
        rows.append((one.window, place + whole.start * stride - pairs.start, stride, size, count, complete))
        if index:
            cell = (window * (len(layout.cuts) - 1) + index - 1) * layout.most_fragments + whole.start
            runs.append((level, cell, count))
        if complete:
            pooled.append((level + count, window * len(layout.cuts) + index))
        elif pairs:
            partial.append(Share(window, index, track, pairs, whole, place))
        level += count + complete
    sources, cells, counts = np.array(runs, np.int64).reshape(-1, 3).T
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    local = np.repeat(sources, counts) + within, np.repeat(cells, counts) + within
    pooled_sources, pooled_cells = np.array(pooled, np.int64).reshape(-1, 2).T
    return Shares(series, np.array(rows, np.int64), level, local, (pooled_sources, pooled_cells), partial)
