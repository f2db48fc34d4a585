"""uLSIF and RuLSIF: θ = max(0, (H + λI)⁻¹ h), and the Pearson divergence h·θ − θᵀHθ/2 − 1/2.

H slides with the windows. Eight systems are then solved at once, one in each lane, since one alone is too small
to fill the vector units. They are kept as lower triangles, row after row, with h as a last row.
"""

import numpy as np

from sustat.kernels.compile import kernel
from sustat.kernels.detect.arrays import Floats, Indices
from sustat.kernels.detect.gaussian import Windows, centre_places, embed, gaussian_band
from sustat.kernels.detect.lanes import LANES, fma, load, splat, sqrt, store, where_less

BLOCK = 4  # rows that the factorisation takes at a time


def fit(numerator: Floats, denominator: Floats, mix: float, ridges: Floats) -> Floats:
    """θ as (ridges, centres), from the basis on each sample as (points, centres)."""
    centres = numerator.shape[1]
    gram = mix / len(numerator) * (numerator.T @ numerator)
    gram += (1 - mix) / len(denominator) * (denominator.T @ denominator)
    system = np.concatenate([gram[np.tri(centres, dtype=bool)], numerator.mean(axis=0)])
    weights = []
    for first in range(0, len(ridges), LANES):
        systems, room = _workspace(centres)
        systems[: len(system)] = system[:, np.newaxis]
        room[-1] = np.resize(ridges[first:], LANES)
        _solve(systems, room, centres)
        weights.append(room[:centres].T)
    return np.concatenate(weights)[: len(ridges)]


