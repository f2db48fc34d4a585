import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from sustat.kernels.forecast.arma import fit_arma, holdout_error, information_criteria
from sustat.kernels.forecast.local import RIDGES, _ridge_by_leaving_out
from sustat.kernels.forecast.neighbours import distances, nearest

SERIES = lfilter([1, 0.5], [1, -1.2, 0.5], np.random.default_rng(0).normal(size=3000))


@given(
    st.lists(st.sampled_from([0.0, 1.0, 2.0, -4.0, np.nan]), min_size=6, max_size=25),
    st.integers(1, 3),
    st.booleans(),
)
def test_distances_are_those_of_a_loop(values, ahead, any_level):
    x, prehistory, weights, expected = np.array(values), np.array([1.0, 0, 2]), np.array([1, 2, 4]) / 7, []
    for start in range(len(x) - 2 - ahead):
        apart = x[start : start + 3] - prehistory
        whole = not np.isnan(x[start : start + 3 + ahead]).any()
        expected.append((apart - any_level * (apart @ weights)) ** 2 @ weights if whole else np.inf)
    np.testing.assert_allclose(distances(x, prehistory, ahead, 0.5, any_level), expected, atol=1e-12)


def test_of_equally_near_stretches_the_latest_comes_first():
    assert nearest(np.array([1.0, np.inf, 0.0, 1.0]), 9).tolist() == [2, 3, 0]


def test_leaving_out_is_that_of_refitting():
    rng = np.random.default_rng(0)
    pasts, own = rng.normal(size=(12, 5)), rng.normal(size=5)
    futures = pasts[:, :2] + 0.5 * rng.normal(size=(12, 2))

    def ridge(rows, penalty, at):
        x, y = pasts[rows], futures[rows]
        centred = x - x.mean(0)
        return y.mean(0) + (at - x.mean(0)) @ np.linalg.solve(
            centred.T @ centred + penalty * np.eye(5), centred.T @ y
        )

    penalties, rows = RIDGES * pasts.var(axis=0).sum(), np.arange(12)
    errors = [
        sum(np.sum((ridge(rows != k, one, pasts[k]) - futures[k]) ** 2) for k in rows) for one in penalties
    ]
    error, value = _ridge_by_leaving_out(pasts, futures, own)
    assert error == pytest.approx(min(errors))
    np.testing.assert_allclose(value, ridge(rows, penalties[np.argmin(errors)], own))


@pytest.mark.parametrize(("p", "q"), [(3, 0), (2, 1), (0, 2)])
def test_forecasts_are_those_of_statsmodels_with_the_same_parameters(p, q):
    model = fit_arma(SERIES, p, q)
    peer = ARIMA(SERIES, order=(p, 0, q), trend="n").filter([*-model.ar[1:], *model.ma[1:], 1.0])
    np.testing.assert_allclose(
        model.forecast(SERIES, model.innovations(SERIES), 9), peer.forecast(9), atol=1e-5
    )


def test_the_true_orders_give_the_true_parameters_and_noise():
    model = fit_arma(SERIES, 2, 1)
    np.testing.assert_allclose([*model.ar, *model.ma], [1, -1.2, 0.5, 1, 0.5], atol=0.06)
    assert holdout_error(SERIES, 2, 1, 1) == pytest.approx(1, abs=0.1)
    assert holdout_error(SERIES, 2, 1, 200) == pytest.approx(SERIES[2000:].var(), rel=0.15)


def test_a_growing_series_gives_no_explosive_forecast():
    x = 1.02 ** np.arange(400.0)
    model = fit_arma(x, 2, 2)
    assert np.abs(model.forecast(x, model.innovations(x), 5000)).max() < 1e4 * x[-1]


def test_criteria_have_their_textbook_forms():
    found = information_criteria(np.array([200.0, 95.0]), np.array([2.0, 5.0]), 100)
    np.testing.assert_allclose(found["aic"], [73.3147, 4.8707], atol=1e-4)
    np.testing.assert_allclose(found["bic"], [78.5251, 17.8965], atol=1e-4)
    np.testing.assert_allclose(found["cp"], [104, 5])
