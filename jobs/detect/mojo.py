"""NP-MOJO over several windows and lags, with one false-alarm level for all of them together."""

import math
from typing import Any

import numpy as np

from sustat.engine.errors import InputError
from sustat.engine.job import Estimate
from sustat.engine.session import Session
from sustat.engine.settings import lengths, one_of, real_number, whole_number
from sustat.jobs.detect import mojo_work
from sustat.jobs.detect.detector import Context, Detector, Outcome, dashed, default, flag
from sustat.jobs.detect.picking import Picking, check_thresholds
from sustat.jobs.detect.series import Series
from sustat.kernels.arrays import Floats, Indices
from sustat.kernels.detect import bandwidth, mojo, peaks, surrogates, wild_bootstrap
from sustat.kernels.detect.mojo import Scan

LEAST_POINTS = 4
MOST_SCANS = 1000
MOST_REPLICATES = 1_000_000
MEMORIES_IN_WINDOW = 8  # at the least: with fewer, a change swamps the bootstrap
WINDOWS_APART = 0.8  # of a longer window: how far its change must be from those of the shorter ones


class Mojo(Detector):
    options = (
        *("window", "lags", "kernel", "kernel_parameter", "standardize", "threshold", "replicates"),
        *("bootstrap_memory", "criterion", "eta", "epsilon", "merge", "merge_radius"),
    )

    def __init__(self, context: Context, given: dict[str, Any]) -> None:
        assert context.samples is not None
        self.context = context
        lags = lengths(default(given["lags"], [0, 1]), "lags", context.rate, least=0)
        window = default(given["window"], max(context.samples // 6, max(lags) + 2 * LEAST_POINTS))
        windows = lengths(window, "window", context.rate, least=LEAST_POINTS)
        if min(windows) - max(lags) < LEAST_POINTS:
            raise InputError(
                f"a lag of {max(lags)} needs a window of at least {max(lags) + LEAST_POINTS} samples, "
                f"not {min(windows)}. Give a longer window, or smaller lags"
            )
        if len(windows) * len(lags) > MOST_SCANS:
            raise InputError(f"{len(windows)} windows × {len(lags)} lags is over {MOST_SCANS}. Give fewer")
        self.plan = [Scan(window, lag) for window in windows for lag in lags]
        self.scans = [(scan.window, scan.lag) for scan in self.plan]
        self.least_samples, self.need = 2 * max(windows), f"two windows of {max(windows)}"
        self.kernel = one_of(dashed(default(given["kernel"], mojo.KERNELS[0])), "kernel", mojo.KERNELS)
        self.picking = Picking.checked(given, eta=0.4)
        memory = given["bootstrap_memory"]
        self.settings = {
            "window": windows[0] if len(windows) == 1 else windows,
            "lags": lags,
            "kernel": self.kernel,
            "kernel_parameter": self._check_parameter(given["kernel_parameter"]),
            "standardize": flag(given["standardize"], "standardize", True),
            "threshold": check_thresholds(given["threshold"], len(self.plan)),
            "replicates": _check_replicates(given["replicates"], context.alpha),
            "bootstrap_memory": None if memory is None else real_number(memory, "bootstrap_memory", above=0),
            **self.picking._asdict(),
            "merge": one_of(dashed(default(given["merge"], peaks.MERGES[0])), "merge", peaks.MERGES),
            "merge_radius": real_number(default(given["merge_radius"], 1.0), "merge_radius", above=0),
        }

    def _check_parameter(self, value: Any) -> float | str:
        if value is None:
            return "median" if self.kernel in ("quad-exp", "gauss") else 1.0
        if isinstance(value, str) and value in ("median", "mean"):
            return value if self.kernel in ("quad-exp", "gauss") else 1.0
        # From 2 on, a Euclidean kernel sees changes of the mean alone, or gives negative scores.
        return real_number(
            value, "kernel_parameter", 1e-100, 2.0 + 1e-9 if self.kernel == "euclidean" else 1e100
        )

    @property
    def _replicates(self) -> int:
        return 0 if self.settings["threshold"] else int(self.settings["replicates"])

    def estimate(self, samples: int, channels: int) -> Estimate:
        return mojo_work.estimate(self.plan, self._replicates, samples, channels)

    def run(self, series: Series, session: Session, label: str) -> Outcome:
        if self.settings["standardize"]:
            series = series.standardised()
        parameters = self._parameters(series, session, label)
        work = mojo_work.MojoWork(self.context, series, self.plan, self.kernel, parameters, self._replicates)
        scores, chosen = work.scores(session, f"{label}scores"), {"kernel_parameter": parameters}
        if self._replicates:
            chosen["bootstrap_memory"] = memories = [
                self._memory(scan, scores.shape[1]) for scan in self.plan
            ]
            units, joint = self._joint_maxima(work.bootstrap(memories, session, f"{label}bootstrap"))
            thresholds = (wild_bootstrap.upper_quantile(joint, self.context.alpha) or 1.0) * units
        else:
            thresholds = np.array(self.settings["threshold"])
        found = np.array(
            [(peak.position, peak.scan) for peak in self._merged_peaks(scores, thresholds)], np.int64
        )
        position, scan = found.reshape(-1, 2).T
        p_value = np.full(len(found), np.nan)
        if self._replicates:
            higher = len(joint) - np.searchsorted(joint, scores[scan, position] / units[scan])
            p_value = (1 + higher) / (1 + len(joint))
        return Outcome(
            scores=scores,
            thresholds=thresholds,
            scored=series.positions_with(min(self.plan).window),
            changes={"position": position, "scan": scan, "score": scores[scan, position], "p_value": p_value},
            chosen=chosen,
            traces={},
            periods=[],
            warnings=self._drift_warning(series, position) if self._replicates and len(found) else [],
        )

    def _parameters(self, series: Series, session: Session, label: str) -> list[float]:
        rule = self.settings["kernel_parameter"]
        if not isinstance(rule, str):
            return [rule] * len(self.plan)

        def choose(scan: Scan) -> float:
            points = mojo.lagged(series.values, scan.lag)
            square = bandwidth.typical_square(points, 2 * scan.window, rule, self.context.random(*scan))
            return square / 2 if self.kernel == "quad-exp" else float(square**-0.5)

        return session.map(f"{label}kernel widths", choose, self.plan, 0.01)

    def _memory(self, scan: Scan, samples: int) -> float:
        usual = min(1.5 * samples ** (1 / 3), scan.window / MEMORIES_IN_WINDOW)
        return float(self.settings["bootstrap_memory"] or usual)

    def _drift_warning(self, series: Series, changes: Indices) -> list[str]:
        scan = max(self.plan)
        sieves = surrogates.sieves_between(series.values, series.runs, changes, min(self.plan).window // 4, 5)
        memory = float(np.median([sieve.memory for sieve in sieves]))
        if memory <= 1.5 * self._memory(scan, len(series.values)):
            return []
        return [
            f"about {memory:.0f} neighbouring samples are worth one independent sample, which is more than the "
            "bootstrap allows for, so some changes may be drift. A longer window and bootstrap memory would tell"
        ]

    def _joint_maxima(self, bootstrap: list[wild_bootstrap.Bootstrap]) -> tuple[Floats, Floats]:
        """Each scan's mean maximum; and, in those units, the sorted maxima of all scans together."""
        maxima = np.array(
            [own.overall_maxima(scan.window) for own, scan in zip(bootstrap, self.plan, strict=True)]
        )
        units = np.maximum(maxima.mean(axis=1), 1e-12)
        return units, np.sort((maxima / units[:, np.newaxis]).max(axis=0))

    def _merged_peaks(self, scores: Floats, thresholds: Floats) -> list[peaks.Peak]:
        """Lags are merged within each window; then longer windows add what the shorter ones missed."""
        found: list[peaks.Peak] = []
        for window in sorted({scan.window for scan in self.plan}):
            own = [
                peaks.Peak(position, scores[number, position] / thresholds[number], number)
                for number, scan in enumerate(self.plan)
                if scan.window == window
                for position in self.picking.pick(scores[number], thresholds[number], window).tolist()
            ]
            if len(self.settings["lags"]) > 1:
                own = peaks.merge(own, self.settings["merge_radius"] * window, self.settings["merge"])
            found = sorted(found + peaks.distant(own, found, WINDOWS_APART * window))
        return found


def _check_replicates(value: Any, alpha: float) -> int:
    least = math.ceil(1 / alpha - 1e-9) - 1
    if least > MOST_REPLICATES:
        raise InputError(f"alpha {alpha:g} would need over {MOST_REPLICATES} replicates. Give a larger alpha")
    count = min(MOST_REPLICATES, max(200, math.ceil(5 / alpha)))
    return whole_number(
        default(value, count), f"replicates, for alpha {alpha:g},", max(least, 1), MOST_REPLICATES
    )
