"""Checking settings, and reading lengths such as `500`, `20s` or `1s:10s:1s`.

Every function takes the text of a flag as well as a Python value, and names the setting in its error.
"""

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, TypeAlias

from sustat.engine.errors import InputError

Length: TypeAlias = int | str
Lengths: TypeAlias = Length | Iterable[Length]

SECONDS = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
DURATION = re.compile(r"([-+]?[0-9.]+(?:e[-+]?\d+)?)\s*(" + "|".join(SECONDS) + ")", re.IGNORECASE)
LONGEST = 1 << 53
MOST_LENGTHS = 100_000


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | str):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan


def whole_number(value: Any, name: str, least: int = 0, most: int = LONGEST) -> int:
    number = _number(value)
    if not number.is_integer() or not least <= number <= most:
        allowed = f"from {least} to {most}" if most < LONGEST else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {allowed}, not {value}")
    return int(number)


def real_number(value: Any, name: str, above: float = -math.inf, below: float = math.inf) -> float:
    """A finite number strictly between the bounds."""
    number = _number(value)
    if not above < number < below:
        bounds = [
            f"{word} {bound:g}"
            for word, bound in (("above", above), ("below", below))
            if math.isfinite(bound)
        ]
        raise InputError(f"{name} must be a finite number {' and '.join(bounds)}".rstrip() + f", not {value}")
    return number


def one_of(value: Any, name: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value.lower() not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}")
    return value.lower()


def _unrounded(value: Any, name: str, rate: float | None) -> float:
    duration = DURATION.fullmatch(value.strip()) if isinstance(value, str) else None
    number = _number(duration[1] if duration else value)
    if duration and math.isfinite(number):
        if not rate:
            raise InputError(
                f"{name} {value} is a duration, but the input has no sampling rate. "
                "Give it with --rate (rate=), or give a number of samples"
            )
        number *= SECONDS[duration[2].lower()] * rate
    elif not number.is_integer():
        raise InputError(
            f"{name} must be a whole number of samples or a duration (500ms, 20s, 2min, 1h), not {value!r}"
        )
    if abs(number) > LONGEST:
        raise InputError(f"{name} {value} is longer than any recording. Give at most {LONGEST} samples")
    return number


def length(value: Any, name: str, rate: float | None, least: int = 1) -> int:
    """A number of samples. A duration is rounded to the nearest one."""
    if type(value) is int and least <= value <= LONGEST:
        return value
    samples = round(_unrounded(value, name, rate))
    if samples < least:
        given = f"{value}" if str(value).strip() == str(samples) else f"{value} ({samples} samples)"
        raise InputError(f"{name} must be at least {counted(least, 'sample')}, not {given}")
    return samples


def lengths(values: Any, name: str, rate: float | None, least: int = 1) -> list[int]:
    """One length, several, or text with commas and `first:last:step` ranges; repeats are dropped."""
    if isinstance(values, str):
        values = [part.strip() for part in values.split(",") if part.strip()]
    elif not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        values = [values.item() if hasattr(values, "item") else values]
    found: list[int] = []
    for value in values:
        is_range = isinstance(value, str) and ":" in value
        found += _range(value, name, rate, least) if is_range else [length(value, name, rate, least)]
        if len(found) > MOST_LENGTHS:
            raise InputError(f"{name} has over {MOST_LENGTHS} values. Give fewer")
    if not found:
        raise InputError(f"{name} is empty. Give one or more lengths, such as 500,1000 or 500:5000:500")
    return list(dict.fromkeys(found))


def _range(text: str, name: str, rate: float | None, least: int) -> list[int]:
    parts = text.split(":")
    if len(parts) != 3:
        raise InputError(f"{name} {text}: a range is first:last:step, such as 500:5000:500")
    length(parts[0], name, rate, least)
    first, last, step = (_unrounded(part, name, rate) for part in parts)
    if step < 1 - 1e-9 or last < first:
        raise InputError(f"{name} {text}: a range needs first ≤ last and a step of at least one sample")
    count = math.floor((last - first) / step + 1e-9) + 1
    if count > MOST_LENGTHS:
        raise InputError(
            f"{name} {text} has {count} values, and the limit is {MOST_LENGTHS}. Use a larger step"
        )
    return [round(first + index * step) for index in range(count)]


def duration_text(seconds: float) -> str:
    """Such as `20 s` or `2.5 h`, for people to read."""
    for unit, from_seconds in (("d", 2 * 86400), ("h", 2 * 3600), ("min", 600)):
        if abs(seconds) >= from_seconds:
            return f"{round(seconds / SECONDS[unit], 1):g} {unit}"
    return f"{seconds:.3g} s"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def length_text(samples: int, rate: float | None) -> str:
    """Such as `5000 samples (20 s)`."""
    return counted(samples, "sample") + (f" ({duration_text(samples / rate)})" if rate else "")


def bytes_text(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.{1 if count < 1e7 else 0}f} MB"
