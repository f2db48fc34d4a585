"""Find where long multichannel recordings change.

Names are imported on first use, so that the command line starts without numba or MPI.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sustat.engine.errors import InputError, SustatWarning
from sustat.engine.version import VERSION

if TYPE_CHECKING:
    from sustat.api.read import read as read
    from sustat.engine.recording import Recording as Recording
    from sustat.results.base import Result as Result
    from sustat.results.loading import load as load

__version__ = VERSION

_MODULES = {
    "api.read": ["convert", "read"],
    "api.sus": ["distances", "stationary_level", "sus"],
    "api.segment": ["segment"],
    "api.score_changes": ["score_changes"],
    "api.detect": ["DetectorWatcher", "detect"],
    "api.detect_ratio": ["density_ratio"],
    "api.alarm": ["AlarmWatcher", "alarm"],
    "api.score_alarms": ["score_detection", "score_prediction"],
    "api.sweep": ["sweep"],
    "api.states": ["states"],
    "api.transport": ["transport"],
    "api.classify": ["PortraitClassifier"],
    "api.forecast": ["forecast"],
    "engine.recording": ["Recording"],
    "results.base": ["Result"],
    "results.loading": ["load"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = ["InputError", "SustatWarning"]
__all__ += sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sustat' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"sustat.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
