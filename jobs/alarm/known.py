"""Known events and labelled intervals, from every form that users hold them in, as samples."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sustat.engine import events as tables
from sustat.engine.errors import InputError
from sustat.engine.recording import Annotation, Recording, sample_times
from sustat.engine.settings import LONGEST, counted, length


class Interval(NamedTuple):
    start: int
    stop: int
    label: str


class Clock(NamedTuple):
    """What turns seconds into samples. A stream has no end."""

    rate: float | None
    run_starts: NDArray[np.int64] = np.zeros(1, np.int64)
    run_times: NDArray[np.float64] = np.zeros(1)
    n_samples: int = LONGEST

    @staticmethod
    def of(recording: Recording) -> "Clock":
        return Clock(recording.rate, recording.run_starts, recording.run_times, recording.n_samples)

    def sample_at(self, seconds: float) -> int:
        """The nearest sample; for a time in a gap, the first after it. It may lie outside the recording."""
        if not self.rate:
            raise InputError("events are in seconds, but the input has no sampling rate. Give it with --rate")
        run = max(0, int(np.searchsorted(self.run_times, seconds, "right")) - 1)
        sample = int(self.run_starts[run]) + round((seconds - float(self.run_times[run])) * self.rate)
        return min(sample, int(self.run_starts[run + 1])) if run + 1 < len(self.run_starts) else sample

    def seconds_of(self, intervals: Any) -> NDArray[np.float64]:
        """Rows of (start, stop) samples in true seconds. One that stops at a gap does not reach across."""
        rows = np.asarray(intervals, np.int64).reshape(-1, 2)
        times = sample_times(rows, self.rate, self.run_starts, self.run_times)
        last = sample_times(rows[:, 1] - 1, self.rate, self.run_starts, self.run_times) + 1 / (self.rate or 1)
        at_gap = np.isin(rows[:, 1], self.run_starts[1:])
        times[:, 1] = np.where(at_gap, last, times[:, 1])
        times[:, 0] = np.minimum(times[:, 0], times[:, 1])
        return times


def span(value: Any, name: str, rate: float | None, least: int = 1) -> tuple[int, int]:
    """(start, stop) in samples, from a pair of lengths or from text such as `0:30min`."""
    parts = value.replace(",", ":").split(":") if isinstance(value, str) else value
    parts = list(parts) if isinstance(parts, Iterable) else [parts]
    if len(parts) != 2:
        raise InputError(f"{name} needs a start and a stop, such as 0:30min or (0, 180000); not {value!r}")
    start, stop = (
        length(part, f"the {end} of {name}", rate, least=0)
        for part, end in zip(parts, ("start", "stop"), strict=True)
    )
    if stop - start < least:
        raise InputError(f"{name} must stop after it starts, and {parts[0]} to {parts[1]} does not")
    return start, stop


def annotations_in(source: Any) -> tables.EventTable | None:
    """Of a file, a DataFrame or a list of annotations, which are all in seconds; else None."""
    if isinstance(source, str | PathLike):
        return tables.read_events(Path(source))
    if hasattr(source, "columns"):
        headings = [tables.heading_key(column) for column in source.columns]
        if "onset" not in headings:
            raise InputError("a table of events needs the columns onset and duration, in seconds")
        rows = source.itertuples(index=False)
        return tables.events_of_rows(headings, ((f"row {number}", row) for number, row in enumerate(rows)))
    if isinstance(source, list | tuple) and source and all(isinstance(item, Annotation) for item in source):
        return tables.EventTable(sorted(source))
    return None


def listed_rows(source: Any) -> list[tuple[Any, Any, str]]:
    """(start, stop, label), from such rows, from pairs, or from a dict of either one pair or several."""
    if isinstance(source, Mapping):
        nested = {label: spans if _is_rows(spans) else [spans] for label, spans in source.items()}
        return [(*row[:2], str(label)) for label, spans in nested.items() for row in listed_rows(spans)]
    rows = list(source) if isinstance(source, Iterable) else [source]
    if not _is_rows(rows) or any(len(row) not in (2, 3) for row in rows):
        raise InputError(
            f"events must be a file or rows of (start, stop), such as [(100, 250)]; not {source!r:.80}"
        )
    return [(row[0], row[1], str(row[2]) if len(row) == 3 else "event") for row in rows]


def _is_rows(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and all(np.ndim(row) == 1 for row in value)


def labelled(source: Any, clock: Clock) -> list[Annotation] | list[Interval]:
    if (table := annotations_in(source)) is not None:
        return table.events
    rows = listed_rows(source)
    return [Interval(*span(row[:2], f"the interval {row[2]!r}", clock.rate, least=0), row[2]) for row in rows]


def within(events: Iterable[Annotation | Interval], clock: Clock, warnings: list[str]) -> list[Interval]:
    """In samples and in order, cut to the recording. Those wholly outside it are left out, with a warning."""
    intervals = [
        Interval(clock.sample_at(one.onset), clock.sample_at(one.onset + one.duration), one.text)
        if isinstance(one, Annotation)
        else one
        for one in events
    ]
    inside = [one for one in intervals if one.start < clock.n_samples and (one.stop > 0 or one.start == 0)]
    if outside := len(intervals) - len(inside):
        warnings.append(f"left out {counted(outside, 'event')} outside the recording. Onsets are in seconds")
    return sorted(Interval(max(0, start), min(stop, clock.n_samples), label) for start, stop, label in inside)


def selected(events: list[Annotation], event_type: Any, warnings: list[str]) -> list[Annotation]:
    """Those of the types asked for, or else the likely ones."""
    chosen = tables.of_interest(events) if event_type is None else tables.of_types(events, event_type)
    if event_type is not None and not chosen:
        warnings.append(f"no event is of the type {event_type}. The types are: {tables.kinds_of(events)}")
    return tables.joined(chosen)


def known_events(
    source: Any, event_type: Any, clock: Clock, own: list[Annotation], notes: list[str], warnings: list[str]
) -> list[Interval]:
    """From `source`, or else from the recording's `own` annotations, of which seizures alone count unasked."""
    found = own if source is None else labelled(source, clock)
    marks = [one for one in found if isinstance(one, Annotation)]
    if len(marks) < len(found):
        return within(found, clock, warnings)
    if event_type is None:
        likely = (
            [one for one in marks if tables.is_seizure(one)] if source is None else tables.of_interest(marks)
        )
        if unused := sorted(set(marks) - set(likely)):
            notes.append(
                f"Not taken as known events: {tables.kinds_of(unused)}. Choose types with --event-type."
            )
        marks = likely
    return within(selected(marks, event_type, warnings), clock, warnings)
