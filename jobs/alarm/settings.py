"""The alarm's settings, checked and with their defaults resolved, for recordings and streams alike."""

import math
from collections.abc import Iterable
from typing import Any

from sustat.engine.errors import InputError
from sustat.engine.settings import length as length_of
from sustat.engine.settings import length_text, one_of, real_number, whole_number
from sustat.jobs.alarm.known import Clock, span
from sustat.jobs.sus.settings import LONGEST_WINDOW
from sustat.kernels.alarm.calibration import supporting_steps
from sustat.kernels.alarm.monitor import Plan
from sustat.kernels.alarm.rules import RULES, Design

# The thesis's proportions: a window of 20 s, a step of 2 s, a length of 2 min, a baseline of 30 min,
# and 10 min of recovery.
WINDOW_SECONDS, WINDOW_SAMPLES = 20, 5000
STEPS_PER_WINDOW, WINDOWS_PER_LENGTH, LENGTHS_PER_BASELINE, LENGTHS_PER_RECOVERY = 10, 6, 15, 5
FEWEST_DEFAULT_LENGTHS = 10  # in a baseline, when the window is picked to suit it
RENEWALS = ("events", "alarms", "never")


def default_window(rate: float | None, longest: int) -> int:
    """The thesis's window, or a rounder and shorter one where there is no room for that."""
    per_second = rate if rate and rate >= 2 else None
    usual = round(WINDOW_SECONDS * per_second) if per_second else WINDOW_SAMPLES
    rounds = (round(digit * 10.0**power * (per_second or 1)) for power in range(-6, 4) for digit in (1, 2, 5))
    return max([2, *(window for window in (usual, *rounds) if window <= min(usual, longest))])


def default_step(window: int) -> int:
    return max(1, window // STEPS_PER_WINDOW)


def checked_window(window: Any, rate: float | None) -> int:
    return whole_number(length_of(window, "window", rate), "window (in samples)", 1, LONGEST_WINDOW)


def pairs_in(samples: int, window: int, step: int, name: str, rate: float | None) -> int:
    """How many pairs a stretch holds; it must hold one."""
    if samples < 2 * window:
        raise InputError(
            f"{name} of {length_text(samples, rate)} holds no pair of windows of {length_text(window, rate)}. "
            f"Make it at least {2 * window} samples long, or shorten the window"
        )
    return (samples - 2 * window) // step + 1


def baseline_span(baseline: Any, clock: Clock) -> tuple[int, int]:
    """One length alone runs from the start."""
    single = (
        not ({":", ","} & set(baseline)) if isinstance(baseline, str) else not isinstance(baseline, Iterable)
    )
    start, stop = span((0, baseline) if single else baseline, "the baseline", clock.rate)
    if stop > clock.n_samples:
        raise InputError(
            f"the baseline stops at {length_text(stop, clock.rate)}, but the recording has only "
            f"{length_text(clock.n_samples, clock.rate)}. Give a quiet stretch within it as --baseline START:STOP"
        )
    return start, stop


def _false_alarms_per_step(per_hour: Any, rule: str, step: int, rate: float | None) -> float:
    asked = real_number(per_hour, "false_alarms_per_hour", above=1e-12)
    if rule == "calibrated" and not rate:
        raise InputError(
            "false alarms an hour need a sampling rate, and the input has none. "
            "Give it with --rate (rate=), or use --rule thesis"
        )
    return asked * step / (rate or math.nan) / 3600


def resolve(
    clock: Clock,
    channels: int,
    *,
    baseline: Any,
    window: Any,
    step: Any,
    length: Any,
    rule: Any,
    false_alarms_per_hour: Any,
    votes: Any,
    recovery: Any,
    renew: Any,
    train_events: Any,
) -> Plan:
    rate, rule = clock.rate, one_of(rule, "rule", list(RULES))
    quiet = None if baseline is None else baseline_span(baseline, clock)
    length = None if length is None else length_of(length, "length", rate)
    if window is None:
        room = quiet[1] - quiet[0] if quiet else clock.n_samples // 2
        window = default_window(rate, (length or room // FEWEST_DEFAULT_LENGTHS) // WINDOWS_PER_LENGTH)
    window = checked_window(window, rate)
    step = default_step(window) if step is None else length_of(step, "step", rate)
    length = length or WINDOWS_PER_LENGTH * window
    pairs = pairs_in(length, window, step, "an alarm length", rate)
    start, stop = quiet or (0, min(LENGTHS_PER_BASELINE * length, clock.n_samples // 2))
    if stop - start < length:
        raise InputError(
            f"the baseline of {length_text(stop - start, rate)}{', half the recording,' * (not quiet)} is shorter "
            f"than the alarm length of {length_text(length, rate)}. Lengthen it, or shorten --length and --window"
        )
    votes = None if votes is None else whole_number(votes, "votes (channels that must agree)", 1, channels)
    design = Design(
        window, step, pairs, votes, _false_alarms_per_step(false_alarms_per_hour, rule, step, rate)
    )
    recovery = length_of(LENGTHS_PER_RECOVERY * length if recovery is None else recovery, "recovery", rate, 0)
    renew, train_events = one_of(renew, "renew", RENEWALS), whole_number(train_events, "train_events")
    return Plan(rule, design, length, start, stop, recovery, renew, train_events)


def as_settings(plan: Plan, false_alarms_per_hour: Any) -> dict[str, Any]:
    return {
        "rule": plan.rule,
        "false_alarms_per_hour": float(false_alarms_per_hour) if plan.rule == "calibrated" else None,
        "baseline": [plan.baseline_start, plan.baseline_stop],
        "window": plan.design.window,
        "step": plan.design.step,
        "length": plan.length,
        "votes": plan.design.votes,
        "recovery": plan.recovery,
        "renew": plan.renew,
        "train_events": plan.train_events,
    }


def misfit(plan: Plan, pairs: int, rate: float | None) -> str | None:
    """What to say if a baseline of so many usable pairs cannot support the rate asked for, or it bars nothing."""
    window, step, _, _, per_step = plan.design
    if plan.rule != "calibrated" or not rate:
        return None
    asked = per_step / step * rate * 3600
    if per_step * plan.length / step > 1:
        return (
            f"false alarms of {asked:.3g} an hour are more than one in each alarm length of "
            f"{length_text(plan.length, rate)}, so almost any rise will do. Lower --false-alarms-per-hour"
        )
    usable = (pairs - 1) * step + 2 * window
    needed = round(supporting_steps(plan.length / step, per_step) * step)
    if usable + min(step, window) > needed:
        return None
    return (
        f"the baseline is too short to support false alarms as rare as {asked:.3g} an hour: "
        f"it has {length_text(usable, rate)} of usable data, and needs {length_text(needed, rate)}. The threshold "
        "is extrapolated, and the true rate may be far off. Lengthen the baseline, or allow more false alarms"
    )


def monitor_bytes(plan: Plan, channels: int) -> int:
    """Calibrating holds about a dozen arrays the size of the baseline."""
    return 112 * channels * (plan.pairs_by(plan.baseline_stop) + plan.design.pairs)
