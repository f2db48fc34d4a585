"""The table of detectors, and building one from a user's settings."""

from typing import Any

from sustat.engine.errors import InputError
from sustat.engine.settings import one_of, real_number, whole_number
from sustat.jobs.detect.cusum import Cusum
from sustat.jobs.detect.detector import Context, Detector
from sustat.jobs.detect.mojo import Mojo
from sustat.jobs.detect.ratio import LeastSquaresRatio, SlidingRatio
from sustat.jobs.detect.ratio_model import USUAL_MIX
from sustat.jobs.detect.series import check_period
from sustat.jobs.detect.trained import TrainedKliep

METHODS: dict[str, type[Detector]] = {
    "mojo": Mojo,
    "rulsif": LeastSquaresRatio,
    "ulsif": LeastSquaresRatio,
    "kliep": SlidingRatio,
    "cusum": Cusum,
}
# These take the place of the above on a stream, or when a baseline is given.
ONLINE: dict[str, type[Detector]] = {"cusum": Cusum, "kliep": TrainedKliep}
OPTIONS = {name for kind in (*METHODS.values(), *ONLINE.values()) for name in kind.options}


def build_detector(
    method: Any, samples: int | None, rate: float | None, alpha: Any, seed: Any, period: Any, **options: Any
) -> tuple[Detector, list[str]]:
    """`samples` is None for a stream. Also returns warnings of settings that the method does not use."""
    if unknown := sorted(set(options) - OPTIONS):
        raise InputError(f"no detector has a setting {unknown[0]}. They have: {', '.join(sorted(OPTIONS))}")
    method = one_of(method, "method", list(ONLINE if samples is None else METHODS))
    is_online = method in ONLINE and (samples is None or options.get("baseline") is not None)
    kind = (ONLINE if is_online else METHODS)[method]
    alpha = real_number(alpha, "alpha", above=0, below=1)
    context = Context(method, samples, rate, alpha, whole_number(seed, "seed"), check_period(period, rate))
    unused = [name for name, value in options.items() if value is not None and name not in kind.options]
    if "mix" in unused:
        unused.remove("mix")
    if method != "rulsif" and options.get("mix") not in (None, 0, USUAL_MIX):
        unused.append("mix")
    warnings = [f"{method} does not use {', '.join(unused)}"] if unused else []
    return kind(context, {name: options.get(name) for name in kind.options}), warnings