def sliding_scores(
    values: Floats, shape: Windows, sigma: float, ridge: float, mix: float, stride: int = 1
) -> Floats:
    """The divergences of both directions, added, at every `stride`-th position that has both windows."""
    vectors = embed(values, shape.embedding)
    count, (window, _, centres) = vectors.shape[1], shape
    places = centre_places(count, window, centres)
    places = places[places < count]
    radius = shape.reach + window
    first = -(-np.maximum(np.arange(count) - radius, 0) * centres // window)
    band = gaussian_band(vectors, vectors[:, places], sigma, first, 2 * radius * centres // window + 2)
    scores = np.zeros((len(values) - 2 * shape.reach) // stride + 1)
    for own, other in ((0, shape.reach), (shape.reach, 0)):
        systems, room = _workspace(centres)
        room[-1] = ridge
        sums = np.zeros((centres + 1, 2 * centres + 4 * LANES))
        _slide(band, first, own, other, window, mix, stride, sums, systems, room, scores)
    return scores


def _workspace(centres: int) -> tuple[Floats, Floats]:
    """The systems, with spare rows to fill the last block; and room for θ, h, 1/diagonal, score and λ."""
    rows = centres + BLOCK
    return _aligned(rows * (rows + 1) // 2), _aligned(3 * centres + 2)


def _aligned(rows: int) -> Floats:
    """Zeros, each row of which is one cache line."""
    block = np.zeros((rows + 1) * LANES)
    skip = -block.ctypes.data // 8 % LANES
    return block[skip : skip + rows * LANES].reshape(rows, LANES)


@kernel
def _slide(
    band: Floats,
    first: Indices,
    own: int,
    other: int,
    window: int,
    mix: float,
    stride: int,
    sums: Floats,
    systems: Floats,
    room: Floats,
    scores: Floats,
) -> None:
    """Row `c % centres` of `sums` holds H between centre c and those up to it, and the last row holds h."""
    centres = len(sums) - 1
    own_weight, other_weight = mix / window, (1.0 - mix) / window
    known = 0  # centres below this have their rows
    for start in range((len(scores) - 1) * stride + 1):
        lowest = ((start + own) * centres + window - 1) // window
        if start:
            leaving = (start + own - 1, start + other - 1)
            _move_windows(band, first, leaving, window, own_weight, other_weight, lowest, known, sums)
        for centre in range(max(known, lowest), lowest + centres):
            starts = (start + own, start + other)
            _add_centre(band, first, starts, window, own_weight, other_weight, lowest, centre, sums)
        known = lowest + centres
        if start % stride == 0:
            index = start // stride
            _copy_to_lane(sums, lowest, systems, index % LANES)
            if index % LANES == LANES - 1 or index == len(scores) - 1:
                _solve(systems, room, centres)
                for lane in range(index % LANES + 1):
                    scores[index - index % LANES + lane] += room[3 * centres, lane]


@kernel
def _move_windows(
    band: Floats,
    first: Indices,
    leaving: tuple[int, int],
    window: int,
    own_weight: float,
    other_weight: float,
    lowest: int,
    known: int,
    sums: Floats,
) -> None:
    """One vector leaves each window and one enters: four updates of rank one."""
    centres = len(sums) - 1
    a, b, c, d = leaving[0], leaving[0] + window, leaving[1], leaving[1] + window
    at_a, at_b, at_c, at_d = lowest - first[a], lowest - first[b], lowest - first[c], lowest - first[d]
    row = lowest % centres
    for place in range(known - lowest):
        by_a, by_b = splat(-own_weight * band[a, at_a + place]), splat(own_weight * band[b, at_b + place])
        by_c, by_d = splat(-other_weight * band[c, at_c + place]), splat(other_weight * band[d, at_d + place])
        sums[centres, row] += (band[b, at_b + place] - band[a, at_a + place]) / window
        for column in range(0, place + 1, LANES):
            entry = load(sums, row, centres - 1 - place + column)
            entry = fma(by_a, load(band, a, at_a + column), entry)
            entry = fma(by_b, load(band, b, at_b + column), entry)
            entry = fma(by_c, load(band, c, at_c + column), entry)
            entry = fma(by_d, load(band, d, at_d + column), entry)
            store(sums, row, centres - 1 - place + column, entry)
        row = row + 1 if row + 1 < centres else 0


@kernel
def _add_centre(
    band: Floats,
    first: Indices,
    starts: tuple[int, int],
    window: int,
    own_weight: float,
    other_weight: float,
    lowest: int,
    centre: int,
    sums: Floats,
) -> None:
    centres, place = len(sums) - 1, centre - lowest
    row, mass = centre % centres, 0.0
    for column in range(0, place + 1, 4 * LANES):
        a = b = c = d = splat(0.0)
        mass = 0.0
        for offset in range(window):
            near, far = starts[0] + offset, starts[1] + offset
            at_near, at_far = lowest - first[near], lowest - first[far]
            mass += band[near, at_near + place]
            by_near = splat(own_weight * band[near, at_near + place])
            by_far = splat(other_weight * band[far, at_far + place])
            at_near, at_far = at_near + column, at_far + column
            a = fma(by_near, load(band, near, at_near), fma(by_far, load(band, far, at_far), a))
            b = fma(by_near, load(band, near, at_near + 8), fma(by_far, load(band, far, at_far + 8), b))
            c = fma(by_near, load(band, near, at_near + 16), fma(by_far, load(band, far, at_far + 16), c))
            d = fma(by_near, load(band, near, at_near + 24), fma(by_far, load(band, far, at_far + 24), d))
        at = centres - 1 - place + column
        store(sums, row, at, a)
        store(sums, row, at + 8, b)
        store(sums, row, at + 16, c)
        store(sums, row, at + 24, d)
    sums[centres, row] = mass / window


@kernel
def _copy_to_lane(sums: Floats, lowest: int, systems: Floats, lane: int) -> None:
    centres = len(sums) - 1
    row, at = lowest % centres, 0
    for place in range(centres):
        for column in range(place + 1):  # unsigned indices spare the test for a negative one
            entry = sums[np.uint64(row), np.uint64(centres - 1 - place + column)]
            systems[np.uint64(at + column), np.uint64(lane)] = entry
        at += place + 1
        systems[centres * (centres + 1) // 2 + place, lane] = sums[centres, row]
        row = row + 1 if row + 1 < centres else 0


@kernel
def _factorise(systems: Floats, room: Floats, centres: int) -> None:
    """Cholesky's L of H + λI in place, four rows by two columns at a time. Row h becomes L⁻¹h."""
    zero, one, ridge = splat(0.0), splat(1.0), load(room, 3 * centres + 1, 0)
    for top in range(0, centres + 1, BLOCK):
        r0 = top * (top + 1) // 2
        r1, r2, r3 = r0 + top + 1, r0 + 2 * top + 3, r0 + 3 * top + 6
        for column in range(0, top, 2):
            left = column * (column + 1) // 2
            right = left + column + 1
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = zero
            for inner in range(column):
                p, q = load(systems, left + inner, 0), load(systems, right + inner, 0)
                x0, x1 = load(systems, r0 + inner, 0), load(systems, r1 + inner, 0)
                x2, x3 = load(systems, r2 + inner, 0), load(systems, r3 + inner, 0)
                a0, a1, a2, a3 = fma(x0, p, a0), fma(x1, p, a1), fma(x2, p, a2), fma(x3, p, a3)
                b0, b1, b2, b3 = fma(x0, q, b0), fma(x1, q, b1), fma(x2, q, b2), fma(x3, q, b3)
            p, q = load(room, 2 * centres + column, 0), load(room, 2 * centres + column + 1, 0)
            between = load(systems, right + column, 0)
            for at, a, b in ((r0, a0, b0), (r1, a1, b1), (r2, a2, b2), (r3, a3, b3)):
                entry = (load(systems, at + column, 0) - a) * p
                store(systems, at + column, 0, entry)
                store(
                    systems,
                    at + column + 1,
                    0,
                    (load(systems, at + column + 1, 0) - fma(entry, between, b)) * q,
                )
        for column in range(top, min(top + BLOCK, centres)):
            left = column * (column + 1) // 2
            a0 = a1 = a2 = a3 = zero
            for inner in range(column):  # rows above the diagonal get sums too, which go unused
                p = load(systems, left + inner, 0)
                a0, a1 = fma(load(systems, r0 + inner, 0), p, a0), fma(load(systems, r1 + inner, 0), p, a1)
                a2, a3 = fma(load(systems, r2 + inner, 0), p, a2), fma(load(systems, r3 + inner, 0), p, a3)
            p = zero
            for at, a in ((r0, a0), (r1, a1), (r2, a2), (r3, a3)):
                rest = load(systems, at + column, 0) - a
                if at == left:
                    root = sqrt(where_less(rest, zero, zero, rest) + ridge)
                    p = one / root
                    store(systems, at + column, 0, root)
                    store(room, 2 * centres + column, 0, p)
                elif at > left:
                    store(systems, at + column, 0, rest * p)
        for at in range(max(r0, (centres + 1) * (centres + 2) // 2), r3 + top + BLOCK):
            store(systems, at, 0, zero)


@kernel
def _solve(systems: Floats, room: Floats, centres: int) -> None:
    """Put θ and the divergence in `room`."""
    zero, last = splat(0.0), centres * (centres + 1) // 2
    for place in range(centres):
        store(room, centres + place, 0, load(systems, last + place, 0))
    _factorise(systems, room, centres)
    # Back substitution by rows. Once a row's θ is known, its slot in the last row gathers Lᵀθ instead.
    gain = squares = zero
    for place in range(centres):
        store(room, place, 0, load(systems, last + place, 0))
        store(systems, last + place, 0, zero)
    for place in range(centres - 1, -1, -1):
        at = place * (place + 1) // 2
        free = load(room, place, 0) * load(room, 2 * centres + place, 0)
        negated, theta = zero - free, where_less(zero, free, free, zero)
        for column in range(place + 1):
            entry = load(systems, at + column, 0)
            store(room, column, 0, fma(negated, entry, load(room, column, 0)))
            store(systems, last + column, 0, fma(theta, entry, load(systems, last + column, 0)))
        store(room, place, 0, theta)
        gain, squares = fma(theta, load(room, centres + place, 0), gain), fma(theta, theta, squares)
    quadratic = zero - squares * load(room, 3 * centres + 1, 0)
    for place in range(centres):
        entry = load(systems, last + place, 0)
        quadratic = fma(entry, entry, quadratic)
    store(room, 3 * centres, 0, gain - splat(0.5) * (quadratic + splat(1.0)))
