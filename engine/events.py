"""Tables of events in the manner of BIDS's events.tsv: onset and duration in seconds, and a type."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from sustat.engine.errors import InputError
from sustat.engine.files import whole_file
from sustat.engine.readers.channels import listed
from sustat.engine.readers.text.cells import is_comment
from sustat.engine.readers.text.stream import HEAD_BYTES, guess_encoding
from sustat.engine.recording import Annotation

TYPE_HEADINGS = ("eventtype", "trialtype", "type", "label", "description", "state", "stage", "event", "value")
NOT_GIVEN = ("", "n/a", "na", "nan")
LARGEST_TABLE = 256 << 20  # bytes: anything larger is a recording, named by mistake
BACKGROUND = re.compile(r"bckg|background", re.IGNORECASE)
SEIZURE = re.compile(r"(?<![a-z])(sz(?![a-z])|seiz|ictal|приступ)", re.IGNORECASE)
NO_SEIZURE = re.compile(r"(?<![a-z])(non?|pre|post|inter)[-_ ]?(sz|seiz|ictal)", re.IGNORECASE)
ENDING = re.compile(r"(?<![a-z])(end(s|ed)?|off(set)?|stop(s|ped)?|конец)(?![a-z])", re.IGNORECASE)
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


class EventTable(NamedTuple):
    events: list[Annotation]
    seconds: float | None = None  # the recording's length, where the table states it


def read_text(path: Path) -> str:
    """A small text file, as editors and spreadsheets save it."""
    if not path.exists() or path.is_dir():
        raise InputError(f"there is no file {path}. Check its name")
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_TABLE + 1)
    except PermissionError as error:
        raise InputError(f"{path} may not be read. Check its permissions") from error
    text = raw.decode(guess_encoding(raw[:HEAD_BYTES]), "replace").removeprefix("\ufeff")
    if "\0" in text or len(raw) > LARGEST_TABLE:
        raise InputError(f"{path} is not a small table of text. Save it as one")
    return text


def heading_key(heading: Any) -> str:
    """`Onset (s)` and `event_type` are `onset` and `eventtype`."""
    return re.sub(r"[(\[](s|sec|seconds)[)\]]|[\W_]", "", str(heading).casefold())


def _table_rows(text: str, path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The headings, found below any title, and the numbered rows under them."""
    lines = list(io.StringIO(text, newline=None))
    for first, line in enumerate(lines[:50]):
        for separator in "\t;,| ":
            headings = [heading_key(cell) for cell in line.strip("\n ").split(separator)]
            if "onset" in headings and (len(headings) > 1 or separator == " "):
                reader = csv.reader(lines[first:], delimiter=separator, skipinitialspace=True, strict=True)
                try:
                    rows = [(first + reader.line_num, [cell.strip() for cell in row]) for row in reader]
                except csv.Error as error:
                    raise InputError(
                        f"{path}, line {first + reader.line_num}: {error}. Check its quotes"
                    ) from None
                filled = [(number, row) for number, row in rows[1:] if any(row) and not is_comment(row[0])]
                return [heading_key(cell) for cell in rows[0][1]], filled
    raise InputError(
        f"{path} has no column named onset. Its headings should be onset, duration and eventType"
    )


def _seconds(cell: Any, heading: str, where: str) -> float:
    text = str(cell).strip().replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"{where}: the comma in the {heading} {text} is ambiguous. Use a decimal point")
    text = text.replace(",", ".")
    if not NUMBER.fullmatch(text) or not abs(float(text)) < 1e12 or (heading != "onset" and float(text) < 0):
        least = "" if heading == "onset" else ", 0 or more"
        raise InputError(f"{where}: the {heading} must be a number of seconds{least}, not {str(cell)!r}")
    return float(text)


