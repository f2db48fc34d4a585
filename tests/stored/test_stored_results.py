"""Results as released versions wrote them. Never regenerate these files: later releases must open them."""

import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

import sustat
from sustat.results.loading import CLASSES

FOLDER = Path(__file__).parent / "format-1"
FINDINGS = {
    "sus": "index is 0.97",
    "segment": "at sample 120",
    "detect": "found 1 change",
    "alarm": "starts at 2420 s",
    "sweep": "recommended window is 40",
    "states": "distance 0.92",
    "transport": "прав, by a distance of 0.490",
    "classify": "fast 50%, slow 50%",
    "forecast": "-0.710534",
    "scaling": "On 2 cores",
}


@pytest.mark.parametrize("job", CLASSES)
def test_a_format_1_result_opens_whole(job, tmp_path):
    with warnings.catch_warnings(action="error"):
        result = sustat.load(FOLDER / f"{job}.h5")
    with h5py.File(FOLDER / f"{job}.h5") as file:
        assert file.attrs["format_version"] == 1
        for name, stored in file.items():
            values = stored.asstr()[()] if stored.dtype == object else stored[()]
            np.testing.assert_array_equal(result.data.datasets[name].values, values)
    assert FINDINGS[job] in result.summary()
    result.export(tmp_path / "table.csv")
    result.report(tmp_path / "page.html")
    assert len((tmp_path / "table.csv").read_text().splitlines()) > 1
    assert "data:image" in (tmp_path / "page.html").read_text()


def test_a_stored_sus_result_keeps_its_gap_and_can_be_aggregated():
    result = sustat.load(FOLDER / "sus.h5")
    assert result.times([999, 1000]).tolist() == [999, 1060]
    assert result.aggregate(3).pairs[0, 0, 0].tolist() == [141, 141]
