"""Opening recordings: files of every supported format, arrays and DataFrames."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sustat.engine.recording import Recording


@dataclass
class ArraySource:
    array: NDArray[Any]

    def read(self, channels: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        if len(channels) == 1:
            return np.ascontiguousarray(self.array[start:stop, channels[0]])[np.newaxis]
        return np.ascontiguousarray(self.array[start:stop, list(channels)].T)

    def calibrate(self, channel: int, stored: NDArray[Any]) -> NDArray[np.float64]:
        return np.asarray(stored, np.float64)


def open_recording(
    data: Any, channels: Any = None, rate: float | None = None, spool_folder: Path | None = None
) -> Recording:
    """A path, an array, a DataFrame or a Recording, as a Recording."""
    if isinstance(data, Recording):
        return replace(data, rate=rate or data.rate)
    path = Path(data) if isinstance(data, str | Path) else None
    array = np.load(path, mmap_mode="r") if path else np.asarray(data)
    if array.dtype not in (np.int16, np.int32, np.float32):
        array = np.asarray(array, np.float64)
    array = array.reshape(len(array), -1)
    names = [str(index) for index in range(array.shape[1])]
    return Recording(ArraySource(array), path.name if path else "array", names, len(array), rate, path=path)
