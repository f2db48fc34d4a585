import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import kolmogorov

from sustat.kernels.sus.chernoff import aggregated
from sustat.kernels.sus.extremes import extremes_if_finite
from sustat.kernels.sus.grid import automatic_bins
from sustat.kernels.sus.level import level_and_pairs, level_of_histogram, stationary_level
from tests import naive_sus as naive


@settings(max_examples=500)
@given(st.integers(1, 3000), st.floats(0, 1) | st.just(np.nan), st.data())
def test_level_equals_the_sorted_definition(window, guess, data):
    highest = data.draw(st.integers(0, window))
    counts = np.array(data.draw(st.lists(st.integers(-1, highest), max_size=90)), np.int32)
    expected = naive.level(counts, window), np.sum(counts >= 0)
    np.testing.assert_equal(level_and_pairs(counts, window, guess), expected)
    np.testing.assert_equal(level_of_histogram(np.bincount(counts + 1, minlength=window + 2)), expected)


TABLE = {300: 0.09994, 500: 0.08020, 1000: 0.05931, 2000: 0.04372, 3000: 0.03653, 4000: 0.03214}
TABLE |= {5000: 0.02909, 10000: 0.02131, 50000: 0.01027}


@pytest.mark.parametrize(("window", "level"), TABLE.items())
def test_stationary_level_matches_the_published_values(window, level):
    assert stationary_level(window) == pytest.approx(level, abs=5e-6)


@pytest.mark.parametrize("window", [1, 2, 7, 100, 10**6, 2**53])
def test_stationary_level_solves_its_equation(window):
    level = stationary_level(window)
    assert kolmogorov(level * np.sqrt(window / 2)) == pytest.approx(level, rel=1e-11)


@given(st.lists(st.tuples(st.sampled_from([0.0, 1.0]) | st.floats(1e-9, 1), st.integers(0, 50)), min_size=1))
def test_chernoff_forms_equal_their_formulas(fragments):
    sus, pairs = (np.array(column) for column in zip(*fragments, strict=True))
    sus[pairs == 0] = np.nan
    np.testing.assert_allclose(aggregated(sus, pairs), naive.chernoff(sus, pairs), rtol=1e-12)


@settings(max_examples=200)
@given(naive.series(least=1, most=20_000))
def test_extremes_equal_numpy(x):
    x = x + x.dtype.type(0)  # -0.0 and 0.0 are one value
    expected = (
        (x.min(), x.max(), np.sum(x == x.min()), np.sum(x == x.max())) if np.isfinite(x).all() else None
    )
    assert extremes_if_finite(x) == expected


@pytest.mark.parametrize("shape", ["noise", "walk", "rounded", "heavy tails", "sine"])
def test_automatic_bins_from_stretches_equal_those_of_the_whole(shape):
    random = np.random.default_rng(3)
    x = np.sin(np.arange(20_001) / 30) if shape == "sine" else naive.SHAPES[shape](random, 20_001)
    x[[5, 900]] = np.nan, np.inf
    finite = x[np.isfinite(x)]
    stretches = [x[first : first + 3001] for first in range(0, len(x), 3000)]
    assert automatic_bins(lambda: stretches, len(x), finite.min(), finite.max()) == naive.automatic_bins(x)
