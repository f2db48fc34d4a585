"""SUS straight from its definitions: the slow twins of the kernels, and series that trouble fast code."""

import numpy as np
from hypothesis import strategies as st
from scipy.special import lambertw


def distance(a, b):
    """In samples."""
    values = np.concatenate([a, b])
    return int(
        np.abs(
            np.searchsorted(np.sort(a), values, "right") - np.searchsorted(np.sort(b), values, "right")
        ).max()
    )


def counts(x, starts, window, gap=0, breaks=()):
    found = []
    for s in starts:
        a, b = x[s : s + window], x[s + window + gap : s + 2 * window + gap]
        broken = any(s < cut < s + 2 * window + gap for cut in breaks)
        found.append(-1 if broken or np.isnan(a).any() or np.isnan(b).any() else distance(a, b))
    return np.array(found, int)


def starts_in(first, length, window, step, gap):
    return range(first, first + length - 2 * window - gap + 1, step)


def level(distances, window):
    kept = sorted((d / window for d in distances if d >= 0), reverse=True)
    return max((min(d, j / len(kept)) for j, d in enumerate(kept, 1)), default=np.nan)


def cells(x, bins):
    x = np.asarray(x, float)
    finite = x[np.isfinite(x)]
    if not len(finite) or finite.min() == finite.max():
        return np.where(np.isnan(x), np.nan, 0)
    lo, hi = finite.min(), finite.max()
    return np.clip(np.floor((x - lo) / (hi - lo) * bins), 0, bins - 1)


def automatic_bins(x):
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(x))
    steps, reach = steps[np.isfinite(steps)], np.ptp(x[np.isfinite(x)])
    heights, edges = np.histogram(steps, 32, (0, np.percentile(steps, 99)))
    clear = heights.max() > 2 * heights[0]
    typical = (heights.argmax() + 0.5) * edges[-1] / 32 if clear else steps.mean()
    return int(1 / (typical / reach)) + 1


def chernoff(sus, pairs):
    """Both forms."""
    sus, weights = sus[pairs > 0], pairs[pairs > 0] / max(1, pairs.sum())
    if not len(sus):
        return np.nan, np.nan
    if (sus == 0).any():
        return 0.0, 0.0
    exponent = np.sum(weights * -np.log(sus) / sus)
    return (lambertw(exponent).real / exponent if exponent else 1.0), 1 / np.sum(weights / sus)


def sus(x, windows, fragments, step, gap, breaks=()):
    """One channel's datasets."""
    n = len(x)
    shape = (len(windows), len(fragments), n // min(fragments))
    found = {"sus": np.full(shape, np.nan), "pairs": np.zeros(shape, int), "sus_pooled": np.empty(shape[:2])}
    found["sus_total"], found["pairs_left_out"] = np.empty(len(windows)), np.empty(len(windows), int)
    for w, window in enumerate(windows):
        whole = counts(x, starts_in(0, n, window, step or window, gap), window, gap, breaks)
        found["sus_total"][w], found["pairs_left_out"][w] = level(whole, window), np.sum(whole < 0)
        for f, length in enumerate(fragments):
            pool = []
            for k in range(n // length):
                own = counts(
                    x, starts_in(k * length, length, window, step or window, gap), window, gap, breaks
                )
                found["sus"][w, f, k], found["pairs"][w, f, k] = level(own, window), np.sum(own >= 0)
                pool += own.tolist()
            found["sus_pooled"][w, f] = level(pool, window)
    return found


SHAPES = {
    "noise": lambda random, n: random.standard_normal(n),
    "few levels": lambda random, n: random.integers(0, 3, n).astype(float),
    "rounded": lambda random, n: np.round(random.standard_normal(n) * 40),
    "walk": lambda random, n: random.standard_normal(n).cumsum() * 30,
    "heavy tails": lambda random, n: random.standard_cauchy(n) ** 3,
    "ramp": lambda random, n: np.arange(n, dtype=float),
    "last bits": lambda random, n: 1e9 + random.integers(0, 50, n) * np.spacing(1e9),
    "two clusters": lambda random, n: random.standard_normal(n) + 3e4 * random.integers(-1, 2, n),
    "constant": lambda random, n: np.full(n, 7.0),
}


@st.composite
def series(draw, least=2, most=600, dtypes=("float64", "float32", "int16", "int32")):
    """With ties, flat stretches, and for floats NaN and infinities."""
    n, random = draw(st.integers(least, most)), np.random.default_rng(draw(st.integers(0, 2**32)))
    x, dtype = SHAPES[draw(st.sampled_from(list(SHAPES)))](random, n), np.dtype(draw(st.sampled_from(dtypes)))
    first = draw(st.integers(0, n - 1))
    x[first : first + draw(st.sampled_from([0, n // 10, n // 2]))] = x[first]
    if dtype.kind == "i":
        return np.clip(x, np.iinfo(dtype).min, np.iinfo(dtype).max).astype(dtype)
    for odd in draw(st.lists(st.sampled_from([np.nan, np.inf, -np.inf, -0.0, 0.0]), max_size=4)):
        x[random.integers(n)] = odd
    return x.astype(dtype)