def events_of_rows(headings: Sequence[str], rows: Iterable[tuple[str, Sequence[Any]]]) -> EventTable:
    """`headings` are keys; each row comes with its place, for errors."""
    events, seconds = [], None
    kind = next((heading for heading in TYPE_HEADINGS if heading in headings), "")
    for where, row in rows:
        if any(str(cell) for cell in row[len(headings) :]):
            raise InputError(
                f"{where} has {len(row)} cells under {len(headings)} headings. Check its separators"
            )
        cells = dict(zip(headings, row, strict=False))
        given = {name: cell for name, cell in cells.items() if str(cell).casefold() not in NOT_GIVEN}
        onset = _seconds(cells.get("onset", ""), "onset", where)
        duration = _seconds(given.get("duration", 0), "duration", where)
        events.append(Annotation(onset, duration, str(given.get(kind, "event"))))
        if "recordingduration" in given:
            seconds = _seconds(given["recordingduration"], "recordingDuration", where)
    return EventTable(sorted(events), seconds)


def _edf_annotations(path: Path) -> list[Annotation]:
    """Also of a file that holds nothing else, such as a hypnogram."""
    from sustat.engine.readers.edf_annotations import read_annotations
    from sustat.engine.readers.edf_header import read_header
    from sustat.engine.readers.storage import InputFile

    store = InputFile(path)
    with path.open("rb") as raw, store.opened() as file:
        return read_annotations(file, read_header(raw, store.size, path.name, []))[0]


def read_events(path: Path) -> EventTable:
    """From a table with headings, or from the annotations of an EDF+ or BDF+ file."""
    if path.suffix.lower() in (".edf", ".bdf") and path.is_file():
        return EventTable(_edf_annotations(path))
    headings, rows = _table_rows(read_text(path), path)
    if "duration" not in headings and (others := {"offset", "end", "stop"} & set(headings)):
        raise InputError(f"{path} has a column {others.pop()} but no duration. Give each event's duration")
    return events_of_rows(headings, ((f"{path}, line {number}", row) for number, row in rows))


def is_seizure(event: Annotation) -> bool:
    return bool(SEIZURE.search(event.text)) and not NO_SEIZURE.search(event.text)


def kinds_of(events: Sequence[Annotation]) -> str:
    return listed(list(dict.fromkeys(event.text for event in events))) or "none"


def of_types(events: Sequence[Annotation], types: Any) -> list[Annotation]:
    """Those of the given types: a list, or text with commas; in any letter case, with * for anything."""
    whole = isinstance(types, str) and any(event.text == types for event in events)
    names = [types] if whole else types.split(",") if isinstance(types, str) else types
    patterns = [str(name).strip().casefold() for name in (names if isinstance(names, Iterable) else [names])]
    return [
        event
        for event in events
        if any(event.text.casefold() == one or fnmatchcase(event.text.casefold(), one) for one in patterns)
    ]


def of_interest(events: Sequence[Annotation]) -> list[Annotation]:
    """The seizures, if any are named so; otherwise everything but background."""
    return [event for event in events if is_seizure(event)] or [
        event
        for event in events
        if not BACKGROUND.fullmatch(event.text) and not NO_SEIZURE.search(event.text)
    ]


def joined(events: Sequence[Annotation]) -> list[Annotation]:
    """Overlapping events become one, and an instant such as "seizure end" closes the instant before it."""
    kept: list[Annotation] = []
    for event in sorted(events):
        closes = bool(kept) and not event.duration and not kept[-1].duration and ENDING.search(event.text)
        if closes or (kept and event.onset < math.nextafter(kept[-1].onset + kept[-1].duration, math.inf)):
            end = max(kept[-1].onset + kept[-1].duration, event.onset + event.duration)
            kept[-1] = kept[-1]._replace(duration=end - kept[-1].onset)
        else:
            kept.append(event)
    return kept


def write_events(columns: dict[str, Sequence[Any]], path: Path, overwrite: bool) -> None:
    """Tab-separated, with seconds to the microsecond."""

    def cell(value: Any) -> str:
        return repr(round(value, 6)) if isinstance(value, float) else " ".join(str(value).split()) or "n/a"

    with whole_file(path, overwrite) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(map(cell, row) for row in zip(*columns.values(), strict=True))
