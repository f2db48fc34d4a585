"""How well regimes are classified and forecast, beside the published figures.

    python -m benchmarks.models_quality [motion] [choice] [regime] [clusters] [ecg]

Each part takes a minute or two on one core. The data is found through SUSTAT_DATA (default ../shared).
"""

import os
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.metrics import f1_score
from threadpoolctl import threadpool_limits

import sustat
from sustat.kernels.forecast.clustering import ALGORITHMS, Stretches
from sustat.kernels.forecast.shapes import IDENTITY, Shape

DATA = Path(os.environ.get("SUSTAT_DATA", Path(__file__).parents[2] / "shared")) / "data"
WINDOW = 500  # samples: 10 s
LONG_TRIALS = range(1, 10)
THREE_CLASSES = {"wlk": "walking", "jog": "jogging", "ups": "stairs", "dws": "stairs"}
PUBLISHED_F = {
    "harmonics": (0.90, 0.82, 0.81),
    "pca": (0.79, 0.80, 0.89),
    "pca-per-class": (0.78, 0.81, 0.81),
}
PUBLISHED_CHOICE = {
    "portrait": "0.34, 0.09",
    "holdout": "0.31, 0.11",
    "aic": "0.26, 0.11",
    "bic": "0.22, 0.10",
    "cp": "0.26, 0.11",
}
PUBLISHED_W = {
    (1, "a"): "0.97, 5.02",
    (1, "b"): "0.97, 5.02",
    (2, "a"): "0.0076, 5.02",
    (2, "b"): "0.90, 4.96",
}
SHIFTS = np.array([0, 0.2, 0.3, 0.4, 0.5, 0, 0.1, 0.2, 0.3, 0.4])
TRUE_W = np.array([1.0, 5.0])


def table(title, headings, rows):
    print(f"\n{title}\n")
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


@cache
def trials(folder=DATA, gravity=True):
    """The magnitude of the acceleration, by (person, activity, trial)."""
    found = {}
    for path in sorted(folder.glob("motion/*/sub_*.csv")):
        columns = np.loadtxt(path, delimiter=",", skiprows=1)
        activity, trial = path.parent.name.split("_")
        found[path.stem, activity, int(trial)] = np.linalg.norm(
            columns[:, 10:13] + gravity * columns[:, 4:7], axis=1
        )
    return found


def f_scores(recordings, classes=THREE_CLASSES, **settings):
    """Each person's long trials train in turn. Returns F on that person's short trials, and on each other person."""
    keys, windows = zip(
        *(
            (key, x[first : first + WINDOW])
            for key, x in recordings.items()
            for first in range(0, len(x) - WINDOW + 1, WINDOW)
        ),
        strict=True,
    )
    windows, labels = np.array(windows), np.array([classes.get(key[1], key[1]) for key in keys])
    people, long = np.array([key[0] for key in keys]), np.isin([key[2] for key in keys], LONG_TRIALS)
    own, others = [], []
    for trainer in np.unique(people):
        training = (people == trainer) & long
        model = sustat.PortraitClassifier(threads=1, **settings).fit(windows[training], labels[training])
        for person in np.unique(people):
            test = (people == person) & ~training
            score = f1_score(labels[test], model.predict(windows[test]), average="macro")
            (own if person == trainer else others).append(score)
    return own, others


def motion():
    def cell(method, dimension):
        mean = np.mean(np.concatenate(f_scores(trials(), method=method, dimension=dimension)))
        return f"{mean:.2f}" + (
            f" ({PUBLISHED_F[method][dimension - 3]:.2f})" if method in PUBLISHED_F else ""
        )

    rows = [[method, *(cell(method, p) for p in (3, 4, 5))] for method in ("portrait", *PUBLISHED_F)]
    table("Mean F-score, with the published one in brackets", ["method", "dimension 3", "4", "5"], rows)
    rows = []
    for name, recordings, classes in (
        ("with gravity", trials(), THREE_CLASSES),
        ("without gravity", trials(gravity=False), THREE_CLASSES),
        ("with gravity; stairs up and down apart", trials(), {}),
    ):
        for method in ("portrait", "harmonics"):
            own, others = f_scores(recordings, classes, method=method)
            rows.append(
                [name, method, *(f"{one:.2f}" for one in (np.mean(own), np.mean(others), min(others)))]
            )
    table("F-score at dimension 3", ["series", "method", "same person", "other people", "worst pair"], rows)


def r_squared(forecasts, actual):
    return 1 - np.mean((forecasts - actual) ** 2, axis=-1) / actual.var()


def choice():
    """History is the first three quarters or more; hold-out splits it two to one."""
    losses = defaultdict(list)
    for x in (x for key, x in trials().items() if key[1] in ("wlk", "jog")):
        split = 3 * len(x) // 4
        cases = [("quarter", split, len(x) - split)]
        cases += [("short", origin, 150) for origin in np.linspace(split, len(x) - 150, 5).astype(int)]
        for kind, origin, horizon in cases:
            result = sustat.forecast(x, horizon, "portrait", origin=origin, threads=1)
            scores = r_squared(result.candidate_values[0], result.actual)
            for criterion, chosen in zip(result.criterion, result.choice[0], strict=True):
                losses[criterion, kind].append(scores.max() - scores[chosen])

    def cell(lost):
        return f"{np.mean(np.equal(lost, 0)):.2f}, {np.mean(lost):.3f}"

    rows = [
        [name, cell(losses[name, "quarter"]), cell(losses[name, "short"]), theirs]
        for name, theirs in PUBLISHED_CHOICE.items()
    ]
    counts = [len(losses["aic", kind]) for kind in ("quarter", "short")]
    headings = [
        "criterion",
        f"last quarter ({counts[0]} choices)",
        f"3 s ahead ({counts[1]} choices)",
        "published",
    ]
    table("Share of right choices, and mean loss of R²", headings, rows)


