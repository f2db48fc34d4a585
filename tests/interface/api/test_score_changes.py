import csv
import json
import math
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sustat

POINTS = st.lists(st.integers(1, 59), unique=True, max_size=8).map(sorted)


def segments(points, n):
    return [set(range(a, b)) for a, b in pairwise([0, *points, n])]


def slow_matches(truth, found, margin):
    free, count = [0, *found], 0
    for point in [0, *truth]:
        near = sorted((abs(point - other), other) for other in free if abs(point - other) <= margin)
        if near:
            free.remove(near[0][1])
            count += 1
    return count


@given(POINTS, st.lists(POINTS, min_size=1, max_size=3), st.integers(0, 7))
def test_scores_equal_their_definitions(found, annotators, margin):
    scores = sustat.score_changes(found, annotators, 60, margin)
    union = sorted(set().union(*annotators))
    recalls = [slow_matches(truth, found, margin) / (len(truth) + 1) for truth in annotators]
    covers = [
        sum(len(a) * max(len(a & b) / len(a | b) for b in segments(found, 60)) for a in segments(truth, 60))
        for truth in annotators
    ]
    assert scores.precision == pytest.approx(slow_matches(union, found, margin) / (len(found) + 1))
    assert scores.recall == pytest.approx(sum(recalls) / len(annotators))
    assert scores.covering == pytest.approx(sum(covers) / 60 / len(annotators))
    if found and union:
        both_ways = [(found, union), (union, found)]
        assert scores.hausdorff == max(min(abs(a - b) for b in bs) for ours, bs in both_ways for a in ours)


def test_no_change_scores_as_published(shared):
    folder = shared / "data/tcpd"
    annotations = json.loads((folder / "annotations.json").read_text())
    with (folder / "published_scores.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["experiment"] == "default" and row["zero"]]
    assert len(rows) == 50
    for row in rows:
        n = json.loads((folder / f"{row['series']}.json").read_text())["n_obs"]
        scores = sustat.score_changes([], annotations[row["series"]], n)
        ours = scores.f1 if row["metric"] == "f1" else scores.covering
        assert ours == pytest.approx(float(row["zero"]), abs=6e-4), row


def test_ends_are_ignored_and_empty_sides_are_stated():
    assert sustat.score_changes([0, 30, 60], [30], 60) == (1, 1, 1, 1, 0)
    assert sustat.score_changes([], [], 60) == (1, 1, 1, 1, 0)
    assert sustat.score_changes([], [30], 60).hausdorff == math.inf


@pytest.mark.parametrize("found", [[61], [-1], [2.5], "12", 12, [[1, 2]], [math.nan]])
def test_bad_points_are_refused(found):
    with pytest.raises(sustat.InputError, match="found"):
        sustat.score_changes(found, [30], 60)
