"""Chernoff-equivalent aggregation: the SUS of several fragments together, from their own SUS values."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sustat.kernels.compile import kernel

Floats = NDArray[np.float64]


def aggregated(sus: Floats, pairs: NDArray[Any]) -> tuple[Floats, Floats]:
    """The Chernoff and the harmonic form over the last axis, each fragment weighted by its pairs."""
    shape = (math.prod(sus.shape[:-1]), sus.shape[-1])
    forms = np.empty((2, shape[0]))
    _aggregate(
        np.ascontiguousarray(sus).reshape(shape), np.ascontiguousarray(pairs, np.int64).reshape(shape), forms
    )
    return forms[0].reshape(sus.shape[:-1]), forms[1].reshape(sus.shape[:-1])


@kernel
def level_of_exponent(exponent: float) -> float:
    """R(a) = W(a)/a, the root of exp(−aρ) = ρ, by Newton's method on w = W(a)."""
    if exponent == 0 or exponent == np.inf:
        return 1.0 if exponent == 0 else 0.0
    w = math.log1p(exponent)
    for _ in range(8):
        w *= (1 + math.log(exponent / w)) / (1 + w)
    return math.exp(-w)


@kernel
def _aggregate(sus: Floats, pairs: NDArray[np.int64], forms: Floats) -> None:
    for row in range(len(sus)):
        weight = exponents = reciprocals = 0.0
        for fragment in range(sus.shape[1]):
            if pairs[row, fragment] > 0:
                share = pairs[row, fragment] / sus[row, fragment]
                weight += pairs[row, fragment]
                exponents -= share * np.log(sus[row, fragment])
                reciprocals += share
        forms[0, row] = level_of_exponent(exponents / weight) if weight else np.nan
        forms[1, row] = weight / reciprocals
