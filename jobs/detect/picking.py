"""The settings that turn a sliding score into change points."""

import math
from typing import Any, NamedTuple, Self

from sustat.engine.errors import InputError
from sustat.engine.settings import one_of, real_number
from sustat.jobs.detect.detector import dashed, default, listed
from sustat.kernels.arrays import Floats, Indices
from sustat.kernels.detect import peaks


class Picking(NamedTuple):
    criterion: str
    eta: float
    epsilon: float

    @classmethod
    def checked(cls, given: dict[str, Any], eta: float) -> Self:
        return cls(
            one_of(dashed(default(given["criterion"], peaks.CRITERIA[0])), "criterion", peaks.CRITERIA),
            real_number(default(given["eta"], eta), "eta", above=0, below=100),
            real_number(default(given["epsilon"], 0.02), "epsilon", above=0, below=100),
        )

    def pick(self, score: Floats, threshold: float, window: int) -> Indices:
        radius = math.floor(self.eta * window + 1e-9)
        return peaks.select(score, threshold, self.criterion, radius, self.epsilon * window)


def check_thresholds(value: Any, scans: int) -> list[float] | None:
    if value is None:
        return None
    thresholds = [real_number(one, "threshold", above=0) for one in listed(value)]
    if len(thresholds) not in (1, scans):
        wanted = f"one, or one for each of the {scans} pairs of window and lag" if scans > 1 else "one"
        raise InputError(f"threshold has {len(thresholds)} values. Give {wanted}")
    return thresholds * (scans // len(thresholds))
