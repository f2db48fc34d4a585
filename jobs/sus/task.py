"""Computing one box of the array: the distances, block by block, and then their levels."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sustat.jobs.sus.channels import CHANNELS_PER_READ, VALUES_PER_READ, Channels
from sustat.jobs.sus.layout import Box, Layout
from sustat.jobs.sus.planner import MOST_PAIRS
from sustat.jobs.sus.shares import Share, shares_of
from sustat.kernels.sus.costs import load_of
from sustat.kernels.sus.distances import Block, block_length
from sustat.kernels.sus.fragments import fragment_levels
from sustat.kernels.sus.pairs import Counts, Series

POOLED = -1  # in place of a fragment's number
# A channel, window, track and fragment; then the distinct distances there, and how often each occurs.
Tally = tuple[int, int, int, int, Counts, NDArray[np.int32]]


def channel_distances(
    channels: Channels, chosen: range, series: tuple[Series, ...], gap: int, start: int, stop: int
) -> Iterator[Counts]:
    """For each chosen channel, the distances of the pairs that start in `[start, stop)`, series after series."""
    load, length = load_of(series, gap), block_length(series, gap, channels.typical_levels())
    pairs = int(load.pairs * (stop - start)) + 1
    together = max(1, min(CHANNELS_PER_READ, MOST_PAIRS // pairs, VALUES_PER_READ // (8 * load.reach)))
    for group in (chosen[first : first + together] for first in range(0, len(chosen), together)):
        stride = min(length, max(load.reach, VALUES_PER_READ // len(group)))
        blocks = _by_block(channels, group, series, gap, range(start, stop, stride))
        if stop - start <= stride:
            yield from next(blocks)[1]
            continue
        firsts = [one.pairs_before(start) for one in series]
        sizes = (one.pairs_before(stop) - first for one, first in zip(series, firsts, strict=True))
        *offsets, total = [0, *accumulate(sizes)]
        counts = np.empty((len(group), total), np.int32)
        for block, found in blocks:
            bounds, places = block.pairs.bounds.tolist(), (block.first_pairs + offsets - firsts).tolist()
            stacked = np.array(found)
            for place, begin, end in zip(places, bounds, bounds[1:], strict=False):
                counts[:, place : place + end - begin] = stacked[:, begin:end]
        yield from counts


def _by_block(
    channels: Channels, group: range, series: tuple[Series, ...], gap: int, starts: range
) -> Iterator[tuple[Block, list[Counts]]]:
    for first in starts:
        block = Block(series, gap, first, min(first + starts.step, starts.stop), channels.recording.gaps)
        stored = channels.recording.stored(group, block.start, block.stop)
        yield (
            block,
            [channels.distances(channel, block, row) for channel, row in zip(group, stored, strict=True)],
        )


def compute_box(
    layout: Layout, channels: Channels, box: Box
) -> tuple[NDArray[Any], NDArray[Any], list[Tally]]:
    """Per channel, SUS and pairs of the whole fragments and pools; and tallies of what the box cuts."""
    shares = shares_of(layout, *box[1:])
    sus = np.empty((len(box.channels), shares.levels))
    pairs = np.empty(sus.shape, np.int64)
    tallies: list[Tally] = []
    if shares.series:
        gap, (start, stop) = layout.settings.gap, layout.samples_of(box.tiles)
        for row, counts in enumerate(
            channel_distances(channels, box.channels, shares.series, gap, start, stop)
        ):
            fragment_levels(counts, shares.rows, sus[row], pairs[row])
            for share in shares.partial:
                tallies += _tallies(
                    box.channels[row], share, counts[share.place : share.place + len(share.pairs)]
                )
    return sus, pairs.astype(np.int32), tallies


def _tallies(channel: int, share: Share, counts: Counts) -> Iterator[Tally]:
    """Of the pool, and of the fragments that the box's two ends cut."""
    _, stride, size, fragments = share.track

    def part(fragment: int) -> Counts:
        first = fragment * stride - share.pairs.start
        return counts[max(0, first) : max(0, first + size)]

    ends = {share.pairs[0] // stride, share.pairs[-1] // stride}
    cut = {
        fragment: part(fragment) for fragment in ends if fragment < fragments and fragment not in share.whole
    }
    pool = [counts[:0], *cut.values()]
    if share.whole:
        inner = counts[share.whole.start * stride - share.pairs.start :]
        pool.append(sliding_window_view(inner, size)[::stride][: len(share.whole)].ravel())
    # Track 0's one fragment is its pool.
    for fragment, distances in {POOLED: np.concatenate(pool), **(cut if share.number else {})}.items():
        if len(distances):
            values, times = np.unique(distances, return_counts=True)
            yield channel, share.window, share.number, fragment, values, times.astype(np.int32)
