"""Change points for `sustat score`: in a result, in a list on the command line, or in a CSV or JSON file."""

import csv
import json
import os
import re
from pathlib import Path
from typing import Any

from sustat.engine.errors import InputError
from sustat.engine.events import heading_key, read_events, read_text
from sustat.engine.readers.channels import listed
from sustat.engine.readers.text.cells import TWO_WAYS, is_comment
from sustat.jobs.alarm.scores import clock_of
from sustat.results.base import Result

POINT_HEADINGS = ("changepoint", "changepoints", "change", "cp", "sample", "location", "index")
NUMBERS = re.compile(r"[\[\]\d\s,;.+-]*")
NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)
MISSING = ("", "na", "n/a", "nan")


def is_event_table(source: str) -> bool:
    if not os.path.isfile(source) or source.lower().endswith(".json"):
        return False
    lines = read_text(Path(source)).splitlines()[:50]
    return any(heading_key(cell) == "onset" for line in lines for cell in re.split("[\t;,| ]", line))


def _rows(text: str) -> list[list[str]]:
    lines = [line for line in text.splitlines() if line.strip(" \t,;") and not is_comment(line)]
    separator = next((mark for mark in "\t;," if any(mark in line for line in lines[-3:])), " ")
    rows = csv.reader((line.strip(" ") for line in lines), delimiter=separator, skipinitialspace=True)
    return [[cell.strip() for cell in row] for row in rows]


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell.casefold() not in MISSING]


def _are_notes(cells: list[str]) -> bool:
    return bool(_filled(cells)) and not any(re.search(r"\d", cell) for cell in cells)


def _of_table(text: str, name: str) -> list[list[Any]]:
    """One line or one column; under headings, a column for each annotator or a column that names them."""
    rows = _rows(text)
    if doubtful := [cell for row in rows for cell in row if TWO_WAYS.fullmatch(cell)]:
        raise InputError(
            f"{name}: {doubtful[0]} may have a decimal mark or one of thousands. Write plain digits"
        )
    rows = [row for row in rows if any(map(heading_key, row))]
    titles = 0
    while titles < len(rows) and not any(map(NUMBER.fullmatch, rows[titles])):
        titles += 1
    headings, rows = [heading_key(cell) for cell in rows[titles - 1]] if titles else [], rows[titles:]
    if not headings and not rows:
        raise InputError(f"{name} is empty. If there are no change points, write [] in it")
    if not headings:
        if len(rows) > 1 and max(len(_filled(row)) for row in rows) > 1:
            raise InputError(
                f"{name} has several rows and columns. Give a column, with a heading, to each annotator"
            )
        return [[cell for row in rows for cell in _filled(row)]]
    if any(_filled(row[len(headings) :]) for row in rows):
        raise InputError(
            f"{name} has rows with more cells than its {len(headings)} headings. Check its separators"
        )
    columns = [[row[at] if at < len(row) else "" for row in rows] for at in range(len(headings))]
    named = next((headings.index(heading) for heading in POINT_HEADINGS if heading in headings), None)
    if named is None:  # a column with no heading numbers the rows, and one of words holds notes
        return [
            _filled(column)
            for heading, column in zip(headings, columns, strict=True)
            if heading and not _are_notes(column)
        ] or [[]]
    if "annotator" not in headings:
        return [_filled(columns[named])]
    marks = list(zip(columns[headings.index("annotator")], columns[named], strict=True))
    annotators = dict.fromkeys(who for who, _ in marks)
    return [_filled([point for who, point in marks if who == one]) for one in annotators] or [[]]


def _of_json(text: str, name: str, series: str | None, likely: str | None) -> list[list[Any]]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}. Mend it") from None
    if isinstance(value, dict) and "change_points" in value:
        value = value["change_points"]
    if (
        isinstance(value, dict)
        and value
        and (series or all(isinstance(item, dict) for item in value.values()))
    ):
        key = series or (next(iter(value)) if len(value) == 1 else likely)
        if key not in value:
            raise InputError(
                f"{name} has no series {key!r}. Choose with --series from: {listed(list(value), 30)}"
            )
        value = value[key]
    items = list(value.values()) if isinstance(value, dict) else value
    if not isinstance(items, list):
        raise InputError(f"{name} must hold a list of change points, or one for each annotator")
    return items if items and all(isinstance(item, list) for item in items) else [items]


def _lists(source: str, series: str | None = None, likely: str | None = None) -> list[list[Any]]:
    if not os.path.isfile(source) and NUMBERS.fullmatch(source):
        if source.count("[") > 1:
            return _of_json(source, "the list", series, likely)
        return [re.findall(r"[^\s,\[\]]+", part) for part in source.split(";")]
    text = read_text(Path(source))
    try:
        return (
            _of_json(text, source, series, likely)
            if text.lstrip()[:1] in ("[", "{")
            else _of_table(text, source)
        )
    except csv.Error as error:
        raise InputError(f"{source} is not a table: {error}. Write one change point on each line") from None


def found_points(
    found: Result | str, n_samples: int | None
) -> tuple[list[Any], int, float | None, str | None]:
    """The points; and the length, the rate and the name of their series."""
    if isinstance(found, str):
        lists = _lists(found)
        if len(lists) > 1:
            raise InputError(f"{found} holds {len(lists)} lists, and only the known points may have several")
        if n_samples is None:
            raise InputError("a plain list does not tell how long its series is. Give that with --n-samples")
        return lists[0], n_samples, None, None
    if "change_points" not in found.data.datasets:
        raise InputError(
            f"a result of {found.job} has nothing to score. Give one of segment, detect or alarm"
        )
    points, provenance = found.change_points, found.provenance
    if points.ndim != 1 or found.settings.get("per_channel"):
        raise InputError(
            "these change points are per channel. Run the job on the one to score, with --channels"
        )
    name = Path(provenance["input_name"]).stem
    return points.tolist(), provenance["input_samples"], found.rate, name


def known_points(source: str, series: str | None, likely: str | None, found: Result | str) -> list[list[Any]]:
    """A list for each annotator. The events of an events.tsv change the series where they start and end."""
    if not is_event_table(source):
        return _lists(source, series, likely)
    if isinstance(found, str):
        raise InputError(
            f"{source} is in seconds, and a plain list has no rate. Give the known points as samples"
        )
    clock, events = clock_of(found.data), read_events(Path(source)).events
    samples = {clock.sample_at(time) for one in events for time in (one.onset, one.onset + one.duration)}
    return [sorted(sample for sample in samples if 0 < sample < clock.n_samples)]
