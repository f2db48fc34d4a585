from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit
from scipy.stats import norm
from sklearn.linear_model import BayesianRidge

from benchmarks.models_quality import synthetic_clustering
from sustat.kernels.forecast import medoids
from sustat.kernels.forecast.fitting import fit_transform, posterior, standard_errors
from sustat.kernels.forecast.shapes import IDENTITY, SHAPES, Shape, normalised

T = np.linspace(0, 1, 80)
W = np.array([0.3, -0.5, 1.0, 7.0, 0.5, 16.0])
WAVES = SHAPES["waves"]


def test_the_posterior_of_a_linear_model_is_bayesian_ridge():
    y = 1 - 2 * T + np.random.default_rng(0).normal(0, 0.4, len(T))
    fit = posterior(SHAPES["cubic"], T, y[None], IDENTITY[None], np.zeros(4))
    flat = dict.fromkeys(["alpha_1", "alpha_2", "lambda_1", "lambda_2"], 0)
    peer = BayesianRidge(fit_intercept=False, tol=1e-10, **flat).fit(np.vander(T, 4, increasing=True), y)
    np.testing.assert_allclose(
        [fit.prior_precision, fit.noise_precision], [peer.lambda_, peer.alpha_], rtol=0.02
    )
    np.testing.assert_allclose(fit.mean, peer.coef_, atol=0.01)
    np.testing.assert_allclose(fit.covariance, peer.sigma_, rtol=0.03, atol=1e-3)


@pytest.mark.parametrize("name", SHAPES)
def test_gradients_are_those_of_differences(name):
    shape = SHAPES[name]
    w = W[: len(shape.start(T, np.sin(T)))]
    np.testing.assert_allclose(
        shape.by_parameters(T, w), Shape(shape.function, None).by_parameters(T, w), atol=1e-5
    )


def test_all_four_transforms_are_recovered_and_fixed_ones_stay():
    theta = np.array([1.4, 0.03, 1.08, -2.0])
    y = WAVES.transformed(T, W, theta[None])[0]
    np.testing.assert_allclose(
        fit_transform(WAVES, T, y, W, IDENTITY, np.full(4, np.inf), 1.0), theta, atol=1e-4
    )
    found = fit_transform(WAVES, T, y, W, IDENTITY, np.array([0, 0, 0, np.inf]), 1.0)
    np.testing.assert_allclose(found, [1, 0, 1, np.mean(y - WAVES.function(T, W))], atol=1e-6)


def test_normalising_moves_the_mean_transform_into_the_model():
    theta = IDENTITY + np.random.default_rng(0).uniform(0, 0.5, (5, 4))
    centred = normalised(theta, np.ones(4, bool))
    np.testing.assert_allclose(centred.mean(axis=0), IDENTITY, atol=1e-12)
    absorbing = Shape(lambda t, w: WAVES.transformed(t, w, theta.mean(axis=0)[None])[0], None)
    np.testing.assert_allclose(
        absorbing.transformed(T, W, centred), WAVES.transformed(T, W, theta), atol=1e-12
    )


def test_standard_errors_allow_for_the_shifts():
    def both(_, w, first, second):
        return np.concatenate([w * (T - first), w * (T - second)])

    y = both(None, 5, 0, 0.3) + np.random.default_rng(0).normal(0, 0.3, 2 * len(T))
    (w, *shifts), covariance = curve_fit(both, None, y, [5, 0, 0.3])
    shape, theta = Shape(lambda t, w: w[0] * t, None), np.array([[1, shift, 1, 0] for shift in shifts])
    fit = posterior(shape, T, y.reshape(2, -1), theta, np.array([w]))
    (error,) = standard_errors(shape, T, theta, np.array([0, np.inf, 0, 0]), fit)
    assert error == pytest.approx(np.sqrt(covariance[0, 0]), rel=0.02)


@pytest.mark.parametrize(
    ("mean", "deviation", "slack"), [(0, 1, 0), (0.5, 1, 0.01), (1, 1.2, 0.05), (9, 1, 1)]
)
def test_jensen_shannon_bounds_the_integral_and_is_tight_where_they_overlap(mean, deviation, slack):
    x = np.linspace(-10, 20, 6001)
    p, q = norm.pdf(x), norm.pdf(x, mean, deviation)
    exact = np.sqrt(np.trapezoid(p * np.log(2 * p / (p + q)) + q * np.log(2 * q / (p + q)), x) / 2)
    found = medoids.jensen_shannon(np.array([[0.0], [mean]]), np.array([[[1.0]], [[deviation**2]]]))
    assert found[0, 1] == found[1, 0]
    assert exact - 1e-7 <= found[0, 1] <= exact * (1 + slack) + 1e-7


@given(st.lists(st.integers(0, 6), min_size=3, max_size=8), st.integers(1, 3))
def test_medoids_are_the_best_of_all_sets(places, count):
    distances = np.abs(np.subtract.outer(places, places)).astype(float)
    labels, squares = medoids.k_medoids(distances, count), distances**2
    cost = sum(squares[np.ix_(labels == one, labels == one)].sum(axis=1).min() for one in range(count))
    assert cost == min(
        squares[list(one)].min(axis=0).sum() for one in combinations(range(len(places)), count)
    )
    assert list(dict.fromkeys(labels)) == list(range(count))


def test_many_stretches_are_clustered_by_swaps():
    labels = np.arange(200) % 4
    places = 10 * labels + np.random.default_rng(0).normal(size=200)
    assert medoids.k_medoids(np.abs(np.subtract.outer(places, places)), 4).tolist() == labels.tolist()


@pytest.mark.parametrize(("power", "algorithm"), [(1, "a"), (1, "b"), (2, "b")])
def test_the_papers_clusters_are_found(power, algorithm):
    assert sum(synthetic_clustering(power, algorithm, seed)[1] for seed in range(100, 105)) >= 4
