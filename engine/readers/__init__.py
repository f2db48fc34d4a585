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


def _load(data: Any) -> tuple[NDArray[Any], list[str] | None, float | None]:
    if hasattr(data, "columns"):
        first, rate = str(data.columns[0]).lower(), None
        if first in ("time", "t", "timestamp", "unnamed: 0"):
            times = data.iloc[:, 0]
            if first == "timestamp" and times.dtype.kind not in "if":
                times = times.astype("datetime64[s]").astype("int64")
            rate = None if first == "unnamed: 0" else round(1 / float(np.median(np.diff(times))), 12)
            data = data.iloc[:, 1:]
        return data.to_numpy(), [str(name) for name in data.columns], rate
    if not isinstance(data, str | Path):
        return np.asarray(data), None, None
    file, _, inner = str(data).partition(":")
    suffix = Path(file).suffix.lower()
    if suffix in (".edf", ".bdf"):
        import edfio

        signals = (edfio.read_edf(file) if suffix == ".edf" else edfio.read_bdf(file)).signals
        rate = signals[0].sampling_frequency
        kept = [signal for signal in signals if signal.sampling_frequency == rate]
        return np.stack([signal.data for signal in kept]).T, [signal.label for signal in kept], rate
    if suffix == ".npy":
        return np.load(file), None, None
    if suffix == ".npz":
        arrays = np.load(file)
        return arrays[inner.strip("/") or arrays.files[0]], None, None
    if suffix == ".h5":
        import h5py

        with h5py.File(file) as opened:
            return opened[inner or next(iter(opened))][()], None, None
    import pandas

    return _load(pandas.read_csv(file))


def open_recording(
    data: Any, channels: Any = None, rate: float | None = None, spool_folder: Path | None = None
) -> Recording:
    """A path, an array, a DataFrame or a Recording, as a Recording."""
    if isinstance(data, Recording):
        return replace(data, rate=rate or data.rate)
    path = Path(str(data).partition(":")[0]) if isinstance(data, str | Path) else None
    array, names, own_rate = _load(data)
    if array.dtype not in (np.int16, np.int32, np.float32):
        array = np.asarray(array, np.float64)
    array = array.reshape(len(array), -1)
    names = names or [str(index) for index in range(array.shape[1])]
    if channels is not None:
        asked = channels.split(",") if isinstance(channels, str) else channels
        chosen = [[name.lower() for name in names].index(str(name).lower()) for name in asked]
        array, names = array[:, chosen], [names[index] for index in chosen]
    name = path.name if path else "array"
    return Recording(ArraySource(array), name, names, len(array), own_rate or rate, path=path)
