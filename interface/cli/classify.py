"""`sustat classify`"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from sustat.cli.job_command import JobCommand
from sustat.engine.errors import InputError

FILE = click.Path(path_type=Path)


def _example(text: str) -> tuple[str, str]:
    label, _, source = text.partition("=")
    if not label.strip() or not source:
        raise InputError(f"--train takes LABEL=FILE, such as walking=walk.csv; not {text!r}")
    return label.strip(), source


@click.command("classify", cls=JobCommand)
@click.option("--model", type=FILE, help="A saved classifier, or any earlier result of classify.")
@click.option(
    "--train", metavar="LABEL=FILE", multiple=True, help="A recording of one class. May be repeated."
)
@click.option(
    "--labels", type=FILE, help="Train on events of INPUT: a table of onset, duration and label, or EDF+."
)
@click.option("--segments", type=FILE, help="A result of segment: label its segments, not equal stretches.")
@click.option("--magnitude", is_flag=True, help="Train on the length of the channels' vector.")
@click.option(
    "--method", metavar="NAME", help="portrait, harmonics, pca or pca-per-class.  [default: portrait]"
)
@click.option("--width", metavar="LENGTH", help="Of a delay vector: one period or more.  [default: 150]")
@click.option("--dimension", type=int, help="Principal components kept, 3 to 8.  [default: 3]")
@click.option("--degree", type=int, help="Of the harmonics.  [default: 10, 6, 3 for dimension 3, 4, 5]")
@click.option("--stretch", metavar="LENGTH", help="Samples in one portrait.  [default: three widths]")
@click.option("--cost", type=float, help="The SVM's price of a margin violation.  [default: 1]")
def command(
    recording: Any, read: Callable[[str], Any], model: Path | None, train: tuple[str, ...], **settings: Any
) -> Any:
    """Label the stretches of a recording by their phase portraits.

    The result holds the model too, so it serves as --model for other recordings.

    \b
      sustat classify day1.csv --train walk=w.csv --train jog=j.csv -o gait.h5
      sustat classify day2.csv --model gait.h5 --segments day2.segment.h5
    """
    from sustat.jobs.classify.job import ClassifyJob
    from sustat.jobs.classify.model import load_model

    examples = [(label, read(source)) for label, source in map(_example, train)]
    return ClassifyJob(recording, load_model(model) if model else None, examples, **settings)
