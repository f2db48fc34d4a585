"""RuLSIF, uLSIF and KLIEP as sliding detectors."""

from dataclasses import replace
from typing import Any

import numpy as np

from sustat.engine.errors import InputError
from sustat.engine.job import Estimate
from sustat.engine.session import Session
from sustat.engine.settings import length, lengths, whole_number
from sustat.jobs.detect.detector import Context, Detector, Outcome, default, flag
from sustat.jobs.detect.picking import Picking, check_thresholds
from sustat.jobs.detect.ratio_model import WIDTHS, Candidates, Choice
from sustat.jobs.detect.series import Series
from sustat.kernels.detect import gaussian, kliep, least_squares, peaks, surrogates
from sustat.kernels.detect.arrays import Floats, Indices
from sustat.kernels.detect.extremes import Extremes
from sustat.kernels.detect.gaussian import Windows

USUAL_WINDOW, USUAL_EMBEDDING, LEAST_WINDOW = 50, 10, 5
TUNING_PAIRS = 6
TILE = 512  # positions
BLOCKS_IN_PIECE = 4  # a simulated piece gives so many maxima, each over two windows' worth of positions
USUAL_PIECES, PILOT_PIECES = 24, 6
PILOT_ALPHA = 0.1


class SlidingRatio(Detector):
    options = (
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
        embedding = default(given["embedding"], min(USUAL_EMBEDDING, self.window // 5))
        self.embedding = length(embedding, "embedding", context.rate)
        self.reach = self.window + self.embedding - 1
        self.scans, self.least_samples = [(self.window, 0)], 2 * self.reach
        self.need = f"two windows of {self.window} with an embedding of {self.embedding}"
        self.candidates = Candidates.checked(context.method, given, self.window)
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
        basis = 0.4 * centres * (10 + self.embedding * channels)
        if self.context.method == "kliep":
            return (basis + 10 * centres * self.window) * 1e-9
        return (basis + 2.2 * centres**2 + 0.025 * centres**3) * 1e-9

    def estimate(self, samples: int, channels: int) -> Estimate:
        centres = max(self.candidates.centres)
        pieces = 0 if self.settings["threshold"] else self.settings["replicates"] + PILOT_PIECES
        positions = samples + pieces * BLOCKS_IN_PIECE * 2 * self.window / self._stride**0.5
        vectors = max(self._tile, BLOCKS_IN_PIECE * 2 * self.window) + 2 * self.reach
        memory = 8 * vectors * (5 * centres + 4 * self.embedding * channels) + 100 * centres**2
        seconds = positions * self._seconds(centres, channels)
        return Estimate(-(-samples // self._tile) + pieces, seconds, memory + 40 * samples)

    @property
    def _tile(self) -> int:
        """Whole windows, since the pattern of centres repeats with the window."""
        return -(-TILE // self.window) * self.window

    @property
    def _stride(self) -> int:
        """Between the scored positions of simulated series."""
        return max(1, self.window // (25 if self.context.method == "kliep" else 50))

    def _slide(self, values: Floats, choice: Choice, stride: int = 1) -> Floats:
        shape = Windows(self.window, self.embedding, choice.centres)
        if self.context.method == "kliep":
            return kliep.sliding_scores(values, shape, choice.sigma, stride)
        return least_squares.sliding_scores(
            values, shape, choice.sigma, choice.ridge, self.candidates.mix, stride
        )

    def run(self, series: Series, session: Session, label: str) -> Outcome:
        if self.settings["standardize"]:
            series = series.standardised()
        else:
            series = replace(series, values=series.values - series.values[0])
        scored = np.zeros(len(series.values), bool)
        for start, stop in series.runs_of(self.least_samples):
            scored[start + self.reach : stop - self.reach + 1] = True
        choice = self._tune(series, np.flatnonzero(scored), session, label)
        score = self._scores(series, choice, session, label)
        blocks, law = max(1.0, scored.sum() / (2 * self.window)), None
        if self.settings["threshold"]:
            (threshold,) = self.settings["threshold"]
        else:
            # Changes would pass for dependence. So a pilot that cuts at every peak finds the likely ones,
            # and the series is then modelled between those alone.
            cuts = peaks.local_maxima(np.where(scored, score, -np.inf), self.reach)
            pilot = self._null(series, cuts, choice, PILOT_PIECES, session, f"{label}pilot")
            cuts = cuts[_squeezed(score[cuts]) > pilot.level(PILOT_ALPHA, blocks)]
            law = self._null(series, cuts, choice, self.settings["replicates"], session, f"{label}threshold")
            threshold = max(_stretched(law.level(self.context.alpha, blocks)), 1e-9)
        position = self.picking.pick(score, threshold, self.window)
        p_value = law.chance(_squeezed(score[position]), blocks) if law else np.full(len(position), np.nan)
        chosen = {name: [value] for name, value in choice._asdict().items() if not np.isnan(value)}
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
            chosen=chosen,
            periods=[],
            warnings=[],
        )

    def _tune(self, series: Series, positions: Indices, session: Session, label: str) -> Choice:
        """One model for the whole series, so that scores can be compared along it.

        The windows of a pair are far apart, so that they differ if anything changes at all.
        """
        pairs, sigmas = [], []
        if not self.candidates.is_settled:
            places = positions[np.linspace(0, len(positions) - 1, 2 * TUNING_PAIRS).astype(int)]
            starts = np.concatenate([places[:TUNING_PAIRS] - self.reach, places[TUNING_PAIRS:]])
            samples = [gaussian.embed(series.values[at : at + self.reach], self.embedding) for at in starts]
            pairs = [(samples[at], samples[at + TUNING_PAIRS])[:: (-1) ** at] for at in range(TUNING_PAIRS)]
            median = gaussian.median_distance(series.values, self.embedding, self.random())
            sigmas = [width * median for width in WIDTHS]
        return self.candidates.choose(pairs, sigmas, session, f"{label}cross-validation")

    def _scores(self, series: Series, choice: Choice, session: Session, label: str) -> Floats:
        tiles = [
            (first, min(first + self._tile, stop - self.reach + 1))
            for start, stop in series.runs_of(self.least_samples)
            for first in range(start + self.reach, stop - self.reach + 1, self._tile)
        ]

        def compute(tile: tuple[int, int]) -> Floats:
            return self._slide(series.values[tile[0] - self.reach : tile[1] + self.reach - 1], choice)

        seconds = self._tile * self._seconds(choice.centres, len(series.names))
        score = np.zeros(len(series.values))
        for (first, stop), part in zip(
            tiles, session.map(f"{label}scores", compute, tiles, seconds), strict=True
        ):
            score[first:stop] = part
        return score

    def _null(
        self, series: Series, cuts: Indices, choice: Choice, pieces: int, session: Session, name: str
    ) -> Extremes:
        """The law of a block's highest squeezed score, in series like this one but without changes."""
        margin = self.embedding + self.window // 10
        sieves = surrogates.sieves_between(series.values, series.runs, cuts, margin, pieces)
        block = 2 * self.window // self._stride
        positions = BLOCKS_IN_PIECE * block * self._stride

        def compute(piece: int) -> Floats:
            values = sieves[piece].draw(self.random(pieces, piece), positions + 2 * self.reach - 1)
            return np.asarray(self._slide(values, choice, self._stride).reshape(-1, block).max(axis=1))

        seconds = positions * self._seconds(choice.centres, len(series.names)) / self._stride**0.5
        maxima = _squeezed(np.array(session.map(name, compute, range(pieces), seconds)))
        # Resampling the pieces lets the threshold allow for how little was simulated.
        return Extremes.fit(maxima[self.random(pieces).integers(pieces, size=(100, pieces))].reshape(100, -1))


def _squeezed(scores: Floats) -> Floats:
    return scores


def _stretched(level: float) -> float:
    return level


class LeastSquaresRatio(SlidingRatio):
    options = (*SlidingRatio.options, "ridge", "mix")
