"""Sliding-window and online detectors."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from sustat.api.running import run_job
from sustat.engine.errors import SustatWarning
from sustat.engine.settings import Length, Lengths
from sustat.jobs.detect.job import DetectJob
from sustat.jobs.detect.stream import Stream
from sustat.results.detect import DetectResult

Numbers = float | Iterable[float]
Baseline = tuple[Length, Length] | Length


def detect(
    data: Any,
    method: str = "mojo",
    window: Lengths | None = None,
    lags: Lengths | None = None,
    alpha: float = 0.05,
    mix: float = 0.1,
    seed: int = 0,
    *,
    threshold: Numbers | None = None,
    replicates: int | None = None,
    period: float | str | None = None,
    per_channel: bool = False,
    standardize: bool | None = None,
    criterion: str | None = None,
    eta: float | None = None,
    epsilon: float | None = None,
    kernel: str | None = None,
    kernel_parameter: float | str | None = None,
    bootstrap_memory: float | None = None,
    merge: str | None = None,
    merge_radius: float | None = None,
    embedding: Length | None = None,
    sigma: Numbers | None = None,
    ridge: Numbers | None = None,
    centres: int | Iterable[int] | None = None,
    baseline: Baseline | None = None,
    relearn: Length | None = None,
    target: str | None = None,
    shift: float | None = None,
    factor: float | None = None,
    order: int | None = None,
    robust: bool | None = None,
    rate: float | None = None,
    channels: Any = None,
    threads: int | None = None,
    comm: Any = None,
) -> DetectResult:
    """Find changes with `mojo`, `rulsif`, `ulsif`, `kliep` or `cusum`. None asks for a setting's default.

    The result has `.change_points`, `.p_value`, `.threshold` and `.score`. `score[t]` compares what precedes
    t with what starts at t, and is 0 where `.scored` is false. Samples with NaN are skipped.

    All methods:
        window: samples on each side (mojo: n/6, and it takes several; density ratios: 50).
        alpha: the chance of reporting anything on a series without changes. `threshold` overrides it.
        period: remove a seasonal part of this length, or "auto".
        per_channel: judge each channel alone, at the level `alpha`. Arrays gain a first axis, padded with −1.
    Sliding methods:
        standardize: scale each channel to unit deviation (yes, unless `sigma` is given).
        criterion, eta, epsilon: "eta" wants a maximum within `eta` windows, "epsilon" a run of `epsilon`
            windows above the threshold; "eta-and-epsilon" wants both.
        replicates: how much is simulated for the threshold (mojo: 200; density ratios: 12).
    mojo:
        lags: the law of (x[t], x[t + lag]) is compared for each (0 and 1).
        kernel: "quad-exp", "gauss", "euclidean", "laplace" or "sine".
        kernel_parameter: a number, or the rule "median" or "mean".
        bootstrap_memory: samples over which the bootstrap's multipliers stay correlated.
        merge, merge_radius: "sequential" or "bottom-up" merging of lags, within so many windows (1).
    rulsif, ulsif, kliep:
        embedding: consecutive samples in a vector (10; kliep: 2).
        sigma, ridge, centres: the basis's width, λ, and the basis's size. Several are cross-validated.
        mix: RuLSIF's weight of the numerator's density in the denominator.
    cusum, and kliep when it is given a baseline; these are online, and the result has `.alarm` too:
        baseline: (start, stop) of a stretch without changes.
        relearn: samples from which a new baseline is learnt after each alarm; 0 keeps the first.
        target, shift, factor: cusum watches the "mean" for a `shift` of so many deviations (1), the
            "variance" for a deviation `factor` times larger or smaller (2), or "both".
            kliep compares the baseline with a copy `factor` times as wide; 1 compares its two halves.
        order, robust: `order=0, robust=False` is Page's test, without whitening or ranks.
    """
    settings = dict(locals())
    running = {name: settings.pop(name) for name in ("data", "rate", "channels", "threads", "comm")}
    return DetectResult(run_job(lambda recording: DetectJob(recording, **settings), **running))


class DetectorWatcher:
    """CUSUM or the trained KLIEP on a stream, in constant memory.

    It finds what `detect` finds with the same baseline and settings, however the stream is cut into blocks.
    `channels` are names, or their number; by default the first block tells. The baseline defaults to the
    first 200 samples. Further settings are those of `detect`.
    """

    def __init__(
        self,
        method: str = "cusum",
        channels: int | Sequence[str] | None = None,
        rate: float | None = None,
        baseline: Baseline | None = None,
        window: Lengths | None = None,
        *,
        alpha: float = 0.05,
        seed: int = 0,
        period: float | str | None = None,
        **settings: Any,
    ) -> None:
        shared = {"baseline": baseline, "window": window, "alpha": alpha, "seed": seed, "period": period}
        self._stream = Stream(method, channels, rate, **shared, **settings)
        for message in self._stream.warnings:
            warnings.warn(message, SustatWarning, stacklevel=2)

    def push(self, block: ArrayLike) -> list[dict[str, Any]]:
        """Take (samples, channels), and return the changes that they reveal, ready for JSON."""
        return self._stream.push(block)

    def gap(self, resumes_at: float) -> None:
        """Say that the stream broke off, and that the next sample is from this second."""
        self._stream.gap(resumes_at)

    @property
    def n_samples(self) -> int:
        """Taken so far."""
        return self._stream.samples

    @property
    def threshold(self) -> float | None:
        """None until the baseline has been learnt."""
        return self._stream.threshold
