"""The settings of the SUS job: checked, with defaults that suit the recording."""

from dataclasses import dataclass
from typing import Any

from sustat.engine.errors import InputError
from sustat.engine.recording import Recording
from sustat.engine.settings import length, length_text, lengths, one_of, whole_number
from sustat.kernels.sus.grid import MOST_BINS

AGGREGATES = ("exact", "chernoff", "harmonic")
LONGEST_WINDOW = (1 << 30) - 1  # distances are 32-bit integers
WINDOWS_PER_FRAGMENT = 12  # of the longest default window: 11 pairs
MOST_DEFAULT_WINDOWS = 6


@dataclass(frozen=True)
class SusSettings:
    windows: tuple[int, ...]
    fragments: tuple[int, ...]
    step: int | None  # None: each window's own length
    gap: int
    bins: int | str
    aggregate: str

    def step_of(self, window: int) -> int:
        return self.step or window

    def pairs_in(self, samples: int, window: int) -> int:
        return max(0, (samples - 2 * window - self.gap) // self.step_of(window) + 1)


def checked_bins(bins: Any) -> int | str:
    if isinstance(bins, str) and bins.lower() in ("exact", "auto"):
        return bins.lower()
    try:
        return whole_number(bins, "bins", least=1, most=MOST_BINS)
    except InputError:
        raise InputError(
            f"bins must be exact, auto or a count of cells from 1 to {MOST_BINS}, not {bins!r}"
        ) from None


def default_windows(recording: Recording, longest: int | None = None) -> list[int]:
    """Round lengths up to 1/200 of the recording. Sampled signals stop at 20 s, as in the thesis."""
    n, rate = recording.n_samples, recording.rate
    per_second = rate if rate and rate >= 25 else 1.0
    longest = longest or max(n // 200, min(n // 24, 50), min(n // 4, 5))
    longest = min(longest, max(500, round(20 * per_second)) if per_second > 1 else 10_000)
    rounds = sorted(
        {round(digit * 10.0**power * per_second) for power in range(-9, 5) for digit in (1, 2, 5)}
    )
    fitting = [window for window in rounds if min(16, max(2, longest // 5)) <= window <= longest]
    return fitting[-MOST_DEFAULT_WINDOWS:] or [max(1, longest)]


def default_fragments(n_samples: int, longest_window: int, gap: int) -> list[int]:
    shortest = WINDOWS_PER_FRAGMENT * longest_window + gap
    if 4 * shortest <= n_samples:
        return [shortest, 2 * shortest]
    return [min(n_samples, max(n_samples // 4 // longest_window, 4) * longest_window + gap)]


def resolve(
    recording: Recording, windows: Any, fragments: Any, step: Any, gap: Any, bins: Any, aggregate: Any
) -> SusSettings:
    rate, n = recording.rate, recording.n_samples
    gap = length(gap, "gap", rate, least=0)
    fragments = None if fragments is None else lengths(fragments, "fragments", rate, least=2)
    if windows is not None:
        windows = lengths(windows, "windows", rate)
    else:
        windows = default_windows(recording, fragments and max(1, (min(n, *fragments) - gap) // 6))
    require_a_pair(recording, min(windows), gap)
    if max(windows) > LONGEST_WINDOW:
        raise InputError(f"window {max(windows)} is too long. The limit is {LONGEST_WINDOW} samples")
    fragments = fragments or default_fragments(n, max(one for one in windows if 2 * one + gap <= n), gap)
    step = None if step is None else length(step, "step", rate)
    settings = SusSettings(
        tuple(windows),
        tuple(fragments),
        step,
        gap,
        checked_bins(bins),
        one_of(aggregate, "aggregate", AGGREGATES),
    )
    _check_fragments(settings, recording)
    return settings


def require_a_pair(recording: Recording, window: int, gap: int) -> None:
    n = recording.n_samples
    if 2 * window + gap > n:
        room = (n - gap) // 2
        remedy = f"a window of at most {room}" if room > 0 else "a smaller gap" if gap else "a longer input"
        apart = f" and a gap of {gap}" if gap else ""
        raise InputError(
            f"two windows of {length_text(window, recording.rate)}{apart} need {2 * window + gap} samples, "
            f"and {recording.name} has {n}. Use {remedy}"
        )


def _check_fragments(settings: SusSettings, recording: Recording) -> None:
    n, rate, shortest = recording.n_samples, recording.rate, min(settings.fragments)
    window = min(settings.windows)
    needed = 2 * window + settings.gap
    if shortest > n:
        raise InputError(
            f"a fragment of {length_text(shortest, rate)} is longer than {recording.name}, which has "
            f"{length_text(n, rate)}. Use fragments of {needed} to {n} samples"
        )
    computed = (
        max(one for one in settings.fragments if one <= n) if settings.aggregate == "exact" else shortest
    )
    if computed < needed:
        room = (computed - settings.gap) // 2
        raise InputError(
            f"a fragment of {length_text(computed, rate)} holds no pair of windows of {length_text(window, rate)}. "
            f"Use fragments of at least {needed} samples"
            + (f", or a window of at most {room}" if room > 0 else "")
        )
    for fragment in settings.fragments if settings.aggregate != "exact" else ():
        if fragment % shortest:
            below = fragment // shortest * shortest
            raise InputError(
                f"with aggregate={settings.aggregate}, every fragment length must be a multiple of the shortest, "
                f"{shortest}, and {fragment} is not. Use {below} or {below + shortest}, or aggregate=exact"
            )


def warnings_about(settings: SusSettings, n_samples: int) -> list[str]:
    """Parts of the array that these settings leave empty, or thin."""
    messages = []
    if long := [window for window in settings.windows if not settings.pairs_in(n_samples, window)]:
        messages.append(
            f"windows from {min(long)} up hold no pair in {n_samples} samples, so their SUS is NaN"
        )
    if long := [fragment for fragment in settings.fragments if fragment > n_samples]:
        messages.append(
            f"fragments from {min(long)} up are longer than the {n_samples} samples, so their SUS is NaN"
        )
    if settings.aggregate != "exact":
        messages += straddling_warnings(settings, min(settings.fragments), max(settings.fragments))
    return messages


def straddling_warnings(settings: SusSettings, short: int, long: int) -> list[str]:
    """Aggregation cannot see the pairs that straddle two short fragments."""
    kept = {
        window: long // short * settings.pairs_in(short, window) / settings.pairs_in(long, window)
        for window in settings.windows
        if settings.pairs_in(long, window)
    }
    thin = [window for window, share in kept.items() if share < 0.5]
    if not thin:
        return []
    return [
        f"aggregating fragments of {short} into {long} loses over half of the pairs "
        f"(up to {1 - min(kept.values()):.0%}) for windows from {min(thin)} up, since they straddle short "
        "fragments. Use longer fragments, or aggregate=exact"
    ]
