"""Kernel change points (Arlot, Celisse and Harchaoui 2019), with no Gram matrix.

A segment's cost is the sum over its pairs of `k(x,x) + k(y,y) − 2k(x,y)`, their *distance*, divided by its
length. As in Kernseg (Celisse et al. 2018), each sample keeps one running sum of its distances to later ones.
For each block, a tile's owner sums the tile's distances to each sample of the block; those sums are
exchanged, and added in an order that the number of workers does not affect.
"""

import math
from typing import Any

import numpy as np

from sustat.kernels.compile import kernel, kernel_with
from sustat.kernels.segment.arrays import Floats, Indices
from sustat.kernels.segment.costs.base import Cost, centred
from sustat.kernels.segment.lanes import (
    LANES,
    filled,
    half_to_the,
    if_less,
    load,
    muladd,
    ramp,
    root,
    running_total,
    store,
    total,
)
from sustat.kernels.segment.workers import Workers

KINDS = ("rbf", "laplace", "energy", "precomputed")
RBF, LAPLACE, ENERGY, PRECOMPUTED = range(4)
BANDWIDTH_PAIRS = 1 << 14
STRIDE = 16  # a tile's partial sums are kept at every so many starts; those between are recomputed
LONG = 30_000  # samples, from which larger tiles pay


def pair_seconds(channels: int) -> float:
    return 5e-10 + 5e-11 * channels


def default_gamma(x: Floats, kind: str) -> float:
    """One over the median squared distance (`laplace`: distance), of all pairs or a fixed sample of them."""
    n = x.shape[1]
    if n * (n - 1) // 2 <= BANDWIDTH_PAIRS:
        first, second = np.triu_indices(n, 1)
    else:  # a lattice covers the pairs more evenly than random draws do
        steps = np.arange(BANDWIDTH_PAIRS)
        first = steps * n // BANDWIDTH_PAIRS
        second = (first + 1 + (steps * (math.sqrt(5) - 1) / 2 % 1 * (n - 1)).astype(np.int64)) % n
    squares = np.zeros(len(first))
    for channel in x:
        squares += (channel[first] - channel[second]) ** 2
    if not squares.any():
        return 1.0
    median = float(np.median(squares) or np.median(squares[squares > 0]))
    return 1 / (median if kind == "rbf" else math.sqrt(median))


def scaled(x: Floats, kind: str, gamma: float) -> Floats:
    """The samples as `distances_from` takes them."""
    scales = {"rbf": math.sqrt(gamma / math.log(2)), "laplace": gamma / math.log(2)}
    return centred(x) * scales.get(kind, 1.0)


def neighbour_variance(x: Floats, kind: str, gamma: float) -> float:
    """The noise's variance in the kernel's feature space: half the mean distance between neighbours."""
    if kind == "precomputed":
        return float(np.diagonal(x, 1).sum()) / max(1, 2 * (len(x) - 1))
    steps = np.sqrt((np.diff(x, axis=1) ** 2).sum(axis=0))
    halves = steps / 2 if kind == "energy" else -np.expm1(-gamma * steps ** (2 if kind == "rbf" else 1))
    return float(halves.sum()) / max(1, len(halves))


def distances_of_gram(gram: Floats) -> Floats:
    diagonal = np.diagonal(gram)
    return np.asarray(diagonal[:, None] + diagonal - gram - gram.T)


