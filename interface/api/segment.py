"""`sustat.segment`."""

from collections.abc import Sequence
from typing import Any

from sustat.api.running import run_job
from sustat.engine.errors import InputError
from sustat.engine.readers import open_recording
from sustat.engine.recording import Recording
from sustat.engine.settings import Length
from sustat.jobs.segment.job import SegmentJob
from sustat.results.segment import SegmentResult


def segment(
    data: Any,
    method: str = "auto",
    n_changes: int | None = None,
    penalty: float | Sequence[float] | None = None,
    min_size: Length = 2,
    max_changes: int = 100,
    kernel: Any = "rbf",
    gamma: float | None = None,
    quantiles: int | None = None,
    screen: Length | bool | None = None,
    per_channel: bool = False,
    *,
    select: str | None = None,
    approximate: bool = False,
    merge: bool = False,
    robustness: bool = False,
    margin: Length | None = None,
    rate: float | None = None,
    channels: Any = None,
    threads: int | None = None,
    comm: Any = None,
) -> SegmentResult:
    """Cut a series at its change points. A change point is the index of a new segment's first sample.

    Args:
        data: An array of (samples, channels) or of one dimension, a DataFrame, a path or a `Recording`.
            Samples with a NaN are skipped; indices still refer to the input.
        method: `auto`, which needs no settings; `ensemble`; or a cost: `l2`, `normal`, `trend`, `kcp`,
            `nmcd`, `ed-pelt` or `multirank`. `auto` with a count, a penalty or `select` is `l2`.
        n_changes: Find exactly so many changes, and the optimum of every smaller count.
        penalty: The price of a change. `(low, high)` finds every optimum in that range (CROPS).
        min_size: The shortest segment, in samples or as a duration such as `"2s"`.
        max_changes: The largest count that `select="slope"` or `"elbow"` tries.
        kernel: For `kcp`: `rbf`, `laplace`, `linear`, `cosine` or `energy`; a Gram matrix of the samples; or
            `precomputed`, where `data` is that matrix.
        gamma: Of `rbf` and `laplace`. By default, one over the median squared distance, or distance.
        quantiles: For `ed-pelt`. By default, 4 ln n.
        screen: For `nmcd`: allow changes only where windows of this length differ most. True picks a length.
        per_channel: Segment each channel by itself. The result's arrays gain a first axis, padded with −1.
        select: With neither count nor penalty: `penalty` (one fitted to the noise), `slope` (the slope
            heuristic; the default for `kcp`) or `elbow`.
        approximate: Search from coarse to fine, with low-rank features for `kcp`: for millions of samples.
        merge: Remove changes across which level, slope and spread differ by no more than the noise allows.
        robustness: Repeat the search over a grid of nearby settings, and report how the answer moves.
        margin: How far apart two answers' points may be and still agree, for `ensemble` and `robustness`.
        rate: Samples per second, where `data` does not say.
        channels: Which channels to use.
        threads: By default, all the cores that this process may use.
        comm: An MPI communicator, whose ranks share the work and all get the result.

    Returns:
        A result with `change_points`, `cost` (unpenalised), `plot()`, `save(path)`, and as attributes all
        the datasets that the manual's page on segmentation lists.
    """
    if callable(kernel):
        raise InputError(
            "kernel cannot be a function. Give a kernel's name, or the Gram matrix that it computes"
        )
    named = kernel is None or isinstance(kernel, str)

    def build(recording: Recording) -> SegmentJob:
        return SegmentJob(
            recording,
            None if named else open_recording(kernel),
            method=method,
            n_changes=n_changes,
            penalty=penalty,
            min_size=min_size,
            max_changes=max_changes,
            kernel=kernel,
            gamma=gamma,
            quantiles=quantiles,
            screen=screen,
            per_channel=per_channel,
            select=select,
            approximate=approximate,
            merge=merge,
            robustness=robustness,
            margin=margin,
        )

    return SegmentResult(run_job(build, data, channels=channels, rate=rate, threads=threads, comm=comm))
