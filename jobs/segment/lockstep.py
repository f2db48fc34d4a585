"""How segmentations use a session: all workers on one search, or many short searches as tasks."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from sustat.engine.session import Session
from sustat.kernels.segment.arrays import Floats
from sustat.kernels.segment.workers import WORTH_SHARING, Workers

T = TypeVar("T")
Item = TypeVar("Item")

LONGEST_TASK = 2.0  # estimated seconds; a longer search needs checkpoints of its own


class Lockstep(Workers):
    """Every thread of every rank. `name` keys the checkpoint and labels the progress bar."""

    def __init__(self, session: Session, name: str) -> None:
        self.session, self.name, self.count = session, name, session.workers
        self._first = sum(session.threads_by_rank[: session.rank])

    def part(self, name: str) -> "Lockstep":
        return Lockstep(self.session, f"{self.name}, {name}")

    def share(self, function: Callable[[int], Floats], seconds: float) -> list[Floats]:
        session = self.session
        if seconds < WORTH_SHARING:
            mine = [function(self._first + thread) for thread in range(session.threads)]
        else:
            mine = session.on_threads(lambda thread: function(self._first + thread))
        if session.ranks == 1:
            return mine
        mine += mine[:1] * (max(session.threads_by_rank) - len(mine))  # every rank must send one shape
        gathered = session.gather(np.stack(mine) if len(mine) > 1 else mine[0][None])
        return [
            part
            for parts, count in zip(gathered, session.threads_by_rank, strict=True)
            for part in parts[:count]
        ]

    def restore(self) -> Any:
        return self.session.restore(self.name)

    def keep(self, state: Callable[[], Any], done: float, now: bool = False) -> None:
        self.session.progress(self.name, done, 1.0)
        self.session.keep(self.name, state, now)

    def each(
        self,
        name: str,
        function: Callable[[Item, "Lockstep"], T],
        items: Sequence[Item],
        seconds: float | Sequence[float],
    ) -> list[T]:
        """`function` of every item: as tasks if they are short, and otherwise one after another by all."""
        name = f"{self.name}, {name}"
        if len(items) > 1 and np.max(seconds) <= LONGEST_TASK:
            return self.session.map(
                name, lambda item: function(item, Lockstep(Session.alone(), name)), items, seconds
            )
        results = []
        for index, item in enumerate(items):
            team = Lockstep(self.session, f"{name} {index + 1} of {len(items)}")
            finished = team.part("finished")
            saved = finished.restore()
            if saved is None:
                saved = [function(item, team)]
                self.session.keep(finished.name, saved.copy, now=True)
            results += saved
        return results
