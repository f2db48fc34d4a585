"""Opening recordings from Python."""

from typing import Any

from sustat.engine.readers import open_recording
from sustat.engine.recording import Recording


def read(data: Any, channels: Any = None, rate: float | None = None) -> Recording:
    """Open a recording."""
    return open_recording(data, channels, rate)
