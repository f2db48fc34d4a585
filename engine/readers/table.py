"""From the columns of a table, whatever it was read from, to a recording."""

from dataclasses import dataclass, replace

from sustat.engine.errors import InputError
from sustat.engine.readers.channels import listed
from sustat.engine.readers.finishing import finished
from sustat.engine.readers.long_form import SeriesColumn, is_long, widened
from sustat.engine.readers.request import Request
from sustat.engine.readers.roles import Column, Roles, is_time_name, shown
from sustat.engine.readers.time_axis import TimeColumn, with_time
from sustat.engine.recording import Recording, Source


@dataclass
class Table:
    name: str
    columns: list[Column]
    roles: Roles
    source: Source  # of `roles.channels`
    rows: int
    time: TimeColumn | None
    series: SeriesColumn | None


def table_recording(table: Table, request: Request) -> Recording:
    roles, time, series = table.roles, table.time, table.series
    if not table.rows:
        raise InputError(f"{table.name} holds no samples: it has no rows of data")
    units = [table.columns[position].unit for position in roles.channels]
    recording = Recording(
        table.source,
        table.name,
        roles.names,
        table.rows,
        units=units if any(units) else [],
        inferred=roles.inferred,
        warnings=roles.warnings,
    )
    text = roles.text
    if series and (roles.surely_long or (time and is_long(series, time.stamps))):
        own = roles.channels.index(roles.series) if roles.series in roles.channels else None
        recording, time = widened(recording, series, time, own, None if roles.selected else request.channels)
        text = [position for position in text if position != roles.series]
    elif not roles.selected:
        recording = finished(recording, replace(request, rate=None))
    if text and request.channels is None:
        labels = [shown(table.columns, position) for position in text]
        recording.warnings.append(f"left out, for holding text rather than numbers: {listed(labels, 40)}")
    if not time and not request.time_column and not request.rate:
        for label in (table.columns[position].label for position in text):
            if is_time_name(label):
                recording.warnings.append(
                    f"the times in {label!r} are not in a known spelling, so give no rate"
                )
    return with_time(recording, time, request) if time else replace(recording, rate=request.rate)
