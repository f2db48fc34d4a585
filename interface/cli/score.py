"""`sustat score`"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from sustat.cli.job_command import JSON, take
from sustat.engine.errors import InputError

CHANGE_OPTIONS = [
    click.Option(
        ["--margin"], metavar="LENGTH", help="Change points: how far off a match may be.  [default: 5]"
    ),
    click.Option(
        ["--n-samples"], type=int, help="Change points: the series' length, if FOUND is a plain list."
    ),
    click.Option(["--series"], metavar="NAME", help="Change points: which series of a JSON file of several."),
]
ALARM_OPTIONS = [
    click.Option(
        ["--duration"], metavar="TIME", help="Alarms: the recording's length, if FOUND does not state it."
    ),
    click.Option(
        ["--start"], metavar="TIME", help="Alarms: when scoring begins.  [default: when watching began]"
    ),
    click.Option(
        ["--event-type"], metavar="TYPES", help="Alarms: which known events count.  [default: seizures]"
    ),
]
DETECTION_OPTIONS = [
    click.Option(["--before"], metavar="TIME", help="Detection: tolerance before an event.  [default: 30s]"),
    click.Option(["--after"], metavar="TIME", help="Detection: tolerance after its end.  [default: 60s]"),
    click.Option(
        ["--merge"], metavar="TIME", help="Detection: closer events or alarms are one.  [default: 90s]"
    ),
    click.Option(["--split"], metavar="TIME", help="Detection: longer ones count again.  [default: 5min]"),
    click.Option(
        ["--min-overlap"], type=float, metavar="SHARE", help="Detection: of an event.  [default: any]"
    ),
]
PREDICTION_OPTIONS = [
    click.Option(["--prediction"], is_flag=True, default=None, help="Score alarms as predictions instead."),
    click.Option(["--horizon"], metavar="TIME", help="Prediction: the least warning.  [default: 5min]"),
    click.Option(["--occurrence"], metavar="TIME", help="Prediction: the period after it.  [default: 30min]"),
]


def _given(values: dict[str, Any], *groups: list[click.Option]) -> dict[str, Any]:
    return {
        name: value for group in groups for name, value in take(values, group).items() if value is not None
    }


def _refuse_rest(values: dict[str, Any], what: str) -> None:
    if flags := ["--" + name.replace("_", "-") for name, value in values.items() if value is not None]:
        raise InputError(f"{', '.join(flags)} cannot be used in scoring {what}. Leave it out")


def _score_alarms(found: Any, known: str | None, values: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    from sustat.api.score_alarms import score_detection, score_prediction
    from sustat.results.wording import detection_lines, prediction_lines

    options = _given(values, ALARM_OPTIONS)
    if periods := _given(values, PREDICTION_OPTIONS):
        _refuse_rest(values, "prediction")
        periods.pop("prediction", None)
        predicted = score_prediction(found, known, **options, **periods)
        return {"scored": "prediction", **predicted._asdict()}, prediction_lines(predicted)
    options |= _given(values, DETECTION_OPTIONS)
    _refuse_rest(values, "alarms")
    detected = score_detection(found, known, **options)
    return {"scored": "detection", **detected._asdict()}, detection_lines(detected)


def _score_changes(found: Any, known: str | None, values: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    from sustat.api.score_changes import score_changes
    from sustat.cli.score_points import found_points, known_points
    from sustat.engine.settings import counted, length

    options = _given(values, CHANGE_OPTIONS)
    _refuse_rest(values, "change points")
    if known is None:
        raise InputError(
            "scoring needs the known change points. Give a file or a list, such as --truth 100,250"
        )
    points, n_samples, rate, name = found_points(found, options.get("n_samples"))
    truth = known_points(known, options.get("series"), name, found)
    margin = length(options.get("margin", 5), "margin", rate, least=0)
    scores = score_changes(points, truth, n_samples, margin)
    against = counted(len(truth), "annotator") if len(truth) > 1 else f"{len(truth[0])} known"
    lines = [
        f"{counted(len(points), 'change point')} against {against}, with a margin of {counted(margin, 'sample')}.",
        f"F1 {scores.f1:.3f} (precision {scores.precision:.3f}, recall {scores.recall:.3f}); "
        f"covering {scores.covering:.3f}; Hausdorff distance {scores.hausdorff:g} samples.",
    ]
    return {"scored": "change points", **scores._asdict(), "margin": margin}, lines


@click.command(
    "score", params=[*CHANGE_OPTIONS, *ALARM_OPTIONS, *DETECTION_OPTIONS, *PREDICTION_OPTIONS, JSON]
)
@click.argument("found")
@click.argument("known", required=False)
@click.option("--truth", "--events", "truth", metavar="KNOWN", help="KNOWN may be given so too.")
def command(found: str, known: str | None, truth: str | None, as_json: bool, **values: Any) -> None:
    """Score FOUND change points or alarms against KNOWN ones.

    FOUND is a result of segment, detect or alarm, an events.tsv, or a list of samples. Known events are an
    events.tsv or an EDF+ file, by default those in the result. Known change points are a list, a CSV file
    with a column for each annotator, or JSON. A TIME is seconds, or a duration such as 5min.

    \b
      sustat score cuts.h5 100,250,400 --margin 10
      sustat score night.alarm.h5 night_events.tsv
      sustat score night.alarm.h5 night_events.tsv --horizon 1min --occurrence 10min
    """
    from sustat.api.score_alarms import is_result_file
    from sustat.cli.console import echo, echo_json
    from sustat.cli.library_warnings import warnings_printed
    from sustat.cli.score_points import is_event_table
    from sustat.engine.launch import speaks_for_job
    from sustat.results.loading import load

    if known is not None and truth is not None:
        raise InputError(f"the known ones are given twice, as {known} and as {truth}. Give one")
    if not speaks_for_job():
        return
    result = load(found) if is_result_file(found) else None
    are_alarms = result.job == "alarm" if result else is_event_table(found)
    with warnings_printed():
        score = _score_alarms if are_alarms else _score_changes
        scores, lines = score(
            result or (Path(found) if are_alarms else found), truth if known is None else known, values
        )
    if as_json:
        echo_json(scores)
    else:
        echo("\n".join(lines))
