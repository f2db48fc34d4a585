"""How well the detectors keep to alpha, and what they find: `python -m benchmarks.detect_quality [STUDY ...]`."""

import json
import sys
import warnings

import numpy as np
from scipy.signal import lfilter

import sustat
from benchmarks.timing import SHARED, print_table

DETECTORS = {
    "NP-MOJO": {"method": "mojo"},
    "RuLSIF": {"method": "rulsif"},
    "uLSIF": {"method": "ulsif"},
    "KLIEP": {"method": "kliep"},
    "Trained KLIEP": {"method": "kliep", "baseline": (0, 200)},
    "CUSUM": {"method": "cusum"},
}


def detect(data, **settings):
    return sustat.detect(data, threads=1, **settings)


def autoregression(rng, n, coefficient):
    """Of unit variance."""
    return lfilter([np.sqrt(1 - coefficient**2)], [1, -coefficient], rng.standard_normal(n + 100))[100:]


def false_alarms():
    noises = {
        "Gaussian": lambda rng: rng.standard_normal(1000),
        "AR(1), 0.5": lambda rng: autoregression(rng, 1000, 0.5),
        "AR(1), 0.8": lambda rng: autoregression(rng, 1000, 0.8),
        "t(3)": lambda rng: rng.standard_t(3, 1000),
    }

    def share(noise, settings):
        found = [
            detect(noise(np.random.default_rng([1, seed])), **settings).change_points for seed in range(200)
        ]
        return f"{np.mean([len(points) > 0 for points in found]):.1%}"

    rows = (
        [name, *(share(noise, settings) for noise in noises.values())] for name, settings in DETECTORS.items()
    )
    print_table(["Series with a false alarm", *noises], rows)


def power():
    changes = {
        "mean by 1σ": lambda rng: rng.standard_normal((2, 500)) + np.array([[0], [1]]),
        "mean by 2σ": lambda rng: rng.standard_normal((2, 500)) + np.array([[0], [2]]),
        "deviation × 2": lambda rng: rng.standard_normal((2, 500)) * np.array([[1], [2]]),
        "deviation × 3": lambda rng: rng.standard_normal((2, 500)) * np.array([[1], [3]]),
        "AR(1), 0.7 to −0.7": lambda rng: np.array(
            [autoregression(rng, 500, sign * 0.7) for sign in (1, -1)]
        ),
    }

    def share(change, settings):
        found = [detect(change(np.random.default_rng([2, seed])).ravel(), **settings) for seed in range(40)]
        return f"{np.mean([(np.abs(result.change_points - 500) <= 30).any() for result in found]):.0%}"

    detectors = {"NP-MOJO, lag 0": {"lags": 0}, "NP-MOJO, lag 1": {"lags": 1}, **DETECTORS}
    rows = (
        [name, *(share(change, settings) for change in changes.values())]
        for name, settings in detectors.items()
    )
    print_table(["Found within 30 samples", *changes], rows)


def joined_laws(rng):
    """Two to five changes between the paper's four laws, 200 to 400 samples apart."""
    laws = [
        lambda n: rng.normal(100, 2, n),
        lambda n: rng.uniform(95, 105, n),
        lambda n: 100 + rng.standard_t(11, n),
        lambda n: rng.normal(101, 3, n),
    ]
    lengths = rng.integers(200, 401, rng.integers(3, 7))
    order = np.cumsum(rng.integers(1, len(laws), len(lengths))) % len(laws)
    return np.concatenate([laws[law](n) for law, n in zip(order, lengths, strict=True)]), np.cumsum(lengths)[
        :-1
    ]


def delays_and_false_alarms(trials, **settings):
    """The first alarm within 150 samples after a change finds it. Every other alarm is false."""
    delays, alarms = [], 0
    for x, truth in trials:
        raised = detect(x, baseline=(0, 150), **settings).alarm
        alarms += len(raised)
        delays += [late[0] for change in truth if len(late := [d for d in raised - change if 0 <= d < 150])]
    recall = len(delays) / sum(len(truth) for _, truth in trials)
    return np.mean(delays), np.sqrt(np.mean(np.square(delays))), recall, (alarms - len(delays)) / len(trials)


