import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sustat.kernels.detect import peaks
from sustat.kernels.detect.peaks import Peak


@given(
    st.lists(st.integers(0, 6), min_size=1, max_size=60), st.integers(1, 70), st.sampled_from([0.5, 1, 2.5])
)
def test_the_three_criteria(values, radius, least):
    score, places = np.array(values, float), range(len(values))
    runs = [[]]
    for place in places:
        runs[-1].append(place) if values[place] > 2 else runs.append([])
    highest = [
        t for t in places if t == max(places[max(0, t - radius) : t + radius + 1], key=values.__getitem__)
    ]
    expected = {
        "eta": [t for t in highest if values[t] > 2],
        "epsilon": [max(run, key=values.__getitem__) for run in runs if len(run) >= least],
        "eta-and-epsilon": [t for t in highest for run in runs if t in run and len(run) - 1 > least],
    }
    for criterion, points in expected.items():
        assert peaks.select(score, 2.0, criterion, radius, least).tolist() == points
    around = [max(values[max(0, t - radius) : t + radius + 1]) for t in places]
    assert peaks.highest_around(score, radius).tolist() == around


def test_merging_keeps_the_strongest_of_a_group():
    found = [Peak(100, 1.0, 0), Peak(140, 3.0, 1), Peak(150, 2.0, 0), Peak(400, 1.5, 1)]
    assert [peak.position for peak in peaks.merge(found, 50, "sequential")] == [140, 150, 400]
    assert [peak.position for peak in peaks.merge(found, 50, "bottom-up")] == [140, 400]
