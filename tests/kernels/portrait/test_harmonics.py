import math

import numpy as np
import pytest
from scipy.special import eval_gegenbauer, roots_gegenbauer, sph_harm_y

from sustat.kernels.portrait.harmonics import count_harmonics, harmonics


def unit_vectors(count, dimension, seed=0):
    points = np.random.default_rng(seed).normal(size=(count, dimension))
    points = np.vstack([points, np.eye(dimension), -np.eye(dimension)])  # the poles too
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def quadrature(dimension, degree):
    """Exact on the sphere for polynomials of twice the degree."""
    angles = np.linspace(0, 2 * np.pi, 2 * degree + 1, endpoint=False)
    points, weights = np.column_stack([np.cos(angles), np.sin(angles)]), np.full(len(angles), angles[1])
    for size in range(3, dimension + 1):
        heights, shares = roots_gegenbauer(degree + 1, size / 2 - 1)
        points = np.vstack(
            [np.column_stack([points * np.sqrt(1 - h * h), np.full(len(points), h)]) for h in heights]
        )
        weights = np.outer(shares, weights).ravel()
    return points, weights


@pytest.mark.parametrize(
    ("dimension", "degree", "count"),
    [(3, 10, 121), (4, 6, 140), (5, 3, 50), (6, 4, 182), (7, 3, 112), (8, 2, 44)],
)
def test_orthonormal(dimension, degree, count):
    points, weights = quadrature(dimension, degree)
    values = harmonics(points, degree)
    assert count_harmonics(dimension, degree) == count
    np.testing.assert_allclose((values.T * weights) @ values, np.eye(count), atol=1e-11)


def test_three_dimensions_are_scipys():
    points, expected = unit_vectors(40, 3), []
    polar, around = np.arccos(points[:, 2]), np.arctan2(points[:, 1], points[:, 0])
    for degree in range(13):
        expected.append(sph_harm_y(degree, 0, polar, around).real)
        for order in range(1, degree + 1):
            value = (-1) ** order * np.sqrt(2) * sph_harm_y(degree, order, polar, around)
            expected += [value.real, value.imag]
    np.testing.assert_allclose(harmonics(points, 12), np.transpose(expected), atol=1e-12)


@pytest.mark.parametrize("dimension", [3, 4, 5, 6, 7])
def test_each_degree_obeys_the_addition_theorem(dimension):
    points, order = unit_vectors(10, dimension), dimension / 2 - 1
    values, area = harmonics(points, 4), 2 * np.pi ** (dimension / 2) / math.gamma(dimension / 2)
    for degree in range(1, 5):
        block = values[:, count_harmonics(dimension, degree - 1) : count_harmonics(dimension, degree)]
        zonal = (degree + order) / order / area * eval_gegenbauer(degree, order, points @ points.T)
        np.testing.assert_allclose(block @ block.T, zonal, atol=1e-11)