def regime():
    """One gait for 60 s, then 20 s of the other, and the next 3 s are forecast."""
    recordings, scores = trials(), defaultdict(list)
    for person in sorted({key[0] for key in recordings}):
        jog = recordings[person, "jog", 9]
        for walk in (recordings[person, "wlk", 7], recordings[person, "wlk", 8]):
            for before, after in ((walk, jog), (jog, walk)):
                x = np.concatenate([before[200:3200], after[500:1650]])
                for method in ("portrait", "aic", "local", "neighbours"):
                    for since in (False, True):
                        result = sustat.forecast(
                            x, 150, method, origin=4000, since_last_change=since, threads=1
                        )
                        scores[method, since].append(r_squared(result.values, result.actual))
    rows = [
        [method, *(f"{np.mean(scores[method, since]):.2f}" for since in (False, True))]
        for method, since in scores
        if since
    ]
    table(
        f"Mean R² after a change of gait, in {len(scores['aic', True])} series",
        ["method", "all history", "since the last change"],
        rows,
    )


def synthetic_clustering(power, algorithm, seed):
    """Whether all labels are right; whether w is close too; and |w|."""
    t, labels = np.linspace(0, 1, 100), np.repeat([0, 1], 5)
    noise = np.random.default_rng(seed).normal(0, np.sqrt(0.1), (10, len(t)))
    y = (TRUE_W[labels, None] * (t - SHIFTS[:, None])) ** power + noise
    shape = Shape(lambda t, w: (w[0] * t) ** power, lambda t, y: np.ones(1))
    stretches = Stretches(shape, t, y, len(t), np.array([0, np.inf, 0, 0]), normalise=np.zeros(4, bool))
    found = ALGORITHMS[algorithm](stretches, 2, np.tile(IDENTITY, (10, 1)), np.ones(1))
    right, w = np.array_equal(found.labels, labels), np.abs(found.w[:, 0])
    return right, right and all(np.abs(w - TRUE_W) <= np.maximum(0.15 * TRUE_W, 2 * found.errors[:, 0])), w


def clusters():
    rows = []
    for (power, algorithm), theirs in PUBLISHED_W.items():
        right, close, w = zip(
            *(synthetic_clustering(power, algorithm, seed) for seed in range(20)), strict=True
        )
        median = ", ".join(f"{one:.2f}" for one in np.median(w, axis=0))
        rows.append(
            ["line" if power == 1 else "square", algorithm.upper(), sum(right), sum(close), median, theirs]
        )
    headings = ["model", "algorithm", "all labels right", "and w close", "median w", "published w"]
    table("Synthetic clusters of w = 1 and 5, in 20 seeds", headings, rows)


def plain_ar(history, order=30):
    lagged = sliding_window_view(history - history.mean(), order + 1)
    weights = np.linalg.lstsq(lagged[:, :-1], lagged[:, -1])[0]
    return history.mean() + lagged[-1, 1:] @ weights


def ecg(places=300, history=4170):
    x = (np.loadtxt(DATA / "series/ecg_mitbih100.csv", delimiter=",", skiprows=1)[:, 0] - 1024) / 200
    origins = np.random.default_rng(2).choice(np.arange(history, len(x)), places, replace=False)

    def by(method, **settings):
        return lambda past: sustat.forecast(past, 1, method, threads=1, **settings).values[0]

    forecasters = {
        "neighbours": by("neighbours"),
        "local": by("local"),
        "local, the model alone": by("local", correction=False),
        "local, the correction alone": by("local", model="line", clusters=1, transforms="none"),
        "AR(30)": plain_ar,
        "last value": lambda past: past[-1],
    }
    squares = {
        name: np.array([one(x[at - history : at]) - x[at] for at in origins]) ** 2
        for name, one in forecasters.items()
    }
    draws, rows = np.random.default_rng(0).integers(places, size=(2000, places)), []
    for name, one in squares.items():
        low, high = np.quantile(
            np.sqrt(one[draws].mean(1) / squares["neighbours"][draws].mean(1)), [0.025, 0.975]
        )
        ratio = np.sqrt(one.mean() / squares["neighbours"].mean())
        rows.append([name, f"{np.sqrt(one.mean()):.4f}", f"{ratio:.2f}", f"{low:.2f} to {high:.2f}"])
    title = f"ECG, one step ahead at {places} places (published: 0.0108 against 0.0122, a ratio of 0.885)"
    table(title, ["forecaster", "RMSE (mV)", "ratio to neighbours", "95% interval"], rows)


PARTS = {part.__name__: part for part in (motion, choice, regime, clusters, ecg)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"there is no part {unknown.pop()}. There are: {', '.join(PARTS)}")
    with threadpool_limits(1):
        for name in sys.argv[1:] or PARTS:
            PARTS[name]()
