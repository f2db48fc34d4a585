"""The samples that a segmentation works on."""

from typing import NamedTuple

import numpy as np

from sustat.engine.errors import InputError
from sustat.engine.recording import Recording
from sustat.kernels.arrays import Floats, Indices
from sustat.kernels.segment.costs.kcp import distances_of_gram

LARGEST, SMALLEST = 1e100, 1e-100  # beyond these, sums of squares leave the range of a double
OUTLINE_BINS = 1500


class Series(NamedTuple):
    x: Floats  # channels × samples, less the samples at which a channel is missing
    clock: Floats  # each sample's true time, in samples
    kept: Indices | None = None  # their indices in the input, where some were left out
    distances: Floats | None = None  # between samples, from a user's Gram matrix

    @property
    def n(self) -> int:
        return len(self.clock)

    def in_input(self, points: Indices) -> Indices:
        """Indices of the input. The padding, −1, stays."""
        return points if self.kept is None else np.where(points < 0, -1, self.kept[points])


def read_values(recording: Recording, channel: int | None = None) -> Floats:
    """Channels × samples: all channels, or one."""
    if channel is None and len(recording.channels) > 1:
        return np.ascontiguousarray(recording.to_numpy().T)
    return np.require(recording.physical(channel or 0), requirements=["C", "W"])[None]


def read_gram(recording: Recording) -> Floats:
    gram = recording.to_numpy()
    if not np.isfinite(gram).all():
        raise InputError("the Gram matrix has missing or infinite entries. Leave out those samples")
    if np.abs(gram - gram.T).max() > 1e-6 * np.abs(gram).max():
        raise InputError("the Gram matrix is not symmetric. Give one that is, such as (K + K.T) / 2")
    return gram


def outline(values: Floats) -> tuple[Indices, Floats, Floats]:
    """For plots: the first sample of each of some stretches, and each channel's least and greatest in them."""
    starts = np.arange(0, values.shape[1], -(-values.shape[1] // OUTLINE_BINS))
    low, high = (extreme.reduceat(values, starts, axis=1) for extreme in (np.minimum, np.maximum))
    if not (np.isfinite(low).all() and np.isfinite(high).all()):
        values = np.where(np.isfinite(values), values, np.nan)
        low, high = (extreme.reduceat(values, starts, axis=1) for extreme in (np.fmin, np.fmax))
    return starts, low, high


def usable(recording: Recording, values: Floats, gram: Floats | None = None) -> tuple[Series, Indices]:
    """The series without missing samples, and which rows of `values` it holds."""
    n, finite = values.shape[1], np.isfinite(values)
    clock = np.arange(n, dtype=np.float64)
    if len(recording.gaps) and recording.rate:
        # A clock that steps back would break the fit of a line, so a gap is at least one sample long.
        lengths = np.diff(recording.run_times) * recording.rate - np.diff(recording.run_starts)
        skipped = np.r_[0.0, np.cumsum(np.maximum(np.round(lengths), 0.0))]
        clock += np.repeat(skipped, np.diff(np.r_[recording.run_starts, n]))
    rows, kept = np.arange(len(values)), None
    if not finite.all():
        # Taken jointly, a mostly missing channel would cost the others most of their samples.
        alive = 2 * finite.sum(axis=1) >= n
        rows = np.flatnonzero(alive if alive.any() else finite.any(axis=1))
        kept = np.flatnonzero(finite[rows].all(axis=0) & (len(rows) > 0))
        values, clock = np.ascontiguousarray(values[np.ix_(rows, kept)]), clock[kept]
        gram = None if gram is None else gram[np.ix_(kept, kept)]
    return Series(values, clock, kept, None if gram is None else distances_of_gram(gram)), rows


def require_range(low: Floats, high: Floats, names: list[str]) -> None:
    for name, size in zip(names, np.fmax.reduce(np.fmax(-low, high), axis=1).tolist(), strict=True):
        if size > LARGEST or 0 < size < SMALLEST:
            raise InputError(
                f"channel {name} reaches a size of {size:.3g}, and its squares cannot be summed. "
                f"Rescale it to between {SMALLEST:g} and {LARGEST:g}, or mark faulty values as NaN"
            )
