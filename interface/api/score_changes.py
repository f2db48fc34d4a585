"""Scoring change points against known ones, as van den Burg and Williams (2020) define it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sustat.engine.errors import InputError
from sustat.engine.settings import whole_number

Points = NDArray[np.int64]


class ChangeScores(NamedTuple):
    f1: float
    precision: float
    recall: float
    covering: float
    hausdorff: float  # samples; infinite where only one side has change points


def score_changes(found: Any, truth: Any, n_samples: int, margin: int = 5) -> ChangeScores:
    """Compare change points with known ones.

    Args:
        found: Change points as sample indices, or a result that has `change_points`.
        truth: One list of change points, or several annotators' lists as a list of lists or a dict.
        n_samples: The length of the series. A listed 0 or `n_samples` is no change point, and is ignored.
        margin: How many samples a found point may lie from a true one, for precision, recall and F1.

    Precision and the Hausdorff distance are taken against all annotators' points together; recall and
    covering are averaged over annotators. The start of the series counts as one point that both sides have.
    """
    n_samples = whole_number(n_samples, "n_samples", least=1)
    margin = whole_number(margin, "margin")
    ours = _points(getattr(found, "change_points", found), "found", n_samples)
    annotators = [_points(points, "truth", n_samples) for points in _annotators(truth)]
    union = np.unique(np.concatenate(annotators))
    precision = _matches(union, ours, margin) / (len(ours) + 1)
    recall = float(np.mean([_matches(points, ours, margin) / (len(points) + 1) for points in annotators]))
    covering = float(np.mean([_covering(points, ours, n_samples) for points in annotators]))
    f1 = 2 * precision * recall / (precision + recall)
    return ChangeScores(f1, precision, recall, covering, _hausdorff(union, ours))


def _is_list(value: Any) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0
    )


def _annotators(truth: Any) -> list[Any]:
    if isinstance(truth, Mapping):
        return list(truth.values()) or [[]]
    if not _is_list(truth):
        return [truth]
    items = list(truth)
    return items if items and all(map(_is_list, items)) else [items]


def _points(values: Any, name: str, n_samples: int) -> Points:
    if not _is_list(values):
        raise InputError(f"{name} must be a list of sample indices, such as [100, 250], not {values!r}")
    indices = {whole_number(value, f"a change point in {name}", most=n_samples) for value in values}
    return np.array(sorted(indices - {0, n_samples}), np.int64)


def _matches(truth: Points, found: Points, margin: int) -> int:
    """True points, from the left, claim the nearest unclaimed found one; the start matches the start."""
    claimed: set[int] = set()
    for point in truth.tolist():
        near = found[np.searchsorted(found, point - margin) : np.searchsorted(found, point + margin, "right")]
        free = [(abs(other - point), other) for other in near.tolist() if other not in claimed]
        if free:
            claimed.add(min(free)[1])
    return len(claimed) + 1


def _covering(truth: Points, found: Points, n_samples: int) -> float:
    """Each true segment's largest Jaccard overlap with a found one, weighted by its length."""
    true_edges, found_edges = np.r_[0, truth, n_samples], np.r_[0, found, n_samples]
    pieces = np.union1d(true_edges, found_edges)  # each piece is the overlap of one pair of segments
    true_segment = np.searchsorted(truth, pieces[:-1], "right")
    found_segment = np.searchsorted(found, pieces[:-1], "right")
    overlap, true_length = np.diff(pieces), np.diff(true_edges)
    jaccard = overlap / (true_length[true_segment] + np.diff(found_edges)[found_segment] - overlap)
    best = np.zeros(len(true_length))
    np.maximum.at(best, true_segment, jaccard)
    return float((best * true_length).sum() / n_samples)


def _farthest(points: Points, others: Points) -> int:
    after = np.searchsorted(others, points)
    left, right = others[np.maximum(after - 1, 0)], others[np.minimum(after, len(others) - 1)]
    return int(np.minimum(np.abs(points - left), np.abs(points - right)).max())


def _hausdorff(truth: Points, found: Points) -> float:
    if not len(truth) or not len(found):
        return 0.0 if len(truth) == len(found) else math.inf
    return float(max(_farthest(truth, found), _farthest(found, truth)))
