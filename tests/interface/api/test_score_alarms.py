import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

import sustat
from sustat import InputError, SustatWarning, score_detection, score_prediction
from tests.naive_alarm import SMALL, restless

SECONDS = 4000
intervals = st.lists(st.integers(0, 4 * SECONDS), max_size=16, unique=True).map(
    lambda ticks: [(start / 4, stop / 4) for start, stop in zip(*[iter(sorted(ticks))] * 2, strict=False)]
)
parameters = st.tuples(
    st.sampled_from([0, 30]),
    st.sampled_from([0, 60]),
    st.sampled_from([0, 0.3]),
    st.sampled_from([100, 300]),
    st.sampled_from([0, 90]),
)


@settings(max_examples=400)
@given(intervals, intervals, parameters)
def test_detection_agrees_with_timescoring(alarms, events, chosen):
    before, after, overlap, split, merge = chosen
    tracks = (Annotation(list(spans), 4, 4 * SECONDS) for spans in (events, alarms))
    theirs = EventScoring(*tracks, EventScoring.Parameters(*chosen))
    options = {"before": before, "after": after, "min_overlap": overlap, "split": split, "merge": merge}
    ours = score_detection(alarms, events, SECONDS, **options)
    assert (ours.events, ours.detected, ours.false_alarms) == (theirs.refTrue, theirs.tp, theirs.fp)
    expected = [theirs.sensitivity, theirs.precision, theirs.f1, theirs.fpRate]
    assert [ours.sensitivity, ours.precision, ours.f1, ours.false_alarms_per_day] == pytest.approx(
        expected, nan_ok=True
    )


def test_delays_count_from_each_onset():
    alarms, events = (
        [(90, 130), (1012, 1020), (1030, 1040), (3000, 3010)],
        [(100, 140), (1000, 1040), (2000, 2040)],
    )
    scores = score_detection(alarms, events, "1h")
    assert scores.delays == pytest.approx([-10, 12, math.nan], nan_ok=True)
    assert (scores.delay, scores.false_alarms_per_day, scores.time_in_alarm) == (1, 24, 68 / 3600)
    in_samples = score_detection(np.array(alarms) * 256, np.array(events) * 256, 3600 * 256, rate=256)
    assert in_samples[:8] == scores[:8]


def test_instants_are_alarms_too():
    assert score_detection([110, 900], [(100, 140)], 1000)[:3] == (1, 1, 1)


def test_prediction_against_chance():
    hour = 3600
    onsets = [2 * hour, 5 * hour, 8 * hour]
    # In time; just in time; within the horizon; during the event; and far from any.
    alarms = [2 * hour - 1200, 5 * hour - 300, 8 * hour - 299, 8 * hour + 10, 600]
    scores = score_prediction(alarms, onsets, "10h", horizon="5min", occurrence="30min")
    chance = 1 - math.exp(-0.3 * 0.5)
    assert scores[:5] == (3, 2, 3, 2 / 3, 0.3)
    assert scores.time_in_warning == pytest.approx((4 * 2100 + 309) / (10 * hour))
    assert (scores.chance_sensitivity, scores.p_value) == pytest.approx((chance, binom.sf(1, 3, chance)))
    assert scores.p_value_all_alarms == pytest.approx(binom.sf(1, 3, 1 - math.exp(-0.5 * 0.5)))
    assert score_prediction([], onsets, "10h").p_value == 1


def test_an_alarm_that_never_ends_predicts_nothing_beyond_chance():
    scores = score_prediction([(0, 36_000)], [1000], "10h")
    assert (scores.predicted, scores.false_alarms, scores.time_in_warning) == (1, 19, 1)
    assert scores.p_value > 0.5


def test_a_result_is_scored_over_the_time_that_it_watched():
    result = sustat.alarm(restless(9000, 1, [(4000, 4300, [0]), (7500, 7800, [0])]), **SMALL)
    with pytest.warns(SustatWarning, match="left out 1 event that began outside"):
        scores = score_detection(result, [(100, 120), (400, 430)])
    assert scores[:3] == (1, 1, 1)
    assert scores.false_alarms_per_day == pytest.approx(86400 / 600)
    assert score_detection(result, [(4000, 4300)], rate=10, start=0).false_alarms_per_day == pytest.approx(96)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([(1, 2)], [(1, 2)]), "--duration"),
        (([(1, 2)], None, 10), "known events"),
        (([(2, 1)], [], 10), "stops before it starts"),
        (([(1, math.nan)], [], 10), "number of seconds"),
        (([], [], 0), "duration must be at least"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        score_detection(*arguments)
