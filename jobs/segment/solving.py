"""All that is asked about one series: its changes by any method, merged and put to the test if wanted."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from sustat.jobs.segment import effort
from sustat.jobs.segment.lockstep import Lockstep
from sustat.jobs.segment.plan import COMPOSITE, Plan
from sustat.jobs.segment.searching import Findings, Searcher, padded_rows
from sustat.jobs.segment.series import Series
from sustat.kernels.arrays import Indices
from sustat.kernels.segment import agreement
from sustat.kernels.segment.auto.features import levels_of
from sustat.kernels.segment.auto.search import auto_changes, residual_correlation, without_spurious
from sustat.kernels.segment.summary import squared_errors

# Shestoperov, Ivchenko and Fomina (2024) call an answer robust if it moves by no more than this.
ROBUST_SHIFT, ROBUST_COUNT = 5, 2
STRICTNESS, SCALES, SIZES = (0.75, 1.0, 1.5), (0.5, 1.0, 2.0), (1, 2, 4)
CORRELATED, MOST_CORRELATED = 0.25, 0.95


def solve(series: Series, plan: Plan, team: Lockstep) -> Findings:
    found = _changes(series, plan, team)
    if plan.select and not plan.merge:
        found["warnings"] += _about_correlation(series, found["change_points"])
    if plan.robustness:
        found |= _robustness(series, plan, found, team)
    return found


def _changes(series: Series, plan: Plan, team: Lockstep) -> Findings:
    searcher = None if plan.method in COMPOSITE else Searcher(series, plan)
    if searcher:
        found = searcher.run(team)
    elif plan.method == "ensemble":
        found = _ensemble(series, plan, team)
    else:
        points = auto_changes(series.x, series.clock, plan.min_size, plan.strictness, team)
        found = {"change_points": points, "warnings": [], "approximate": False}
    if plan.merge:
        kept = np.isin(
            found["change_points"], without_spurious(series.x, series.clock, found["change_points"], team)
        )
        found["merged_points"] = found["change_points"][~kept]
        found |= {name: found[name][kept] for name in ("change_points", "support") if name in found}
        if searcher and not kept.all():
            found["segment_cost"] = searcher.segment_costs(found["change_points"], team)
    if not searcher:
        found["segment_cost"] = squared_errors(series.x, np.r_[0, found["change_points"], series.n])
    return found


def _about_correlation(series: Series, points: Indices) -> list[str]:
    if not len(points) or series.distances is not None:
        return []
    correlation = residual_correlation(levels_of(series.x), series.clock, points)
    if correlation < CORRELATED + 2 / math.sqrt(series.n):
        return []
    return [
        "neighbouring samples are correlated within segments, and the number of changes was chosen as if they "
        "were independent, so some changes may be spurious. Add merge=True (--merge), or use the method auto"
    ]


def _ensemble(series: Series, plan: Plan, team: Lockstep) -> Findings:
    """Every method sees the same spike-free, unit-free series, at a penalty raised for its noise's memory."""
    levels, plans = levels_of(series.x), effort.member_plans(plan, series.n)
    clean = Series(levels if len(levels) else np.zeros((1, series.n)), series.clock)
    members = []
    if not plan.by_count:
        members = [_changes(series, plans[0], team.part("auto"))]
        correlation = min(
            MOST_CORRELATED, residual_correlation(clean.x, clean.clock, members[0]["change_points"])
        )
        strictness = plan.strictness * (1 + correlation) / (1 - correlation)
        plans[1:] = [replace(member, strictness=strictness) for member in plans[1:]]
    rest = plans[len(members) :]
    seconds = [effort.seconds(member, clean.n, len(clean.x)) for member in rest]
    members += team.each("method", lambda member, workers: _changes(clean, member, workers), rest, seconds)
    answers = [member["change_points"] for member in members]
    margin = max(ROBUST_SHIFT, round(math.sqrt(series.n) / 2)) if plan.margin is None else plan.margin
    places, votes = agreement.votes(answers, margin)
    elected = _elect(places, votes / len(answers), plan, series.n)
    short = plan.n_changes is not None and len(elected) < plan.n_changes
    return {
        "change_points": places[elected],
        "support": votes[elected] / len(answers),
        "candidates": places,
        "candidate_support": votes / len(answers),
        "member": np.array([member.method for member in plans]),
        "member_change_points": padded_rows(answers),
        "approximate": any(member["approximate"] for member in members),
        "margin": margin,
        "warnings": short * [f"the methods name fewer than {plan.n_changes} places that are min_size apart"],
    }


def _elect(places: Indices, support: np.typing.NDArray[np.float64], plan: Plan, n: int) -> Indices:
    """The best supported places that keep `min_size` apart: those with a majority, or as many as were asked."""
    free, elected = np.ones(n + 1, bool), list[int]()
    for index in np.argsort(-support, kind="stable").tolist():
        if len(elected) == plan.n_changes or (plan.n_changes is None and support[index] <= 0.5):
            break
        if free[places[index]]:
            elected.append(index)
            free[places[index] - plan.min_size + 1 : places[index] + plan.min_size] = False
    return np.array(sorted(elected), np.int64)


def _trials(plan: Plan, found: Findings, n: int) -> list[Plan]:
    """A grid around the settings in use: the penalty, the minimum length, and the cost's own setting."""
    min_size, own = found.get("min_size", plan.min_size), [plan]
    if "gamma" in found:
        own = [replace(plan, gamma=scale * found["gamma"]) for scale in SCALES]
    for name in ("quantiles", "screen"):
        if name in found:
            own = [replace(plan, **{name: math.ceil(scale * found[name])}) for scale in SCALES]
    strictnesses = STRICTNESS if plan.n_changes is None else (1.0,)
    sizes = [size * min_size for size in SIZES if size * min_size * ((plan.n_changes or 0) + 1) <= n]
    return [
        replace(trial, strictness=strictness, min_size=size, robustness=False)
        for strictness, size, trial in product(strictnesses, sizes, own)
    ]


def _robustness(series: Series, plan: Plan, found: Findings, team: Lockstep) -> Findings:
    points, trials = found["change_points"], _trials(plan, found, series.n)
    seconds = [effort.seconds(trial, series.n, len(series.x)) for trial in trials]
    answers = team.each(
        "trial", lambda trial, workers: _changes(series, trial, workers)["change_points"], trials, seconds
    )
    margin = found.get("margin", ROBUST_SHIFT if plan.margin is None else plan.margin)
    counts = np.array([len(answer) for answer in answers])
    shifts = np.array([agreement.shift(points, answer) for answer in answers])
    # A trial that loses every change has moved none, and agrees no better for that.
    agrees = (
        (shifts <= margin)
        & (np.abs(counts - len(points)) <= ROBUST_COUNT)
        & ((counts > 0) | (len(points) == 0))
    )
    varied = ["strictness", "min_size", *(name for name in ("gamma", "quantiles", "screen") if name in found)]
    return {
        "stability": np.mean(
            [np.abs(agreement.nearest(points, answer) - points) <= margin for answer in answers], 0
        ),
        "trial_change_points": padded_rows(answers),
        "trial_count": counts,
        "trial_shift": shifts,
        **{f"trial_{name}": np.array([getattr(trial, name) for trial in trials]) for name in varied},
        "robustness_share": float(agrees.mean()),
        "robust": bool(agrees.all()),
        "margin": margin,
    }
