"""RuLSIF, uLSIF and KLIEP as sliding detectors."""

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from sustat.engine.errors import InputError
from sustat.engine.job import Estimate
from sustat.engine.session import Session
from sustat.engine.settings import length, lengths, whole_number
from sustat.jobs.detect.detector import Context, Detector, Outcome, default, flag
from sustat.jobs.detect.picking import Picking, check_thresholds
from sustat.jobs.detect.ratio_model import USUAL_CENTRES, Candidates
from sustat.jobs.detect.scorer import Scorer
from sustat.jobs.detect.series import Series
from sustat.kernels.arrays import Floats, Indices
from sustat.kernels.detect import peaks, surrogates
from sustat.kernels.detect.autoregression import Sieve
from sustat.kernels.detect.extremes import Extremes
from sustat.kernels.detect.gaussian import Windows
from sustat.kernels.detect.lanes import LANES

USUAL_WINDOW, LEAST_WINDOW = 50, 5
USUAL_EMBEDDING = {"rulsif": 10, "ulsif": 10, "kliep": 2}
# Times the number of centres. Below these, setting negative weights to zero ruins the estimate.
RIDGES = (0.01, 0.02, 0.04)
TILE = 1024  # positions
BLOCKS_IN_PIECE = 8  # a simulated piece gives so many maxima, each over two windows' worth of positions
USUAL_PIECES, PILOT_PIECES = 12, 3
PILOT_ALPHA = 0.1
ALLOWANCE = 1.25  # in the count of blocks, for the peaks that lie between the positions which are simulated


