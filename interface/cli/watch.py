"""`sustat watch`"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from sustat.cli import watch_detectors
from sustat.cli.alarm_options import BASELINE, RULE_OPTIONS, WINDOW
from sustat.cli.job_command import take
from sustat.cli.reading import READ_OPTIONS
from sustat.engine.errors import InputError

if TYPE_CHECKING:
    from sustat.cli.console import Console
    from sustat.engine.stream import Stream

Notices = Iterator[dict[str, Any]]

STREAM_OPTIONS = [
    click.Argument(["source"], default="-", metavar="[FILE]"),
    click.Option(
        ["--method"], type=click.Choice(["sus", "cusum", "kliep"], False), default="sus", show_default=True
    ),
    click.Option(
        ["--follow", "-f"], is_flag=True, help="Wait for FILE to grow: text, raw samples, EDF or BDF."
    ),
    click.Option(
        ["--idle"],
        type=click.FloatRange(min=0),
        metavar="SECONDS",
        help="Stop once no data have come for so long.  [default: never]",
    ),
    click.Option(
        ["--format", "kind"],
        type=click.Choice(["text", "int16", "int32", "float32", "float64"], False),
        default="text",
        show_default=True,
        help="A table, or raw little-endian values with the channels in turn.",
    ),
    click.Option(["--channel-count"], type=int, help="Channels in a row of raw values."),
    click.Option(["--quiet", "-q"], is_flag=True, help="Print only notices, warnings and errors."),
]


def _own_values(method: str, values: dict[str, Any]) -> dict[str, Any]:
    """Those of the method's flags. Another method's flag would be ignored, so it is refused."""
    own, foreign = (RULE_OPTIONS, watch_detectors.OPTIONS)[:: 1 if method == "sus" else -1]
    source_of = click.get_current_context().get_parameter_source
    if given := [
        option.opts[0] for option in foreign if source_of(str(option.name)) != ParameterSource.DEFAULT
    ]:
        raise InputError(
            f"{', '.join(given)} cannot be used with --method {method}. Leave it out, or change method"
        )
    return take(values, [BASELINE, WINDOW, *own])


def _alarms(stream: Stream, settings: dict[str, Any], console: Console) -> Notices:
    from sustat.api.alarm import AlarmWatcher
    from sustat.engine.events import is_seizure
    from sustat.engine.settings import length_text

    if settings["events"] is None and stream.annotations:
        settings["events"] = [one for one in stream.annotations if settings["event_type"] or is_seizure(one)]
    watcher = AlarmWatcher(stream.channels, stream.rate, **settings, start_time=stream.start_time)
    console.tell(f"Alarms can begin after {length_text(watcher.settings['baseline'][1], stream.rate)}.")
    for samples, resumes_at in stream.pieces:
        if resumes_at is not None:
            yield from watcher.gap(resumes_at)
        yield from watcher.push(samples)
    yield from watcher.finish()


def _changes(stream: Stream, method: str, settings: dict[str, Any]) -> Notices:
    watcher = watch_detectors.build(method, stream.channels, stream.rate, **settings)
    watcher.gap(stream.start_time)
    for samples, resumes_at in stream.pieces:
        if resumes_at is not None:
            watcher.gap(resumes_at)
        yield from watcher.push(samples)
    if watcher.threshold is None:
        stream.warnings.append(f"the stream ended at sample {watcher.n_samples}, within a baseline")


def _print(notices: Notices, stream: Stream, console: Console) -> None:
    from sustat.cli.console import echo_json

    def pass_on_warnings() -> None:
        for message in stream.warnings[len(said) :]:
            said.append(message)
            console.warn(message)

    said: list[str] = []
    pass_on_warnings()
    for notice in notices:
        pass_on_warnings()
        if notice.get("type") == "warning":
            console.warn(notice["message"])
        echo_json(notice)
    pass_on_warnings()


@click.command(
    "watch",
    params=[*STREAM_OPTIONS, *READ_OPTIONS, BASELINE, WINDOW, *RULE_OPTIONS, *watch_detectors.OPTIONS],
)
def command(
    source: str,
    method: str,
    follow: bool,
    idle: float | None,
    kind: str,
    channel_count: int | None,
    quiet: bool,
    **values: Any,
) -> None:
    """Raise alarms on standard input or in FILE, in constant memory, and print each notice as a line of JSON.

    The alarms are those of `sustat alarm`, however the stream is cut. The flags from --step to
    --train-events belong to --method sus, and those from --alpha on to cusum and kliep. Ctrl-C ends it.

    \b
      amplifier | sustat watch --format int16 --channel-count 64 --rate 1024 --baseline 0:30min
      sustat watch night.edf --follow
    """
    from sustat.cli.console import Console
    from sustat.cli.library_warnings import warnings_printed
    from sustat.cli.signals import stopping_on_signals
    from sustat.engine.launch import speaks_for_job
    from sustat.engine.settings import counted
    from sustat.engine.stream import Patience, open_stream
    from sustat.jobs.alarm.watching import plain_rows

    settings, console = _own_values(method, values), Console(quiet)
    reading = {name: value for name, value in take(values, READ_OPTIONS).items() if value is not None}
    if not speaks_for_job():  # a stream has one reader
        return
    with stopping_on_signals() as stop_requested, warnings_printed(), contextlib.suppress(BrokenPipeError):
        patience = Patience(follow, float("inf") if idle is None else idle, stop_requested)
        with open_stream(
            source, None if kind == "text" else kind, channel_count, patience, plain_rows, **reading
        ) as stream:
            rate = f" at {stream.rate:g} Hz" if stream.rate else ""
            console.tell(
                "\n  ".join([f"Watching {counted(len(stream.channels), 'channel')}{rate}.", *stream.inferred])
            )
            notices = (
                _alarms(stream, settings, console) if method == "sus" else _changes(stream, method, settings)
            )
            _print(notices, stream, console)
