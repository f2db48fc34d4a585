"""NP-MOJO over several windows and lags, with one false-alarm level for all of them together."""

import math
from typing import Any, NamedTuple

import numpy as np

from sustat.engine.errors import InputError
from sustat.engine.job import Estimate
from sustat.engine.session import Session
from sustat.engine.settings import lengths, one_of, real_number, whole_number
from sustat.jobs.detect.detector import Context, Detector, Outcome, dashed, default, flag
from sustat.jobs.detect.picking import Picking, check_thresholds
from sustat.jobs.detect.series import Series
from sustat.kernels.detect import bandwidth, mojo, peaks, wild_bootstrap
from sustat.kernels.detect.arrays import Floats
from sustat.kernels.detect.mojo import Scan
from sustat.kernels.detect.wild_bootstrap import GROUP

LEAST_POINTS = 4
MOST_SCANS = 1000
MOST_REPLICATES = 1_000_000
TILE_PAIRS = 1 << 20
SPAN_CELLS = 8192  # places of the window that one task of the bootstrap covers
KEPT_BYTES = 32e6  # cells are computed again for the bootstrap, if keeping them would take more
WINDOWS_APART = 0.8  # of a longer window: how far its change must be from those of the shorter ones


class Piece(NamedTuple):
    """Rows `first` to `stop` of one scan's matrix, in one run of the series."""

    scan: int
    run: tuple[int, int]
    first: int
    stop: int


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

    def estimate(self, samples: int, channels: int) -> Estimate:
        tasks, seconds, memory = 0, 0.0, 0.0
        for scan in self.plan:
            rows = max(1, scan.rows(samples))
            tiles = -(-rows // _tile_rows(scan))
            tasks += tiles + 1
            seconds += _row_seconds(scan, channels) * (rows - scan.points / 2)
            memory += 8 * (3 * rows + tiles * scan.points)
            if self.settings["threshold"] is None:
                kept = self._keeps_cells(scan, samples)
                tasks += -(-rows // scan.cell // SPAN_CELLS) * (self._groups if kept else 1)
                seconds += rows * (
                    self._groups * _group_seconds(scan) + (not kept) * _row_seconds(scan, channels)
                )
                memory += 2 * kept * _cell_bytes(scan, samples)
        return Estimate(tasks, seconds, memory + 30e6)

    @property
    def _groups(self) -> int:
        return int(-(-self.settings["replicates"] // GROUP))

    def _keeps_cells(self, scan: Scan, samples: int) -> bool:
        small = scan.cell >= 8 or _cell_bytes(scan, samples) * len(self.plan) <= KEPT_BYTES
        return small and self.settings["threshold"] is None

    def run(self, series: Series, session: Session, label: str) -> Outcome:
        if self.settings["standardize"]:
            series = series.standardised()
        parameters = self._parameters(series, session, label)
        scores, cells = self._scores(series, parameters, session, label)
        if self.settings["threshold"] is None:
            maxima = self._bootstrap(series, parameters, cells, session, label)
            # Each scan is measured against its own typical maximum, and the highest of them sets one level.
            units = np.maximum(maxima.mean(axis=1), 1e-12)
            joint = np.sort((maxima / units[:, np.newaxis]).max(axis=0))
            level = joint[math.ceil((1 - self.context.alpha) * (len(joint) + 1) - 1e-9) - 1]
            thresholds = (level or 1.0) * units
        else:
            thresholds = np.array(self.settings["threshold"])
        found = self._merged_peaks(scores, thresholds)
        position = np.array([peak.position for peak in found], np.int64)
        scan = np.array([peak.scan for peak in found], np.int64)
        p_value = np.full(len(found), np.nan)
        if self.settings["threshold"] is None:
            higher = len(joint) - np.searchsorted(joint, scores[scan, position] / units[scan])
            p_value = (1 + higher) / (1 + len(joint))
        scored, window = np.zeros(len(series.values), bool), min(self.plan).window
        for start, stop in series.runs_of(2 * window):
            scored[start + window : stop - window + 1] = True
        return Outcome(
            scores=scores,
            thresholds=thresholds,
            scored=scored,
            changes={"position": position, "scan": scan, "score": scores[scan, position], "p_value": p_value},
            chosen={"kernel_parameter": parameters},
            periods=[],
            warnings=[],
        )

    def _parameters(self, series: Series, session: Session, label: str) -> list[float]:
        rule = self.settings["kernel_parameter"]
        if not isinstance(rule, str):
            return [rule] * len(self.plan)

        def choose(scan: Scan) -> float:
            points = mojo.lagged(series.values, scan.lag)
            square = bandwidth.typical_square(points, 2 * scan.window, rule, self.random(*scan))
            return square / 2 if self.kernel == "quad-exp" else float(square**-0.5)

        return session.map(f"{label}kernel widths", choose, self.plan, 0.01)

    def _rows(self, series: Series, parameters: list[float], piece: Piece) -> mojo.Rows:
        values, scan = series.values[slice(*piece.run)], self.plan[piece.scan]
        return mojo.band_rows(values, scan, self.kernel, parameters[piece.scan], piece.first, piece.stop)

    def _scores(
        self, series: Series, parameters: list[float], session: Session, label: str
    ) -> tuple[Floats, dict[tuple[int, int], Any]]:
        """Also returns the cells that are kept, by scan and start of the run."""
        samples, channels = series.values.shape
        wholes, tiles = self._wholes(series), []
        for whole in wholes:
            size = _tile_rows(self.plan[whole.scan])
            tiles += [
                whole._replace(first=at, stop=min(at + size, whole.stop)) for at in range(0, whole.stop, size)
            ]

        def compute(tile: Piece) -> tuple[Any, ...]:
            forward, backward, cells = self._rows(series, parameters, tile)
            return forward, backward, cells if self._keeps_cells(self.plan[tile.scan], samples) else None

        seconds = [(tile.stop - tile.first) * _row_seconds(self.plan[tile.scan], channels) for tile in tiles]
        results = iter(session.map(f"{label}scores", compute, tiles, seconds))
        scores, kept = np.zeros((len(self.plan), samples)), {}
        for number, (start, stop), _, rows in wholes:
            scan, forward, backward, cells = self.plan[number], np.empty(rows), np.zeros(rows), []
            for first in range(0, rows, _tile_rows(scan)):
                ahead, behind, block = next(results)
                forward[first : first + len(ahead)] = ahead
                backward[first : first + len(behind)] += behind
                cells.append(block)
            statistic = mojo.statistic(forward, backward, scan.points)
            scores[number, start + scan.window : stop - scan.window + 1] = statistic
            if cells[0] is not None:
                kept[number, start] = np.concatenate(cells)
        return scores, kept

    def _wholes(self, series: Series) -> list[Piece]:
        return [
            Piece(number, (start, stop), 0, scan.rows(stop - start))
            for number, scan in enumerate(self.plan)
            for start, stop in series.runs_of(2 * scan.window)
        ]

    def _bootstrap(
        self,
        series: Series,
        parameters: list[float],
        kept: dict[tuple[int, int], Any],
        session: Session,
        label: str,
    ) -> Floats:
        """The highest score of each scan in each replicate."""
        items, seconds = [], []
        for whole in self._wholes(series):
            scan, is_kept = self.plan[whole.scan], (whole.scan, whole.run[0]) in kept
            count = whole.stop // scan.cell
            for first in range(0, count - scan.cells + 1, SPAN_CELLS):
                stop = min(count, first + SPAN_CELLS + scan.cells - 1)
                span = whole._replace(first=first * scan.cell, stop=stop * scan.cell)
                at_once = 1 if is_kept else 25
                for group in range(0, self._groups, at_once):
                    groups = range(group, min(group + at_once, self._groups))
                    items.append((span, groups))
                    again = (not is_kept) * _row_seconds(scan, len(series.names))
                    seconds.append((span.stop - span.first) * (len(groups) * _group_seconds(scan) + again))

        def compute(item: tuple[Piece, range]) -> Floats:
            (span, groups), scan = item, self.plan[item[0].scan]
            if (span.scan, span.run[0]) in kept:
                cells = kept[span.scan, span.run[0]][span.first // scan.cell : span.stop // scan.cell]
            else:
                cells = self._rows(series, parameters, span).cells
            memory = self._memory(scan, len(series.values)) / scan.cell
            # Lags share their multipliers, so that the joint level knows how alike their scores are.
            seeds = [self.random(scan.window, span.run[0], span.first, group) for group in groups]
            sums = [
                wild_bootstrap.maxima(cells, wild_bootstrap.multipliers(rng, len(cells), memory))
                for rng in seeds
            ]
            size = scan.cells * scan.cell * scan.points * wild_bootstrap.centred_variance(scan.cells, memory)
            return np.concatenate(sums) / size

        maxima = np.zeros((len(self.plan), self._groups * GROUP))
        for (span, groups), found in zip(
            items, session.map(f"{label}bootstrap", compute, items, seconds), strict=True
        ):
            part = maxima[span.scan, groups.start * GROUP : groups.stop * GROUP]
            np.maximum(part, found, out=part)
        return maxima[:, : self.settings["replicates"]]

    def _memory(self, scan: Scan, samples: int) -> float:
        return float(self.settings["bootstrap_memory"] or min(1.5 * samples ** (1 / 3), scan.window / 4))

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


def _tile_rows(scan: Scan) -> int:
    """Enough for a task, and so many that the sums of columns, one window of them a tile, stay linear."""
    rows = max(min(TILE_PAIRS // scan.points, 1 << 15), scan.points // (8 if scan.points < 30_000 else 32))
    return -(-rows // scan.cell) * scan.cell


def _cell_bytes(scan: Scan, samples: int) -> float:
    return 4.0 * scan.cells * samples / scan.cell


def _row_seconds(scan: Scan, channels: int) -> float:
    return (scan.points + 16) * (3.5 + 0.7 * channels * (2 if scan.lag else 1)) * 1e-9


def _group_seconds(scan: Scan) -> float:
    """For one row and one group of replicates."""
    return (400 + 5 * scan.cells) * 1e-9 / scan.cell
