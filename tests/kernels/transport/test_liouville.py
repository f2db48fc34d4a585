import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sustat.kernels.transport.liouville import transport

windows = st.lists(st.integers(-9, 9).map(float), min_size=1, max_size=40).map(np.array)


@given(windows, windows, st.integers(1, 12), st.integers(1, 9))
def test_the_scheme_carries_one_histogram_to_the_other(first, second, cells, steps):
    edges, velocity, speeds, density, paths = transport(first, second, cells, steps, 7)
    low, high = min(*first, *second), max(*first, *second)
    for window, found in ((first, density[0]), (second, density[-1])):
        place = [min(cells - 1, int((x - low) / ((high - low) or 1) * cells)) for x in window]
        assert_allclose(found, np.bincount(place, minlength=cells) / len(window))
    assert density.min() >= 0
    assert_allclose(density.sum(axis=1), 1)
    flux = np.cumsum(density[0] - density[-1])
    undefined = (density[0] == 0) & (np.abs(flux) > 1e-12)
    assert (np.isnan(velocity) == undefined).all()
    assert_allclose((velocity * density[0])[~undefined], flux[~undefined], atol=1e-12)
    for step in range(steps):
        moved = np.where(np.isnan(speeds[step]), flux / steps, speeds[step] * density[step])
        assert_allclose(density[step] - moved + np.r_[0, moved[:-1]], density[step + 1], atol=1e-12)
    for step in range(steps + 1) if high > low else ():
        quantiles = np.interp(paths[:, step], edges, np.r_[0, np.cumsum(density[step])])
        assert_allclose(quantiles, (np.arange(7) + 0.5) / 7, atol=1e-9)


def test_a_case_worked_by_hand():
    found = transport(np.array([0.0, 0, 0, 2]), np.array([0.0, 2, 2, 2]), 2, 2, 1)
    assert_allclose(found.velocity, [2 / 3, 0])
    assert_allclose(found.step_velocity, [[1 / 3, 0], [1 / 2, 0]])
    assert_allclose(found.trajectories, [[2 / 3, 1, 4 / 3]])


def test_infinities_lie_in_the_end_cells():
    found = transport(np.array([-np.inf, 0, 1]), np.array([np.inf, np.inf, 0]), 2, 1, 1)
    assert_allclose(found.density, [[2 / 3, 1 / 3], [1 / 3, 2 / 3]])
