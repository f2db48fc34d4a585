"""The density-ratio kernels against their definitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from sustat.kernels.detect import gaussian, kliep, least_squares, trained, validation
from sustat.kernels.detect.gaussian import Windows


def basis(points, centres, sigma):
    squares = ((points[:, np.newaxis] - centres) ** 2).sum(axis=2)
    return np.exp(np.maximum(-squares / (2 * sigma**2), gaussian.FLOOR))


def weights(own, other, mix, ridge):
    gram = mix * own.T @ own / len(own) + (1 - mix) * other.T @ other / len(other)
    return np.maximum(0, np.linalg.solve(gram + ridge * np.eye(len(gram)), own.mean(axis=0)))


def pearson(own, other, mix, ridge):
    theta = weights(own, other, mix, ridge)
    ratio, other_ratio = own @ theta, other @ theta
    return -mix / 2 * np.mean(ratio**2) - (1 - mix) / 2 * np.mean(other_ratio**2) + ratio.mean() - 0.5


def kullback(own, other):
    return np.log(own @ kliep.fit(own.T, other.mean(axis=0))).mean()


def slow_scores(x, shape, sigma, divergence):
    vectors = np.array([x[at : at + shape.embedding].ravel() for at in range(len(x) - shape.embedding + 1)])
    places, scores = gaussian.centre_places(len(vectors), shape.window, shape.centres), []
    for start in range(len(x) - 2 * shape.reach + 1):
        scores.append(0.0)
        for own, other in ((start, start + shape.reach), (start + shape.reach, start)):
            centres = vectors[places[(own <= places) & (places < own + shape.window)]]
            assert len(centres) == shape.centres
            scores[-1] += divergence(
                *(basis(vectors[at : at + shape.window], centres, sigma) for at in (own, other))
            )
    return np.array(scores)


@st.composite
def cases(draw):
    window, rng = draw(st.integers(2, 19)), np.random.default_rng(draw(st.integers(0, 999)))
    shape = Windows(window, draw(st.integers(1, 4)), draw(st.one_of(st.just(window), st.integers(1, window))))
    x = rng.standard_t(3, (2 * shape.reach + draw(st.integers(0, 45)), draw(st.integers(1, 3))))
    x[5 : draw(st.integers(0, 40))] = 1.0
    return x.round(draw(st.sampled_from([0, 6]))), shape, draw(st.sampled_from([0.3, 1.0, 8.0]))


@settings(max_examples=60)
@given(cases(), st.sampled_from([0.0, 0.1, 0.5]), st.sampled_from([0.01, 1.0]), st.integers(1, 3))
def test_sliding_least_squares_equals_a_fit_at_each_position(case, mix, ridge, stride):
    x, shape, sigma = case
    expected = slow_scores(x, shape, sigma, lambda own, other: pearson(own, other, mix, ridge))[::stride]
    sigmas = np.full(-(-len(expected) // shape.window), sigma)
    found = least_squares.sliding_scores(x, shape, sigmas, shape.window, stride, ridge, mix)
    np.testing.assert_allclose(found, expected, atol=1e-9)


@settings(max_examples=40)
@given(cases(), st.integers(1, 3))
def test_sliding_kliep_equals_a_fit_at_each_position(case, stride):
    x, shape, sigma = case
    expected = slow_scores(x, shape, sigma, kullback)[::stride]
    found = kliep.sliding_scores(x, shape, np.array([sigma]), len(expected), stride)
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_each_stretch_takes_its_own_width():
    x, shape = np.random.default_rng(0).standard_normal((70, 1)), Windows(8, 2, 8)
    sigmas = np.resize([0.5, 0.5, 2.0], 11)
    for found, divergence in (
        (
            least_squares.sliding_scores(x, shape, sigmas, 5, 1, 0.1, 0.1),
            lambda *pair: pearson(*pair, 0.1, 0.1),
        ),
        (kliep.sliding_scores(x, shape, sigmas, 5, 1), kullback),
    ):
        narrow, wide = (slow_scores(x, shape, sigma, divergence) for sigma in (0.5, 2.0))
        np.testing.assert_allclose(found, np.where(np.repeat(sigmas, 5)[:53] < 1, narrow, wide), atol=1e-7)


@given(
    st.integers(0, 999), st.integers(1, 60), st.sampled_from([0.05, 0.5, 3.0, 100.0]), st.sampled_from([0, 6])
)
def test_kliep_meets_the_conditions_of_the_optimum(seed, count, sigma, decimals):
    rng = np.random.default_rng(seed)
    own, other = rng.standard_t(3, (60, 2)).round(decimals), rng.normal(0.5, 1.5, (45, 2)).round(decimals)
    matrix = basis(own, own[:count], sigma)
    means = np.maximum(basis(other, own[:count], sigma).mean(axis=0), kliep.LEAST_MEAN)
    theta = kliep.fit(matrix.T, means)
    assert theta.min() >= 0
    assert theta @ means == pytest.approx(1)
    assert ((matrix / (matrix @ theta)[:, np.newaxis]).mean(axis=0) / means).max() < 1 + 1e-8


def test_kliep_equals_a_general_optimiser():
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((40, 1)), rng.normal(0.5, 1.5, (50, 1))
    own, other = basis(x, x[:8], 0.6), basis(y, x[:8], 0.6)
    best = minimize(
        lambda theta: -np.log(own @ theta).mean(),
        np.ones(8),
        bounds=[(1e-12, None)] * 8,
        constraints={"type": "eq", "fun": lambda theta: (other @ theta).mean() - 1},
        tol=1e-12,
    )
    assert kullback(own, other) == pytest.approx(-best.fun, abs=1e-7)


def test_held_out_losses_use_neither_the_points_nor_the_centres_of_their_fold():
    rng = np.random.default_rng(0)
    x, y, ridges = rng.standard_normal((20, 2)), rng.normal(1, 1, (30, 2)), np.geomspace(0.01, 10, 9)
    squared, likelihood = np.zeros(9), 0.0
    for fold in range(5):
        held, other_held = np.arange(20) // 4 == fold, np.arange(30) // 6 == fold
        own, other = basis(x, x[~held], 0.9), basis(y, x[~held], 0.9)
        for place, ridge in enumerate(ridges):
            theta = weights(own[~held], other[~other_held], 0.2, ridge)
            ratio, other_ratio = own[held] @ theta, other[other_held] @ theta
            squared[place] += 0.1 * np.mean(ratio**2) + 0.4 * np.mean(other_ratio**2) - ratio.mean()
        likelihood -= np.log(own[held] @ kliep.fit(own[~held].T, other.mean(axis=0))).mean()
    np.testing.assert_allclose(validation.squared_losses(x.T, y.T, 0.9, ridges, 0.2, 20), squared / 5)
    assert validation.likelihood_loss(x.T, y.T, 0.9, 20) == pytest.approx(likelihood / 5, abs=1e-5)


@given(st.integers(0, 999), st.integers(1, 12), st.integers(1, 30), st.integers(0, 50))
def test_the_trained_statistic_is_the_sum_less_its_mean_before(seed, window, history, extra):
    rng = np.random.default_rng(seed)
    x, centres, theta = (
        rng.standard_t(2, (window + history + extra, 2)),
        rng.standard_normal((3, 2)),
        rng.random(3),
    )
    logs = trained.log_ratios(x, centres, theta, 0.8, -9.0)
    np.testing.assert_allclose(logs, np.maximum(np.log(basis(x, centres, 0.8) @ theta), -9), atol=1e-12)
    sums = np.convolve(logs, np.ones(window), "valid")
    expected = [abs(sums[t] - sums[t - history : t].mean()) for t in range(history, len(sums))]
    np.testing.assert_allclose(trained.departures(logs, window, history), expected, atol=1e-6)
