"""The settings of a segmentation, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sustat.engine.errors import InputError
from sustat.engine.settings import length, one_of, real_number, whole_number

KERNELS = ("rbf", "laplace", "linear", "cosine", "energy", "precomputed")
SELECTIONS = ("penalty", "slope", "elbow")
COMPOSITE = ("auto", "ensemble")  # methods that are more than one cost and one search
MOST_QUANTILES = 10_000


@dataclass(frozen=True)
class Plan:
    method: str = "auto"
    n_changes: int | None = None
    penalty: float | tuple[float, float] | None = None
    select: str | None = None  # how the count is chosen, where neither of those is given
    min_size: int = 2
    max_changes: int = 100
    kernel: str = "rbf"
    gamma: float | None = None
    quantiles: int | None = None
    screen: int | bool | None = None  # True: the paper's window
    per_channel: bool = False
    approximate: bool = False
    merge: bool = False
    robustness: bool = False
    margin: int | None = None
    strictness: float = 1.0  # multiplies the penalty or threshold; for the ensemble and the parameter search

    @property
    def pairwise(self) -> bool:
        """Whether the cost needs every pair of samples."""
        return self.method == "kcp" and self.kernel not in ("linear", "cosine")

    @property
    def by_count(self) -> bool:
        return self.n_changes is not None or self.select in ("slope", "elbow")


def checked_plan(given: dict[str, Any], methods: list[str], rate: float | None) -> tuple[Plan, list[str]]:
    """The plan, and warnings about settings that it has no use for."""

    def optional(name: str, check: Any, *limits: Any) -> Any:
        return None if given.get(name) is None else check(given[name], name, *limits)

    method = optional("method", one_of, [*COMPOSITE, *methods]) or "auto"
    screen = given.get("screen")
    settings = {
        "n_changes": optional("n_changes", whole_number),
        "penalty": optional("penalty", _penalty),
        "select": optional("select", one_of, SELECTIONS),
        "min_size": optional("min_size", length, rate),
        "max_changes": optional("max_changes", whole_number, 1),
        "kernel": optional("kernel", one_of, KERNELS),
        "gamma": optional("gamma", real_number, 0.0),
        "quantiles": optional("quantiles", whole_number, 1, MOST_QUANTILES),
        "screen": bool(screen) or None
        if str(screen) in ("True", "False", "auto")
        else optional("screen", length, rate),
        "margin": optional("margin", length, rate, 0),
        **{name: optional(name, _switch) for name in ("per_channel", "approximate", "merge", "robustness")},
    }
    settings = {name: value for name, value in settings.items() if value is not None}
    searches = [name for name in ("n_changes", "penalty", "select") if name in settings]
    if len(searches) > 1:
        raise InputError(f"{searches[0]} and {searches[1]} both decide the number of changes. Give only one")
    if method == "auto" and settings.get("kernel") == "precomputed":
        method = "kcp"
    elif method == "auto" and searches:
        method = "l2"
    if not searches and method not in COMPOSITE:
        settings["select"] = "slope" if method == "kcp" else "penalty"
    warnings = [
        f"{name} has no effect here, since it belongs to {owner}"
        for name, owner in _unused(method, settings).items()
        if settings.pop(name, getattr(Plan, name)) != getattr(Plan, name)
    ]
    plan = Plan(method, **settings)
    _refuse_clashes(plan, given.get("kernel"))
    return plan, warnings


def _switch(value: Any, name: str) -> bool:
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _penalty(value: Any, name: str) -> float | tuple[float, float]:
    parts = value.replace(",", ":").split(":") if isinstance(value, str) else np.array(value, object).ravel()
    numbers = [real_number(part, name) for part in parts]
    if len(numbers) not in (1, 2) or not 0 <= numbers[0] <= numbers[-1]:
        raise InputError(
            f"penalty must be a number of at least 0, or a rising range: (low, high), or low:high; not {value}"
        )
    return numbers[0] if len(numbers) == 1 else (numbers[0], numbers[1])


def _unused(method: str, settings: dict[str, Any]) -> dict[str, str]:
    has_bandwidth = method == "kcp" and settings.get("kernel", "rbf") in ("rbf", "laplace")
    owners = {
        "kernel": (method == "kcp", "the method kcp"),
        "gamma": (has_bandwidth, "the method kcp with the kernel rbf or laplace"),
        "quantiles": (method == "ed-pelt", "the method ed-pelt"),
        "screen": (method == "nmcd", "the method nmcd"),
        "approximate": (method != "auto", "the exact searches; auto is fast on long series as it is"),
        "margin": (method == "ensemble" or settings.get("robustness"), "the ensemble and to robustness"),
    }
    return {name: owner for name, (used, owner) in owners.items() if not used}


def _refuse_clashes(plan: Plan, kernel: str | None) -> None:
    if kernel == "precomputed" and plan.method != "kcp":
        raise InputError(f"a Gram matrix is for the method kcp, not {plan.method}. Use that method")
    if plan.method == "ensemble" and (plan.penalty is not None or plan.select):
        raise InputError("the ensemble's methods share no scale of costs. Leave out penalty and select")
    if plan.robustness and isinstance(plan.penalty, tuple):
        raise InputError(
            "robustness varies one penalty, and a range was given. Give one, or leave out robustness"
        )
    if plan.kernel == "precomputed":
        for name in ("per_channel", "approximate", "merge"):
            if getattr(plan, name):
                raise InputError(
                    f"{name} needs the samples, and cannot work from a Gram matrix. Leave it out"
                )
    if plan.screen and plan.approximate:
        raise InputError("screen and approximate both thin out the possible changes. Give only one")


def require_room(plan: Plan, n: int, what: str = "the series") -> None:
    """Refuse a series too short for its segments."""
    has = f"{what} has {n} sample{'s' * (n != 1)}"
    if n < plan.min_size:
        raise InputError(f"{has}, fewer than min_size, which is {plan.min_size}. Lower min_size (--min-size)")
    if plan.n_changes is not None and (plan.n_changes + 1) * plan.min_size > n:
        raise InputError(
            f"{has}, and {plan.n_changes} changes with min_size {plan.min_size} need "
            f"{(plan.n_changes + 1) * plan.min_size}. Ask for at most {n // plan.min_size - 1}, or lower min_size"
        )
