"""Cutting channels × windows × fragment lengths × time into tasks.

Channels are cut first. A channel's windows share counts, so they stay together until one channel is too much
for a task; then the cut that adds the least work is made: across windows, fragment lengths or time.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sustat.engine.tasks import Task, target_seconds
from sustat.jobs.sus.layout import Box, Layout
from sustat.kernels.sus.costs import nanoseconds_per_sample

MOST_PAIRS = 1 << 22  # of one channel in one task, which holds their distances
TASK_SECONDS = 3e-4
READ_NANOSECONDS, LEVEL_NANOSECONDS = 0.5, 2.0  # per sample; per pair and track
# A cut in time leaves total and pooled SUS for rank 0 to finish, and rank 0's time is the scarcest.
TALLY_SECONDS = 3e-4
WORTHWHILE_CUT = 1.5  # the most that the halves may cost together, against the whole


class Planner:
    def __init__(self, layout: Layout, levels: int) -> None:
        self.layout, self.levels = layout, levels
        self._density = cache(self._density_of)
        self._halves = cache(self._cheapest_halves)

    def seconds(self, box: Box) -> float:
        """Estimated, on one worker."""
        nanoseconds, _, reach = self._density(box.windows, box.tracks)
        n, tiles = self.layout.n_samples, self.layout.shape[3]
        samples = min(n, n * len(box.tiles) / tiles + reach)
        tallies = len(box.windows) * len(box.tracks) * (len(box.tiles) < tiles)
        return TASK_SECONDS + len(box.channels) * (1e-9 * nanoseconds * samples + TALLY_SECONDS * tallies)

    def plan(self, pending: NDArray[np.bool_], workers: int) -> list[Task]:
        whole = Box(*map(range, self.layout.shape))
        boxes = list(_full_boxes(pending.reshape(self.layout.shape), whole))[::-1]
        left, tasks = sum(map(self.seconds, boxes)), []
        while boxes:
            box = boxes.pop()
            seconds = self.seconds(box)
            if parts := self._cut(box, seconds, target_seconds(left, workers)):
                boxes += parts[::-1]
                left += sum(map(self.seconds, parts)) - seconds
            else:
                tasks.append(Task(self.layout.units_of(box), seconds))
                left -= seconds
        return tasks

    def _cut(self, box: Box, seconds: float, target: float) -> list[Box]:
        pairs = self._density(box.windows, box.tracks)[1] * len(box.tiles) / self.layout.shape[3]
        if seconds <= target and pairs <= MOST_PAIRS:
            return []
        if len(box.channels) > 1:
            fit = max(1, int(len(box.channels) * target / seconds)) if pairs <= MOST_PAIRS else 1
            return [box._replace(channels=box.channels[:fit]), box._replace(channels=box.channels[fit:])]
        added, halves = self._halves(box._replace(channels=range(1)))
        if added > WORTHWHILE_CUT and pairs <= MOST_PAIRS:
            return []
        return [half._replace(channels=box.channels) for half in halves]

    def _cheapest_halves(self, box: Box) -> tuple[float, list[Box]]:
        """The halves of one channel's box, and their cost against that of the whole."""
        best: tuple[float, list[Box]] = (float("inf"), [])
        for axis in ("windows", "tracks", "tiles"):
            taken = getattr(box, axis)
            if middle := len(taken) // 2:
                halves = [box._replace(**{axis: taken[:middle]}), box._replace(**{axis: taken[middle:]})]
                added = sum(map(self.seconds, halves)) / self.seconds(box)
                best = min(best, (added, halves), key=lambda option: option[0])
        return best

    def _density_of(self, windows: range, tracks: range) -> tuple[float, int, int]:
        """Nanoseconds per sample, pairs in the whole channel, and the longest pair."""
        series, gap = self.layout.series_of(windows, tracks), self.layout.settings.gap
        if not series:
            return 0.0, 0, 0
        pairs = sum(one.pairs for one in series)
        levels = LEVEL_NANOSECONDS * max(
            pairs, sum(self.layout.tracks[w][0].size for w in windows) * len(tracks)
        )
        nanoseconds = (
            READ_NANOSECONDS
            + nanoseconds_per_sample(series, gap, self.levels)
            + levels / self.layout.n_samples
        )
        return nanoseconds, pairs, 2 * max(one.window for one in series) + gap


def _full_boxes(pending: NDArray[np.bool_], box: Box) -> Iterator[Box]:
    """Boxes that cover what a checkpoint lacks, and nothing else."""
    part = pending[tuple(slice(taken.start, taken.stop) for taken in box)]
    if part.all():
        yield box
    elif part.any():
        for axis, name in enumerate(Box._fields):
            layers = np.moveaxis(part, axis, 0).reshape(part.shape[axis], -1)
            if changes := (np.flatnonzero((layers[1:] != layers[:-1]).any(axis=1)) + 1).tolist():
                for first, last in zip([0, *changes], [*changes, len(layers)], strict=True):
                    yield from _full_boxes(pending, box._replace(**{name: box[axis][first:last]}))
                return
