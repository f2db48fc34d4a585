"""The median or mean of the non-zero squared distances between points that are near in time."""

import numpy as np

from sustat.kernels.compile import kernel, kernel_with
from sustat.kernels.detect.arrays import Floats

MOST_EXACT = 1 << 27  # pairs × coordinates; beyond that a random sample of pairs stands in
MOST_SAMPLED = 1 << 18
BRACKET_SAMPLE = 1 << 14


def typical_square(points: Floats, reach: int, rule: str, rng: np.random.Generator) -> float:
    """Over pairs of (coordinates, points) fewer than `reach` apart; 1 if all of them are equal."""
    points = np.array(points, order="C")
    count = points.shape[1]
    reach = min(reach, count)
    pairs = (reach - 1) * count - reach * (reach - 1) // 2
    if pairs * (len(points) + 2) > MOST_EXACT and len(sample := _sample(points, reach, MOST_SAMPLED, rng)):
        return float(np.median(sample) if rule == "median" else sample.mean())
    # One pass over all pairs keeps only those within a bracket that a sample puts around the median.
    sample = np.sort(_sample(points, reach, min(BRACKET_SAMPLE, pairs), rng))
    margin = int(2.5 * len(sample) ** 0.5) + 1
    low, high = (0.0, np.inf)
    if len(sample) > 4 * margin:
        low, high = sample[len(sample) // 2 - margin], sample[len(sample) // 2 + margin]
    found = _between(points, reach, pairs, rule, low, high)
    return found or _between(points, reach, pairs, rule, 0.0, np.inf)


def _sample(points: Floats, reach: int, size: int, rng: np.random.Generator) -> Floats:
    first = rng.integers(points.shape[1], size=size)
    second = first + rng.integers(1, reach, size=size)
    first, second = first[second < points.shape[1]], second[second < points.shape[1]]
    squares = np.zeros(len(first))
    for coordinate in points:
        squares += np.square(coordinate[first] - coordinate[second])
    return np.asarray(squares[squares > 0])


def _between(points: Floats, reach: int, pairs: int, rule: str, low: float, high: float) -> float:
    """The answer, or 0 where the median lies outside the bracket."""
    inside = np.empty(pairs + 1)  # only the pages that get filled take memory
    zeros, below, up_to_low, kept, up_to_high, total = _count(
        points, reach, low, high, np.empty(points.shape[1]), inside
    )
    if zeros == pairs:
        return 1.0
    if rule == "mean":
        return total / (pairs - zeros)
    middle = []
    for rank in ((zeros + pairs - 1) // 2, (zeros + pairs) // 2):
        if not below <= rank < up_to_high:
            return 0.0
        if up_to_low <= rank < up_to_low + kept:
            inside[:kept].partition(rank - up_to_low)
            middle.append(inside[rank - up_to_low])
        else:
            middle.append(low if rank < up_to_low else high)
    return float(sum(middle) / 2)


@kernel
def _squares(points: Floats, distance: int, squares: Floats) -> None:
    for index in range(len(squares)):
        squares[index] = 0.0
    for axis in range(len(points)):
        earlier, later = points[axis], points[axis, distance:]
        for index in range(len(squares)):
            squares[index] += (later[index] - earlier[index]) ** 2


@kernel_with(fastmath={"reassoc"})
def _count(
    points: Floats, reach: int, low: float, high: float, scratch: Floats, inside: Floats
) -> tuple[int, int, int, int, int, float]:
    zeros = below = up_to_low = kept = up_to_high = 0
    total = 0.0
    for distance in range(1, reach):
        squares = scratch[: len(scratch) - distance]
        _squares(points, distance, squares)
        for index in range(len(squares)):
            square = squares[index]
            total += square
            zeros += square == 0.0
            below += square < low
            up_to_low += square <= low
            up_to_high += square <= high
        for index in range(len(squares)):
            inside[np.uint64(kept)] = square = squares[index]
            kept += (low < square) & (square < high)
    return zeros, below, up_to_low, kept, up_to_high, total