class KernelCost(Cost):
    """`x` is channels × samples; for a precomputed kernel, `distances_of_gram`."""

    owned = True

    def __init__(self, x: Floats, kind: str, gamma: float, tile: int | None = None) -> None:
        n = x.shape[1]
        self.kind, self.positions = KINDS.index(kind), np.arange(n + 1)
        self.tile = tile or (128 if n < LONG else 256)
        self.prunable = self.kind != PRECOMPUTED  # a user's matrix need not be positive semi-definite
        self.seconds = 2 * pair_seconds(len(x) if self.prunable else 1)
        tiles = -(-n // self.tile)
        size = tiles * self.tile
        self.x = np.zeros((len(x) if self.prunable else size, size))
        self.x[: len(x), :n] = scaled(x, kind, gamma) if self.prunable else x
        self.factor = 2.0 if self.kind in (RBF, LAPLACE) else 1.0
        self.onward = np.zeros(size)  # each sample's distances to later ones, so far
        self.within = np.zeros(size)  # `onward` before this block, summed from a start to its tile's end
        self.marks = np.empty((size // STRIDE, self.tile))  # distances to the block, summed likewise
        # From each tile's end to the block: distances to each of its samples, and last, among themselves.
        self.later = np.zeros((tiles, self.tile + 1))

    def begin(self, origin: int, tiles: Indices, leaders: Indices, workers: Workers) -> Floats:
        self.origin, count = origin, workers.count
        self._diagonal = np.empty((self.tile, self.tile))
        _diagonal(self.x, self.kind, origin, self.factor, self.onward, self._diagonal)
        if not len(tiles):
            return np.zeros((0, self.tile))
        first, stop = int(tiles[0]), origin // self.tile
        owners = leaders // self.tile % count

        def sweep(worker: int) -> Floats:
            mine = np.arange(first + (worker - first) % count, stop, count)
            sums = np.zeros((len(leaders) + -(-(stop - first) // count), self.tile + 1))
            _sweep(
                self.x, self.kind, origin, mine, self.onward, self.within, self.marks, sums[len(leaders) :]
            )
            sums[np.flatnonzero(owners == worker)] = self._partial(leaders[owners == worker])
            return sums

        parts = workers.share(sweep, (stop - first) * self.tile**2 * self.seconds / 2)
        sums = np.stack(parts) if count > 1 else parts[0][None]
        _sum_backwards(sums, len(leaders), first, stop, self.later)
        return self._finish(leaders, sums[owners, np.arange(len(leaders))])

    def _partial(self, starts: Indices) -> Floats:
        out = np.empty((len(starts), self.tile + 1))
        _partial(self.x, self.kind, self.origin, starts, self.within, self.marks, out)
        return out

    def _finish(self, starts: Indices, partial: Floats) -> Floats:
        out = np.empty((len(starts), self.tile))
        _finish(partial, starts, self.origin, self.factor, self.later, self._diagonal[0], out)
        return out

    def rows(self, starts: Indices) -> Floats:
        return self._finish(starts, self._partial(starts))

    def diagonal(self, workers: Workers) -> Floats:
        return self._diagonal

    def tiles_to(self, tiles: Indices, anchor: int) -> Floats:
        out = np.empty((len(tiles), self.tile))
        _tiles_to(tiles, anchor, self.factor, self.within, self.later, out)
        return out

    def tile_ends_to(self, tiles: Indices, anchor: int) -> Floats:
        return self.factor * self.later[tiles, -1] / np.maximum(anchor - (tiles + 1) * self.tile, 1)

    def state(self, workers: Workers) -> Floats:
        by_tile = self.onward.reshape(-1, self.tile)
        return workers.rows(lambda owned: by_tile[owned], len(by_tile), math.inf).ravel()

    def resume(self, state: Floats) -> None:
        self.onward[:] = state


@kernel_with(inline="always")
def distances_from(x: Floats, kind: int, sample: int, first: int) -> Any:
    """From one sample to those from `first` on; half the distance for `rbf` and `laplace`."""
    if kind == PRECOMPUTED:
        return load(x, (sample, first))
    squares = filled(0.0)
    for channel in range(len(x)):
        step = load(x, (channel, first)) - x[channel, sample]
        squares = muladd(step, step, squares)
    if kind != RBF:
        squares = root(squares)
    if kind == ENERGY:
        return squares
    return 1.0 - half_to_the(squares)


@kernel
def _sweep(
    x: Floats,
    kind: int,
    origin: int,
    tiles: Indices,
    onward: Floats,
    within: Floats,
    marks: Floats,
    sums: Floats,
) -> None:
    """Every distance between these tiles and the block. Nearly all the time goes here."""
    size = marks.shape[1]
    for row in range(len(tiles)):
        before = 0.0
        for sample in range((tiles[row] + 1) * size - 1, tiles[row] * size - 1, -1):
            if sample % STRIDE == STRIDE - 1:
                for j in range(0, size, LANES):
                    store(marks, (sample // STRIDE, j), load(sums, (row, j)))
            across = filled(0.0)
            for j in range(0, size, LANES):
                distances = distances_from(x, kind, sample, origin + j)
                store(sums, (row, j), load(sums, (row, j)) + distances)
                across = across + distances
            before += onward[sample]
            within[sample] = before
            onward[sample] += total(across)
        sums[row, size] = before


@kernel
def _partial(
    x: Floats, kind: int, origin: int, starts: Indices, within: Floats, marks: Floats, out: Floats
) -> None:
    """What `_sweep` gives for a whole tile, from each start to its tile's end, with the same bits."""
    size = marks.shape[1]
    for row in range(len(starts) - 1, -1, -1):
        start = starts[row]
        stop = (start // STRIDE + 1) * STRIDE
        follows = row + 1 < len(starts) and starts[row + 1] < stop
        for j in range(0, size, LANES):
            sums = load(out, (row + 1, j)) if follows else load(marks, (start // STRIDE, j))
            for sample in range((starts[row + 1] if follows else stop) - 1, start - 1, -1):
                sums = sums + distances_from(x, kind, sample, origin + j)
            store(out, (row, j), sums)
        out[row, size] = within[start]


@kernel
def _sum_backwards(sums: Floats, offset: int, first: int, stop: int, later: Floats) -> None:
    size = later.shape[1] - 1
    for tile in range(stop - 1, first, -1):
        worker, row = tile % len(sums), offset + (tile - first) // len(sums)
        for j in range(0, size, LANES):
            store(later, (tile - 1, j), load(later, (tile, j)) + load(sums, (worker, row, j)))
        later[tile - 1, size] = later[tile, size] + sums[worker, row, size]


@kernel
def _finish(
    partial: Floats, starts: Indices, origin: int, factor: float, later: Floats, block: Floats, out: Floats
) -> None:
    size = len(block)
    for row in range(len(starts)):
        tile = starts[row] // size
        before = partial[row, size] + later[tile, size]
        for j in range(0, size, LANES):
            across = load(partial, (row, j)) + load(later, (tile, j))
            inside = ramp() + (j + 1)
            pairs = muladd(running_total(across) + before, factor, load(block, j) * inside)
            store(out, (row, j), pairs / (inside + (origin - starts[row])))
            before += total(across)


@kernel
def _diagonal(x: Floats, kind: int, origin: int, factor: float, onward: Floats, out: Floats) -> None:
    size = len(out)
    sums = np.zeros(size)
    for i in range(size - 1, -1, -1):
        before, across = 0.0, filled(0.0)
        for j in range(i - i % LANES, size, LANES):
            lengths = ramp() + (j + 1 - i)
            distances = if_less(lengths, 1.5, 0.0, distances_from(x, kind, origin + i, origin + j))
            columns = load(sums, j) + distances
            store(sums, j, columns)
            store(out, (i, j), (running_total(columns) + before) * factor / lengths)
            before, across = before + total(columns), across + distances
        onward[origin + i] = total(across)


@kernel
def _tiles_to(tiles: Indices, anchor: int, factor: float, within: Floats, later: Floats, out: Floats) -> None:
    size = out.shape[1]
    for row in range(len(tiles)):
        for j in range(0, size, LANES):
            first = tiles[row] * size + j
            pairs = load(within, first) + later[tiles[row], size]
            store(out, (row, j), pairs * factor / ((anchor - first) - ramp()))
