"""The flags that every job takes. Light to import, so that `--help` answers at once."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sustat.cli.reading import READ_OPTIONS

if TYPE_CHECKING:
    from sustat.engine.job import Job

OVERWRITE = click.Option(["--overwrite"], is_flag=True, help="Replace an existing output.")
JSON = click.Option(["--json", "as_json"], is_flag=True, help="Print the summary as JSON.")
RESUME = click.Option(["--resume"], is_flag=True, help="Go on from the checkpoint, if there is one.")
QUIET = click.Option(["--quiet", "-q"], is_flag=True, help="Print only warnings and errors.")
RUN_OPTIONS = [
    click.Option(["--threads"], type=int, help="Threads in each rank.  [default: its share of the cores]"),
    OVERWRITE,
    RESUME,
    click.Option(
        ["--checkpoint-every"],
        type=click.FloatRange(min=0),
        default=5.0,
        show_default=True,
        metavar="SECONDS",
        help="The longest that finished work stays unsaved; 0 keeps no checkpoint.",
    ),
    click.Option(["--dry-run"], is_flag=True, help="Show the tasks, time and memory, and stop."),
    JSON,
    QUIET,
]


def output_option(default: str) -> click.Option:
    return click.Option(
        ["-o", "--output"], type=click.Path(path_type=Path), help=f"File to write.  [default: {default}]"
    )


def default_output(source: str, job: str) -> Path:
    """`data/night.edf` gives `night.sus.h5`."""
    file = source if Path(source).exists() else source.rpartition(":")[0] or source
    return Path(f"{Path(Path(file).name.removesuffix('.gz')).stem}.{job}.h5")


def take(values: dict[str, Any], options: list[click.Option]) -> dict[str, Any]:
    """Remove these options' values from a command's, and return them."""
    return {option.name: values.pop(option.name) for option in options if option.name}


class JobCommand(click.Command):
    """Use as `@click.command(name, cls=JobCommand)` on `def command(recording, **its_own_options) -> Job`.

    A function that needs further recordings takes `read` too: it opens a path with the same reading flags.
    """

    def __init__(
        self, name: str, callback: Callable[..., Job], params: list[click.Parameter], **more: Any
    ) -> None:
        self.build = callback
        common = [output_option(f"INPUT.{name}.h5, in the current folder"), *READ_OPTIONS, *RUN_OPTIONS]
        super().__init__(
            name, callback=self._run, params=[click.Argument(["input"]), *params, *common], **more
        )

    def _run(self, **values: Any) -> None:
        from sustat.cli.running import run_command

        run_command(self, values)
