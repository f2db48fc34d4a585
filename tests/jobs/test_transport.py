import numpy as np
import pandas
import pytest

import sustat


def test_a_shift_moves_every_trajectory_by_as_much():
    first = np.random.default_rng(0).normal(size=4000)
    result = sustat.transport(np.r_[np.zeros(100), first, first + 1], window=4000, start=100, bins=200)
    paths = result.trajectories[0]
    assert paths[:, -1] - paths[:, 0] == pytest.approx(1, abs=0.03)
    assert np.nanmin(result.velocity) >= 0
    assert result.distance[0] == pytest.approx(sustat.distances(np.r_[first, first + 1], 4000)[0], abs=0.01)


def test_missing_and_flat_channels(tmp_path):
    data = np.column_stack([np.arange(40.0), np.ones(40), np.full(40, np.nan)])
    data[3, 0] = np.nan
    with pytest.warns(sustat.SustatWarning, match="left out of the windows of: 0, 2"):
        result = sustat.transport(data, 20, bins=2)
    assert result.distance == pytest.approx([1, 0, np.nan], nan_ok=True)
    assert result.density[0, 0].tolist() == [1, 0]
    assert [len(result.plot(channel=channel).axes) > 0 for channel in range(3)] == [True, False, False]


def test_windows_must_lie_in_one_run_of_the_recording():
    frame = pandas.DataFrame({"time": np.r_[0:50, 100:150] / 10, "x": np.sin(np.arange(100))})
    with pytest.raises(sustat.InputError, match=r"span a gap .* sample 50"):
        sustat.transport(frame, 30)
    with pytest.raises(sustat.InputError, match=r"end at 110, .* has 100"):
        sustat.transport(frame, 30, start=50)
