"""Computing one box of the array: the distances, block by block, and then their levels."""

from collections.abc import Iterator
from itertools import accumulate, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sustat.jobs.sus.channels import CHANNELS_PER_READ, VALUES_PER_READ, Channels
from sustat.jobs.sus.layout import Box, Layout, Track
from sustat.jobs.sus.planner import MOST_PAIRS
from sustat.kernels.sus.distances import Block, block_length
from sustat.kernels.sus.fragments import fragment_levels
from sustat.kernels.sus.pairs import Counts, Series

POOLED = -1  # in place of a fragment's number
# A channel, window, track and fragment; then the distinct distances there, and how often each occurs.
Tally = tuple[int, int, int, int, Counts, NDArray[np.int32]]


class Share(NamedTuple):
    """What a box holds of one window's track."""

    window: int
    track: int
    pairs: range  # of the track's series
    whole: range  # fragments that lie wholly in the box
    pooled: bool  # whether all the track's pairs are in the box


def shares_of(layout: Layout, box: Box) -> list[Share]:
    start, stop = layout.samples_of(box.tiles)
    shares = []
    for window, index in product(box.windows, box.tracks):
        series, stride, size, fragments = layout.tracks[window][index]
        if size:
            first, last = series.pairs_before(start), series.pairs_before(stop)
            whole = range(-(-first // stride), min(fragments, (last - size) // stride + 1))
            shares.append(Share(window, index, range(first, last), whole, len(whole) == fragments))
    return shares


def channel_distances(
    channels: Channels, chosen: range, series: tuple[Series, ...], gap: int, start: int, stop: int
) -> Iterator[Counts]:
    """For each chosen channel, the distances of the pairs that start in `[start, stop)`, series after series."""
    recording = channels.recording
    firsts = [one.pairs_before(start) for one in series]
    offsets = [
        0,
        *accumulate(one.pairs_before(stop) - first for one, first in zip(series, firsts, strict=True)),
    ]
    length = block_length(series, gap, channels.typical_levels())
    reach = 2 * max(one.window for one in series) + gap
    together = max(1, min(CHANNELS_PER_READ, MOST_PAIRS // (offsets[-1] + 1), VALUES_PER_READ // (8 * reach)))
    for group in (chosen[first : first + together] for first in range(0, len(chosen), together)):
        counts = np.empty((len(group), offsets[-1]), np.int32)
        stride = min(length, max(reach, VALUES_PER_READ // len(group)))
        for first in range(start, stop, stride):
            block = Block(series, gap, first, min(first + stride, stop), recording.gaps)
            if block.stop == block.start:
                continue
            bounds = block.pairs.bounds.tolist()
            places = [
                offset + now - then
                for offset, now, then in zip(offsets, block.first_pairs, firsts, strict=False)
            ]
            for row, stored in enumerate(recording.stored(group, block.start, block.stop)):
                found = block.distances(*channels.comparable(group[row], stored))
                for place, begin, end in zip(places, bounds, bounds[1:], strict=False):
                    counts[row, place : place + end - begin] = found[begin:end]
        yield from counts


def compute_box(
    layout: Layout, channels: Channels, box: Box
) -> tuple[NDArray[Any], NDArray[Any], list[Tally]]:
    """Per channel, SUS and pairs of each share's whole fragments and pool; and tallies of what is not whole."""
    shares, series = shares_of(layout, box), layout.series_of(box.windows, box.tracks)
    start, stop = layout.samples_of(box.tiles)
    # Where pair 0 of each series would be among the box's distances.
    origins, taken = {}, 0
    for one in series:
        origins[one] = taken - one.pairs_before(start)
        taken = origins[one] + one.pairs_before(stop)
    tracks = [layout.tracks[share.window][share.track] for share in shares]
    rows = np.array(
        [
            (
                one.window,
                origins[one] + share.whole.start * stride,
                stride,
                size,
                len(share.whole),
                share.pooled,
            )
            for share, (one, stride, size, _) in zip(shares, tracks, strict=True)
        ],
        np.int64,
    )
    shape = (len(box.channels), sum(len(share.whole) + share.pooled for share in shares))
    sus, pairs = np.empty(shape), np.empty(shape, np.int64)
    tallies: list[Tally] = []
    found = (
        channel_distances(channels, box.channels, series, layout.settings.gap, start, stop) if series else ()
    )
    for row, counts in enumerate(found):
        fragment_levels(counts, rows, sus[row], pairs[row])
        for share, track in zip(shares, tracks, strict=True):
            if not share.pooled and share.pairs:
                first = origins[track.series] + share.pairs.start
                tallies += _tallies(box.channels[row], share, track, counts[first : first + len(share.pairs)])
    return sus, pairs.astype(np.min_scalar_type(pairs.max(initial=0))), tallies


def _tallies(channel: int, share: Share, track: Track, counts: Counts) -> Iterator[Tally]:
    """Of the pool, and of the fragments that the box's two ends cut."""

    def part(fragment: int) -> Counts:
        first = fragment * track.stride - share.pairs.start
        return counts[max(0, first) : max(0, first + track.size)]

    first, last = share.pairs[0] // track.stride, min(track.fragments - 1, share.pairs[-1] // track.stride)
    cut = [
        fragment
        for fragment in sorted({first, last})
        if first <= fragment <= last and fragment not in share.whole
    ]
    pool = [part(fragment) for fragment in cut]
    if share.whole:
        inner = counts[share.whole.start * track.stride - share.pairs.start :]
        pool.append(
            np.lib.stride_tricks.sliding_window_view(inner, track.size)[:: track.stride][
                : len(share.whole)
            ].ravel()
        )
    groups = {POOLED: np.concatenate(pool)} if pool else {}
    if share.track:  # track 0's one fragment is its pool
        groups |= dict(zip(cut, pool, strict=False))
    for fragment, distances in groups.items():
        if len(distances):
            values, times = np.unique(distances, return_counts=True)
            yield channel, share.window, share.track, fragment, values, times.astype(np.int32)
