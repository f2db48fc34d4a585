from itertools import product

import numpy as np
import pytest

import sustat
from tests.naive_alarm import fires, level, pair_counts, restless

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_every_cell_equals_the_slow_way():
    data = restless(1500, 2, [(900, 1200, [1])]).round(1)
    data[333, 0] = np.nan
    axes = {"windows": [10, 25, 70], "steps": [7, 10], "fragments": [120, 333], "lengths": [100, 200]}
    with pytest.warns(sustat.SustatWarning, match="cells are NaN"):
        result = sustat.sweep(data, **axes, baseline=(0, 800))
    assert result.sus_mean.shape == (2, 3, 2, 2, 2)
    for cell in product(*map(range, result.sus_mean.shape)):
        x, (window, step, fragment, length) = (
            data[:, cell[0]],
            (v[at] for v, at in zip(axes.values(), cell[1:], strict=True)),
        )
        parts = (x[start : start + fragment] for start in range(0, len(x) - fragment + 1, fragment))
        local = [
            float(rho)
            for part in parts
            if (rho := level(pair_counts(part, window, step), window)) is not None
        ]
        expected = [np.mean(local), np.std(local), max(local)] if local else [np.nan] * 3
        found = [result.sus_mean[cell], result.sus_deviation[cell], result.sus_max[cell]]
        assert found == pytest.approx(expected, nan_ok=True), cell
        counts, pairs = pair_counts(x, window, step), (length - 2 * window) // step + 1
        rho = level(pair_counts(x[:800], window, step), window)
        runs = [counts[at : at + pairs] for at in range(len(counts) - pairs + 1)] if pairs > 0 else []
        verdicts = [fires(run, window, rho) for run in runs if 2 * sum(count >= 0 for count in run) >= pairs]
        assert result.fire_share[cell] == pytest.approx(np.mean(verdicts) if runs else np.nan, nan_ok=True), (
            cell
        )


def test_the_window_at_which_indicative_channels_level_off():
    """A slow sway before each event: short windows lie too close together to see it."""
    data, onsets = restless(40_000, 12), [15_000, 35_000]
    for onset in onsets:
        data[onset - 3000 : onset, :6] += 0.8 * np.sin(np.arange(3000) * 2 * np.pi / 1500)[:, np.newaxis]
    events = [(onset, onset + 100) for onset in onsets]
    result = sustat.sweep(data, [10, 20, 200, 300, 400], 20, lengths=3000, events=events)
    counts = result.indicative_channels[:, 0, 0]
    assert counts[0] < 2
    assert result.indicative[:6, 2:].all()
    assert (result.criterion, result.recommended_window) == ("indicative channels", 200)
    alarm = sustat.alarm(data, None, 11_000, 200, 20, 3000, "thesis", events=events, renew="never")
    indices = alarm.sus_before.T[result.indicative[:, 2, 0, 0]] / sustat.stationary_level(200)
    assert result.indicative_index[2, 0, 0] == pytest.approx(indices.mean())
    assert result.index_stability[2, 0, 0] == pytest.approx(indices.mean() / indices.std())


def test_without_events_the_window_of_least_sus():
    x = np.sin(np.arange(20_000) * 2 * np.pi / 200) + 0.1 * restless(20_000, 1)[:, 0]
    result = sustat.sweep(x, [50, 130, 200, 270])
    assert (result.criterion, result.recommended_window) == ("least SUS", 200)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"windows": 600}, "1200 samples"),
        ({"windows": 50, "lengths": 60}, "no pair"),
        ({"fragments": 2000}, "longer than"),
    ],
)
def test_settings_that_leave_nothing_are_refused(options, words):
    with pytest.raises(sustat.InputError, match=words):
        sustat.sweep(restless(1000, 1), **options)