class SlidingRatio(Detector):
    options: ClassVar[tuple[str, ...]] = (
        *("window", "embedding", "sigma", "centres", "standardize", "threshold", "replicates"),
        *("criterion", "eta", "epsilon"),
    )

    def __init__(self, context: Context, given: dict[str, Any]) -> None:
        assert context.samples is not None
        self.context = context
        usual = max(2 * LEAST_WINDOW, min(USUAL_WINDOW, context.samples // 6))
        windows = lengths(default(given["window"], usual), "window", context.rate, LEAST_WINDOW)
        if len(windows) > 1:
            raise InputError(f"{context.method} takes one window, not {len(windows)}. For several, use mojo")
        self.window = windows[0]
        embedding = default(given["embedding"], min(USUAL_EMBEDDING[context.method], self.window // 5))
        self.embedding = length(embedding, "embedding", context.rate)
        self.reach = self.window + self.embedding - 1
        self.scans, self.least_samples = [(self.window, 0)], 2 * self.reach
        self.need = f"two windows of {self.window} with an embedding of {self.embedding}"
        ridges = [ridge * min(self.window, USUAL_CENTRES) for ridge in RIDGES]
        self.candidates = Candidates.checked(context.method, given, self.window, ridges)
        self.picking = Picking.checked(given, eta=1.0)
        self.settings = {
            "window": self.window,
            "embedding": self.embedding,
            **self.candidates.settings,
            "standardize": flag(given["standardize"], "standardize", given["sigma"] is None),
            "threshold": check_thresholds(given["threshold"], 1),
            "replicates": whole_number(default(given["replicates"], USUAL_PIECES), "replicates", 8, 100_000),
            **self.picking._asdict(),
        }

    def _seconds(self, centres: int, channels: int) -> float:
        """For one position."""
        basis = 0.15 * centres * (30 + self.embedding * channels)
        if self.context.method == "kliep":
            return (basis + 8 * centres * self.window) * 1e-9
        return (2 * basis + 0.7 * centres**2 + 0.022 * centres**3) * 1e-9

    def estimate(self, samples: int, channels: int) -> Estimate:
        centres = max(self.candidates.centres)
        pieces = 0 if self.settings["threshold"] else self.settings["replicates"] + PILOT_PIECES
        positions = samples + pieces * BLOCKS_IN_PIECE * 2 * self.window / self._stride**0.5
        span = max(self._tile, BLOCKS_IN_PIECE * 2 * self.window) + 2 * self.reach
        memory = 8 * span * (5 * centres + (4 + self.embedding) * channels) + 100 * centres**2
        seconds = positions * self._seconds(centres, channels)
        return Estimate(-(-samples // self._tile) + pieces, seconds, memory + 40 * samples)

    @property
    def _tile(self) -> int:
        """Whole windows for each lane, since the pattern of centres repeats with the window."""
        return -(-TILE // (LANES * self.window)) * LANES * self.window

    @property
    def _stride(self) -> int:
        """Between the scored positions of simulated series."""
        return max(1, self.window // (12 if self.context.method == "kliep" else 25))

    def run(self, series: Series, session: Session, label: str) -> Outcome:
        if self.settings["standardize"]:
            series = series.standardised()
        else:
            series = replace(series, values=series.values - series.values[0])
        shape, name = Windows(self.window, self.embedding, 0), f"{label}cross-validation"
        scorer = Scorer.tuned(series, shape, self.candidates, self.context.random(), session, name)
        score, sigmas = self._scores(series, scorer, session, label)
        scored, warnings = series.positions_with(self.reach), []
        blocks, law = ALLOWANCE * (0.5 + scored.sum() / (2 * self.window)), None
        if self.settings["threshold"]:
            (threshold,) = self.settings["threshold"]
        else:
            # Changes would pass for dependence. So a pilot that cuts at every peak finds the likely ones,
            # and the series is then modelled between those alone.
            cuts = peaks.local_maxima(np.where(scored, score, -np.inf), self.reach)
            sieves = self._sieves(series, cuts, PILOT_PIECES)
            pilot = self._null(sieves, scorer, 2 * self._stride, session, f"{label}pilot")
            cuts = cuts[np.arcsinh(score[cuts]) > pilot.level(PILOT_ALPHA, blocks)]
            sieves = self._sieves(series, cuts, self.settings["replicates"])
            law = self._null(sieves, scorer, self._stride, session, f"{label}threshold")
            threshold = max(math.sinh(min(law.level(self.context.alpha, blocks), 700)), 1e-9)
            warnings = self._drift_warning(sieves)
        position = self.picking.pick(score, threshold, self.window)
        p_value = law.chance(np.arcsinh(score[position]), blocks) if law else np.full(len(position), np.nan)
        return Outcome(
            scores=score[np.newaxis],
            thresholds=np.array([threshold]),
            scored=scored,
            changes={
                "position": position,
                "scan": 0 * position,
                "score": score[position],
                "p_value": p_value,
            },
            chosen={name: [value] for name, value in scorer.choice._asdict().items() if not np.isnan(value)},
            traces={"local_sigma": sigmas} if scorer.spreads else {},
            periods=[],
            warnings=warnings,
        )

    def _scores(self, series: Series, scorer: Scorer, session: Session, label: str) -> Floats:
        """The score and the basis's width at each sample; both are 0 where the windows do not fit."""
        tiles = [
            (first, min(first + self._tile, stop - self.reach + 1))
            for start, stop in series.runs_of(self.least_samples)
            for first in range(start + self.reach, stop - self.reach + 1, self._tile)
        ]

        def compute(tile: tuple[int, int]) -> tuple[Floats, Floats]:
            return scorer.scores(series.values[tile[0] - self.reach : tile[1] + self.reach - 1])

        seconds = self._tile * self._seconds(scorer.shape.centres, len(series.names))
        found = np.zeros((2, len(series.values)))
        for (first, stop), part in zip(
            tiles, session.map(f"{label}scores", compute, tiles, seconds), strict=True
        ):
            found[:, first:stop] = part
        return found

    def _sieves(self, series: Series, cuts: Indices, count: int) -> list[Sieve]:
        margin = self.embedding + self.window // 10
        return surrogates.sieves_between(series.values, series.runs, cuts, margin, count)

    def _drift_warning(self, sieves: list[Sieve]) -> list[str]:
        memory = max(sieve.memory for sieve in sieves)
        if memory < self.window / 2:
            return []
        return [
            f"in places, about {memory:.0f} neighbouring samples are worth one independent sample, so a window "
            f"of {self.window} can hardly tell a change from drift, and the threshold is high. Try a longer window"
        ]

    def _null(
        self, sieves: list[Sieve], scorer: Scorer, stride: int, session: Session, name: str
    ) -> Extremes:
        """The law of a block's highest score, in series like this one but without changes.

        It is the law of the score's arcsinh, since large ratios have a longer tail than Gumbel's.
        """
        block = 2 * self.window // stride
        positions = BLOCKS_IN_PIECE * block * stride

        def compute(piece: int) -> Floats:
            values = sieves[piece].draw(
                self.context.random(len(sieves), piece), positions + 2 * self.reach - 1
            )
            return np.asarray(scorer.scores(values, stride)[0].reshape(-1, block).max(axis=1))

        seconds = positions * self._seconds(scorer.shape.centres, len(sieves[0].mean)) / stride**0.5
        maxima = np.arcsinh(session.map(name, compute, range(len(sieves)), seconds))
        return Extremes.fit_groups(maxima, self.context.random(len(sieves)))


class LeastSquaresRatio(SlidingRatio):
    options = (*SlidingRatio.options, "ridge", "mix")
