"""NP-MOJO's kernels against their definitions."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sustat.kernels.detect import bandwidth, mojo, wild_bootstrap
from sustat.kernels.detect.wild_bootstrap import GROUP


def gram(points, name, a):
    u = points[:, np.newaxis] - points
    return {
        "quad-exp": lambda: ((1 - u**2 / (2 * a)) * np.exp(-(u**2) / (4 * a))).prod(axis=2),
        "gauss": lambda: np.exp(-(a**2) * (u**2).sum(axis=2) / 2),
        "euclidean": lambda: -(np.linalg.norm(u, axis=2) ** a),
        "laplace": lambda: (1 / (1 + a**2 * u**2)).prod(axis=2),
        "sine": lambda: np.maximum(0, 1 - np.abs(u) / (2 * a)).prod(axis=2),
    }[name]()


def difference_matrix(x, scan, name, a):
    h = gram(np.hstack([x[: -scan.lag], x[scan.lag :]]) if scan.lag else x, name, a)
    early, late = slice(0, -scan.window), slice(scan.window, None)
    return h[early, early] + h[late, late] - h[early, late] - h[late, early]


def rough_series(seed, samples, channels):
    """With ties, a flat stretch and an outlier."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((samples, channels)).round(seed % 3)
    x[samples // 3 : samples // 2] = 0.5
    x[rng.integers(samples)] *= 300
    return x


@given(
    st.integers(0, 999),
    st.integers(4, 40),
    st.integers(0, 2),
    st.integers(0, 30),
    st.integers(1, 3),
    st.sampled_from(mojo.KERNELS),
    st.sampled_from([0.3, 1.0, 1.7]),
)
def test_the_statistic_is_the_mean_over_the_square(seed, window, lag, extra, channels, name, a):
    x, scan = rough_series(seed, 2 * window + extra, channels), mojo.Scan(window, lag)
    matrix, side = difference_matrix(x, scan, name, a), scan.points
    expected = [matrix[k : k + side, k : k + side].mean() for k in range(extra + 1)]
    forward, backward = np.empty(len(matrix)), np.zeros(len(matrix))
    for first in range(0, len(matrix), 7):
        rows = mojo.band_rows(x, scan, name, a, first, min(first + 7, len(matrix)))
        forward[first : first + 7] = rows.forward
        backward[first : first + len(rows.backward)] += rows.backward
    np.testing.assert_allclose(mojo.statistic(forward, backward, side), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("window", "lag", "cell"), [(20, 0, 1), (21, 2, 1), (300, 1, 2), (520, 3, 3)])
def test_replicates_weight_the_square_with_multipliers_centred_on_it(window, lag, cell):
    x, scan = rough_series(1, 2 * window + 25, 1), mojo.Scan(window, lag)
    assert scan.cell == cell
    matrix, side = difference_matrix(x, scan, "gauss", 0.7), scan.cells * cell
    cells = mojo.band_rows(x, scan, "gauss", 0.7, 0, len(matrix)).cells[: len(matrix) // cell]
    weights = wild_bootstrap.multipliers(np.random.default_rng(0), len(cells), 3.0)
    expected = []
    for k in range(0, len(cells) * cell - side + 1, cell):
        own = np.repeat(weights, cell, axis=0)[k : k + side]
        own = own - own.mean(axis=0)
        expected.append((own * (matrix[k : k + side, k : k + side] @ own)).sum(axis=0))
    maxima, means = wild_bootstrap.replicates(cells, weights, 4)
    np.testing.assert_allclose(maxima, np.maximum.reduceat(expected, range(0, len(expected), 4)), rtol=1e-4)
    np.testing.assert_allclose(means, np.mean(expected, axis=1), rtol=1e-4)


@pytest.mark.parametrize(("run", "agrees"), [(0, True), (1, False), (2, True)])
def test_the_peers_replicates_are_reproduced_but_for_its_late_mean(shared, run, agrees):
    case = json.loads((shared / "reference/npmojo_variance_bootstrap.json").read_text())
    x, (given, output) = np.array(case["input"]["x"]), case["runs"][run].values()
    scan, z = mojo.Scan(given["G"], given["lag"]), ((x - x.mean()) / x.std(ddof=1))[:, np.newaxis]
    name = given["kernel.f"].replace(".", "-")
    cells = mojo.band_rows(z, scan, name, output["kern_par"], 0, scan.rows(len(x))).cells
    weights = np.zeros((len(cells), GROUP))
    weights[:, :3] = np.transpose(output["first_multipliers"])
    maxima, _ = wild_bootstrap.replicates(cells, weights, len(x), centred="boot.method" not in given)
    assert np.allclose(maxima[0, :3] / scan.points**2, output["bootstrap_maxima"][:3], rtol=1e-6) == agrees


def test_multipliers_have_the_stated_law():
    weights = wild_bootstrap.multipliers(np.random.default_rng(0), 20_000, 5.0)
    assert weights.var() == pytest.approx(1, abs=0.02)
    assert (weights[5:] * weights[:-5]).mean() == pytest.approx(np.exp(-1), abs=0.02)
    centred = weights.reshape(-1, 20, GROUP).var(axis=1).mean()
    assert wild_bootstrap.centred_variance(20, 5.0) == pytest.approx(centred, abs=0.01)


def test_the_threshold_is_the_order_statistic_that_keeps_to_alpha():
    assert wild_bootstrap.upper_quantile(np.arange(1.0, 200), 0.05) == 190
    assert wild_bootstrap.upper_quantile(np.arange(1.0, 20), 0.05) == 19


@settings(max_examples=60)
@given(st.integers(0, 999), st.integers(2, 150), st.integers(2, 200), st.integers(1, 3))
def test_the_typical_square_is_exact(seed, samples, reach, channels):
    x = rough_series(seed, samples, channels)
    squares = np.concatenate([((x[d:] - x[:-d]) ** 2).sum(axis=1) for d in range(1, min(reach, samples))])
    for rule in ("median", "mean"):
        expected = getattr(np, rule)(squares[squares > 0]) if squares.any() else 1
        found = bandwidth.typical_square(x.T, reach, rule, np.random.default_rng(seed))
        assert found == pytest.approx(expected, rel=1e-12)


def test_a_bracket_that_misses_is_widened_and_a_long_series_is_sampled(monkeypatch):
    points, rng = np.random.default_rng(0).standard_normal((1, 2000)), np.random.default_rng(1)
    exact = bandwidth.typical_square(points, 300, "median", rng)
    for misleading in (np.linspace(5, 6, 1000), np.repeat([1e-9, 99], 500)):
        with monkeypatch.context() as patch:
            patch.setattr(bandwidth, "_sample", lambda *_, sample=misleading: sample)
            assert bandwidth.typical_square(points, 300, "median", rng) == exact
    monkeypatch.setattr(bandwidth, "MOST_EXACT", 1000)
    assert 0 < abs(bandwidth.typical_square(points, 300, "median", rng) / exact - 1) < 0.02