def paper():
    trials = [joined_laws(np.random.default_rng([3, seed])) for seed in range(25)]
    cusum, kliep = {"method": "cusum", "relearn": 100}, {"method": "kliep", "window": 25}
    detectors = {
        "CUSUM": cusum,
        "CUSUM, Page's own": {**cusum, "order": 0, "robust": False},
        "KLIEP, fitted once": kliep,
        "KLIEP, fitted again after each alarm": {**kliep, "relearn": 100},
        "The same, on the baseline's two halves": {**kliep, "relearn": 100, "factor": 1},
    }

    def row(name, rule, mae, rmse, recall, false):
        return name, rule, f"{mae:.1f}", f"{rmse:.1f}", f"{recall:.3f}", f"{false:.2f}"

    rows = [
        ("CUSUM", "the paper", 14.7, 27.6, 0.646, "not given"),
        ("KLIEP", "the paper", 23.9, 43.1, 0.781, "not given"),
    ]
    for name, settings in detectors.items():
        # Thresholds in each series' own units come from alpha. The highest that keeps to the budget is taken.
        for alpha in (0.99, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 1e-3, 1e-4, 1e-6):
            if (found := delays_and_false_alarms(trials, alpha=alpha, **settings))[-1] <= 0.5:
                break
        rows.append(row(name, f"alpha {alpha:g}", *found))
    print_table(
        ["Detector", "Threshold", "MAE of delay", "RMSE of delay", "Recall", "False alarms a series"], rows
    )


def hasc():
    table = np.loadtxt(SHARED / "data/series/hasc_accelerometer.csv", delimiter=",", skiprows=1)
    x, truth = table[:, :3], np.flatnonzero(table[:, 3])
    rows = []
    for name, settings in DETECTORS.items():
        for window in (None, 200):
            if window is None or name not in ("CUSUM", "Trained KLIEP"):
                result = detect(x, window=window, **settings)
                scores = sustat.score_changes(result, truth, len(x), margin=100)
                figures = (f"{figure:.2f}" for figure in (scores.precision, scores.recall, scores.f1))
                label = f"{result.settings['window']}" + " (default)" * (window is None)
                rows.append((name, label, len(result.change_points), *figures))
    print_table(["HASC, 65 changes", "Window", "Found", "Precision", "Recall", "F1"], rows)


def nab():
    labels, columns = json.loads((SHARED / "data/series/nab_labels.json").read_text()), {}
    for file, marks in labels.items():
        recording = sustat.read(SHARED / "data/series" / file)
        seconds = (np.array(marks["windows"], "datetime64[s]") - np.datetime64(recording.start_time)).astype(
            float
        )
        cells = columns[file.removeprefix("nab_").removesuffix(".csv")] = []
        for settings in DETECTORS.values():
            online = "baseline" in settings or settings["method"] == "cusum"
            own = (
                {"baseline": (0, recording.n_samples * 15 // 100), "relearn": 0}
                if online
                else {"window": "1d"}
            )
            result = detect(recording, period="auto", **{**settings, **own})
            times = result.times(result.alarm if online else result.change_points)[:, np.newaxis]
            inside = (seconds[:, 0] <= times) & (times <= seconds[:, 1])
            cells.append(f"{inside.any(axis=0).sum()} of {len(seconds)}; {(~inside.any(axis=1)).sum()}")
    print_table(
        ["NAB: windows hit; changes outside", *columns], zip(DETECTORS, *columns.values(), strict=True)
    )


STUDIES = {study.__name__: study for study in (false_alarms, power, paper, hasc, nab)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", sustat.SustatWarning)
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name]()
