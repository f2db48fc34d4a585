"""The table of costs. A new one is a file in `kernels/segment/costs/`, and an entry here."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sustat.jobs.segment.plan import Plan
from sustat.jobs.segment.series import Series
from sustat.kernels.arrays import Floats, Indices
from sustat.kernels.segment import noise
from sustat.kernels.segment.costs import ed_pelt, kcp, l2, low_rank, multirank, nmcd, normal, trend
from sustat.kernels.segment.costs.base import Cost
from sustat.kernels.segment.workers import Workers


class Model(NamedTuple):
    """A cost, fitted to one series."""

    cost: Callable[[Indices, Workers], Cost]  # with changes allowed at these positions
    penalty: Callable[[], float]  # at which independent noise seldom gets a change
    facts: dict[str, Any]
    steps: Floats | None = None  # the one channel, where the cost is its squared error
    shortest: int = 1  # segment for which `penalty` holds


class Method(NamedTuple):
    model: Callable[[Series, Plan], Model]
    seconds: Callable[[int, int], float]  # to score one segment, from the samples and the channels
    table_bytes: Callable[[int, int], float]  # per position, likewise


def _squared_error(x: Floats) -> Model:
    steps = x[0] if len(x) == 1 else None
    return Model(lambda at, _: l2.l2_cost(x, at), lambda: noise.squared_error_penalty(x, 1), {}, steps)


def _trend(series: Series, plan: Plan) -> Model:
    x = series.x
    return Model(
        lambda at, _: trend.Trend(x, series.clock, at), lambda: noise.squared_error_penalty(x, 2), {}
    )


def _chi_squared_penalty(n: int, parameters: int) -> float:
    return noise.threshold_of_sum(3 * math.log(n), np.ones(parameters))


def _normal(series: Series, plan: Plan) -> Model:
    d = len(series.x)
    penalty = _chi_squared_penalty(series.n, d * (d + 3) // 2)
    return Model(lambda at, _: normal.Normal(series.x, at), lambda: penalty, {}, shortest=3 * d + 2)


def _kcp(series: Series, plan: Plan) -> Model:
    if not plan.pairwise:
        return _squared_error(l2.directions(series.x) if plan.kernel == "cosine" else series.x)
    x, kind = series.x if series.distances is None else series.distances, plan.kernel
    facts = {"gamma": plan.gamma or kcp.default_gamma(x, kind)} if kind in ("rbf", "laplace") else {}
    gamma = facts.get("gamma", 1.0)

    def cost(at: Indices, workers: Workers) -> Cost:
        if plan.approximate:
            return low_rank.low_rank_cost(x, kind, gamma, at, workers)
        return kcp.KernelCost(x, kind, gamma)

    def penalty() -> float:
        return max(1e-9, noise.threshold_of_sum(3 * math.log(series.n), kcp.noise_variances(x, kind, gamma)))

    return Model(cost, penalty, facts)


def _nmcd(series: Series, plan: Plan) -> Model:
    penalty = len(series.x) * math.log(series.n) ** 2.1 / 2
    facts = (
        {"screen": nmcd.default_window(series.n) if plan.screen is True else plan.screen}
        if plan.screen
        else {}
    )
    return Model(lambda at, _: nmcd.Nmcd(series.x, at), lambda: penalty, facts)


def _ed_pelt(series: Series, plan: Plan) -> Model:
    quantiles = plan.quantiles or ed_pelt.default_quantiles(series.n)
    reach = math.log(2 * series.n)  # in noise, what a channel gains from a cut, on average
    penalty = noise.threshold_of_sum(reach, np.full(len(series.x), reach))
    return Model(
        lambda at, _: ed_pelt.EdPelt(series.x, quantiles, at), lambda: penalty, {"quantiles": quantiles}
    )


def _multirank(series: Series, plan: Plan) -> Model:
    ranks = multirank.whitened_ranks(series.x)
    penalty = _chi_squared_penalty(series.n, max(1, len(ranks)))
    facts = {"p_value": multirank.p_value(ranks)}
    return Model(lambda at, _: multirank.multirank_cost(ranks, at), lambda: penalty, facts)


METHODS = {
    "l2": Method(
        lambda series, _: _squared_error(series.x), lambda n, d: 2e-10 * (d + 2), lambda n, d: 16 * (d + 2)
    ),
    "normal": Method(_normal, lambda n, d: normal.segment_seconds(d), lambda n, d: 8 * (d + 1) * (d + 2)),
    "trend": Method(_trend, lambda n, d: 2e-10 * (2 * d + 5), lambda n, d: 24 * (2 * d + 5)),
    "kcp": Method(_kcp, lambda n, d: 2e-10 * (d + 2), lambda n, d: 200 + 16 * d),
    "nmcd": Method(_nmcd, lambda n, d: 5e-10 * n * d, lambda n, d: 40 + 24 * d),
    "ed-pelt": Method(
        _ed_pelt, lambda n, d: 3e-9 * d * math.log(2 * n), lambda n, d: 16 * d * math.log(2 * n)
    ),
    "multirank": Method(_multirank, lambda n, d: 2e-10 * (d + 2), lambda n, d: 32 * (d + 1)),
}
