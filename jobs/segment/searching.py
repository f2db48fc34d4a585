"""One cost and one search, on one series."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sustat.engine.errors import InputError
from sustat.jobs.segment import effort
from sustat.jobs.segment.lockstep import Lockstep
from sustat.jobs.segment.methods import METHODS
from sustat.jobs.segment.plan import Plan
from sustat.jobs.segment.series import Series
from sustat.kernels.arrays import Floats, Indices
from sustat.kernels.segment import coarse, selection
from sustat.kernels.segment.costs import nmcd
from sustat.kernels.segment.costs.base import Cost, DirectCost
from sustat.kernels.segment.exact import Segmentation, best_by_count, best_for_penalty
from sustat.kernels.segment.functional import best_steps

# What was found in one series, under the names of the result file; `warnings` is a list of texts.
Findings = dict[str, Any]

# On a short series the slope heuristic errs low, and is held to this share of the noise's penalty.
SHORT_SERIES, LENIENT = 500, 0.7
SAMPLES_PER_FITTED_CHANGE = 5  # with fewer, the cost has flattened out and its slope says too little


def padded_rows(rows: list[Indices]) -> Indices:
    out = np.full((len(rows), max(map(len, rows), default=0)), -1, np.int64)
    for row, points in zip(out, rows, strict=True):
        row[: len(points)] = points
    return out


def _answer(chosen: Segmentation, tried: list[Segmentation] | None = None, **more: Any) -> Findings:
    found = {"change_points": chosen.points, "segment_cost": chosen.costs, "warnings": [], **more}
    if tried:
        found["count"] = np.array([len(one.points) for one in tried])
        found["cost_by_count"] = np.array([one.cost for one in tried])
        found["segmentations"] = padded_rows([one.points for one in tried])
    return found


class Searcher:
    def __init__(self, series: Series, plan: Plan) -> None:
        self.series, self.plan = series, plan
        self.model = METHODS[plan.method].model(series, plan)
        self.min_size = plan.min_size
        if plan.select:
            self.min_size = min(series.n, max(plan.min_size, self.model.shortest))
        self.window = self.model.facts.get("screen")
        self.candidates = nmcd.screened(series.x, self.window) if self.window else None

    def run(self, team: Lockstep) -> Findings:
        plan = self.plan
        if plan.n_changes is not None:
            found = self._given_count(plan.n_changes, team)
        elif isinstance(plan.penalty, tuple):
            found = self._penalty_range(*plan.penalty, team)
        elif plan.by_count:
            found = self._chosen_count(team)
        else:
            penalty = plan.strictness * (self.model.penalty() if plan.penalty is None else plan.penalty)
            found = _answer(self._for_penalty(penalty, team), penalty=penalty)
        if self.candidates is not None:
            found["candidates"] = self.candidates
        return {**found, **self.model.facts, "min_size": self.min_size, "approximate": self._approximates()}

    def _approximates(self) -> bool:
        plan = self.plan
        thins = coarse.first_stride(self.series.n) > 1 and (plan.by_count or self.model.steps is None)
        return plan.approximate and (plan.pairwise or thins)

    def _search(
        self, search: Callable[[Cost, Lockstep], list[Segmentation]], team: Lockstep
    ) -> list[Segmentation]:
        n = self.series.n

        def at(positions: Indices, workers: Lockstep) -> list[Segmentation]:
            return search(self.model.cost(positions, workers), workers)

        if self.plan.approximate:
            return coarse.coarse_to_fine(
                lambda grid, name: at(grid, team.part(name)), n, coarse.first_stride(n)
            )
        return at(np.arange(n + 1) if self.candidates is None else np.r_[0, self.candidates, n], team)

    def _for_penalty(self, penalty: float, team: Lockstep) -> Segmentation:
        if self.model.steps is not None:
            return best_steps(self.model.steps, penalty, self.min_size, team)
        return self._search(
            lambda cost, workers: [best_for_penalty(cost, penalty, self.min_size, workers)], team
        )[0]

    def _by_count(self, most: int, team: Lockstep) -> list[Segmentation]:
        most = min(most, self.series.n // self.min_size - 1)
        return self._search(lambda cost, workers: best_by_count(cost, most, self.min_size, workers), team)

    def _given_count(self, count: int, team: Lockstep) -> Findings:
        tried = self._by_count(count, team)
        if len(tried) <= count:
            thinned = "screen" if self.window else "approximate"
            raise InputError(
                f"{thinned} leaves room for {len(tried) - 1} changes, and n_changes is {count}. "
                f"Ask for fewer, or leave out {thinned}"
            )
        return _answer(tried[count], tried)

    def _chosen_count(self, team: Lockstep) -> Findings:
        plan, n = self.plan, self.series.n
        tried = self._by_count(plan.max_changes, team)
        costs = np.array([one.cost for one in tried])
        penalties = self.model.penalty() * np.arange(len(costs))
        plain = int(np.argmin(costs + plan.strictness * penalties))
        chosen = plain
        if plan.select == "elbow":
            chosen = plain and selection.elbow(costs)  # every curve has an elbow, that of noise too
        elif plain < selection.FITTED_FROM * len(costs):
            usable = n // max(SAMPLES_PER_FITTED_CHANGE, 2 * self.min_size)
            slopes = selection.slope_penalties(costs[: usable + 1], n)
            if slopes is not None:
                chosen = int(np.argmin(costs[: len(slopes)] + plan.strictness * slopes))
            if n < SHORT_SERIES:
                chosen = min(chosen, int(np.argmin(costs + plan.strictness * LENIENT * penalties)))
        found = _answer(tried[chosen], tried)
        if max(chosen, plain) == plan.max_changes:
            found["warnings"].append(
                f"the search reached max_changes, {plan.max_changes}, and there may be more changes. "
                "Raise max_changes (--max-changes), or give a penalty"
            )
        return found

    def _penalty_range(self, low: float, high: float, team: Lockstep) -> Findings:
        seconds = effort.seconds(replace(self.plan, penalty=low), self.series.n, len(self.series.x))

        def one(penalty: float, workers: Lockstep) -> tuple[Any, ...]:
            return tuple(self._for_penalty(penalty, workers))

        def solve(penalties: list[float], stage: int) -> list[Segmentation]:
            return [
                Segmentation(*found)
                for found in team.each(f"round {stage + 1}, penalty", one, penalties, seconds)
            ]

        tried, bounds = selection.crops(solve, low, high)
        steadiest = int(np.argmax(-np.diff(bounds) / np.maximum(bounds[:-1], 1e-300) * (bounds[1:] > 0)))
        return _answer(tried[steadiest], tried, penalty_from=bounds[1:], penalty_to=bounds[:-1])

    def segment_costs(self, points: Indices, team: Lockstep) -> Floats:
        """Of any segmentation."""
        edges = np.r_[0, points, self.series.n]
        if not self.plan.pairwise or self.plan.approximate:
            cost = self.model.cost(edges, team)
            assert isinstance(cost, DirectCost)
            return cost.of_segments(np.arange(len(edges)))
        plan = replace(
            self.plan, n_changes=0, penalty=None, select=None, min_size=1, gamma=self.model.facts.get("gamma")
        )
        x, clock = self.series.x, self.series.clock
        return np.array(
            [
                Searcher(Series(x[:, a:b], clock[a:b]), plan).run(team.part(f"cost from {a}"))[
                    "segment_cost"
                ][0]
                for a, b in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)
            ]
        )
