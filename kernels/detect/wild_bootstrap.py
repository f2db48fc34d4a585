"""The dependent wild bootstrap of NP-MOJO: M(s, t) weighted by W_s W_t, for a Gaussian AR(1) process W."""

import math

import numpy as np
from numpy.typing import NDArray

from sustat.kernels.compile import kernel
from sustat.kernels.detect.arrays import Floats
from sustat.kernels.detect.lanes import LANES, fma, load, splat, store, where_less

GROUP = 5 * LANES  # replicates that share one pass over M, and one seed


def multipliers(rng: np.random.Generator, count: int, memory: float) -> Floats:
    """(count, GROUP) of unit variance, with the correlation exp(−distance / memory)."""
    draws = rng.standard_normal((count, GROUP))
    _smooth(draws, math.exp(-1 / memory))
    return draws


def centred_variance(width: int, memory: float) -> float:
    """What is left of the multipliers' variance, once their mean over a window is taken off."""
    distances = np.arange(1, width)
    return 1 - (width + 2 * float(((width - distances) * np.exp(-distances / memory)).sum())) / width**2


def maxima(cells: NDArray[np.float32], weights: Floats, centred: bool = True) -> Floats:
    """For each replicate, the highest weighted sum over a square; `centred` takes off W's mean over it."""
    highest = np.full((1, GROUP), -np.inf)
    _slide(cells, weights, float(centred), np.empty((1, GROUP)), np.zeros((3, GROUP)), highest)
    return np.asarray(2 * highest[0])


@kernel
def _smooth(draws: Floats, coefficient: float) -> None:
    keep, fresh = splat(coefficient), splat(math.sqrt(1 - coefficient**2))
    for row in range(1, len(draws)):
        for at in range(0, GROUP, LANES):
            store(draws, row, at, fma(keep, load(draws, row - 1, at), fresh * load(draws, row, at)))


@kernel
def _weigh(cells: NDArray[np.float32], weights: Floats, row: int, backward: bool, into: Floats) -> float:
    """Put a column (`backward`) or a row of the band, times the weights, in `into[0]`. Returns its plain sum."""
    a = b = c = d = e = splat(0.0)
    plain = 0.0
    for distance in range(min(cells.shape[1], row + 1) if backward else cells.shape[1]):
        other = row - distance if backward else row + distance
        value = np.float64(cells[np.uint64(min(row, other)), np.uint64(distance)])
        plain += value
        entry = splat(value)
        a, b = fma(entry, load(weights, other, 0), a), fma(entry, load(weights, other, 8), b)
        c, d = fma(entry, load(weights, other, 16), c), fma(entry, load(weights, other, 24), d)
        e = fma(entry, load(weights, other, 32), e)
    for place, sums in enumerate((a, b, c, d, e)):
        store(into, 0, place * LANES, sums)
    return plain


@kernel
def _slide(
    cells: NDArray[np.float32], weights: Floats, centring: float, line: Floats, state: Floats, highest: Floats
) -> None:
    """`state` holds the square's sums of M W_s W_t and of M (W_s + W_t), and the window's sum of W."""
    width, plain = cells.shape[1], 0.0
    for newest in range(len(cells)):
        for row, sign in ((newest - width, -1.0), (newest, 1.0)):
            if row < 0:
                continue
            bare = _weigh(cells, weights, row, sign > 0, line)
            plain += sign * bare
            for at in range(0, GROUP, LANES):
                own, weighted, signs = load(weights, row, at), load(line, 0, at), splat(sign)
                store(state, 0, at, fma(signs * own, weighted, load(state, 0, at)))
                store(state, 1, at, fma(signs, fma(own, splat(bare), weighted), load(state, 1, at)))
                store(state, 2, at, fma(signs, own, load(state, 2, at)))
        if newest >= width - 1:
            for at in range(0, GROUP, LANES):
                mean = load(state, 2, at) * splat(centring / width)
                value = fma(mean, mean * splat(plain) - load(state, 1, at), load(state, 0, at))
                best = load(highest, 0, at)
                store(highest, 0, at, where_less(best, value, value, best))
