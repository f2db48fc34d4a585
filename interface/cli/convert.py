"""`sustat convert`: any recording as HDF5."""

from pathlib import Path
from typing import Any

import click

from sustat.cli.info import heading
from sustat.cli.job_command import JSON, OVERWRITE, output_option
from sustat.cli.reading import READ_OPTIONS

OUTPUT = output_option("INPUT.recording.h5, in the current folder")


@click.command("convert", params=[click.Argument(["input"]), OUTPUT, *READ_OPTIONS, OVERWRITE, JSON])
@click.option("--quiet", "-q", is_flag=True, help="Print only warnings and errors.")
def command(
    input: str, output: Path | None, overwrite: bool, as_json: bool, quiet: bool, **reading: Any
) -> None:
    """Turn any recording into HDF5, which opens at once and gives the same results.

    Channels, units, the rate, gaps and annotations are kept. No patient field of an EDF header is.
    """
    from sustat.cli.console import Console, echo, echo_json
    from sustat.cli.job_command import default_output
    from sustat.engine.files import check_writable
    from sustat.engine.launch import speaks_for_job
    from sustat.engine.readers import open_recording
    from sustat.engine.readers.converted import write_converted
    from sustat.engine.settings import bytes_text

    if not speaks_for_job():  # under a launcher, one rank does it
        return
    output, console = output or default_output(input, "recording"), Console(quiet)
    check_writable(output, overwrite, (Path(input),))  # before a long parse
    recording = open_recording(input, spool_folder=output.parent, **reading)
    for message in recording.warnings:
        console.warn(message)
    try:
        write_converted(
            recording, output, overwrite, lambda done: console.progress("writing", done, recording.n_samples)
        )
    finally:
        console.clear()
    if as_json:
        kept = ("channels", "rate", "n_samples", "inferred", "warnings")
        echo_json({"output": output, **{name: getattr(recording, name) for name in kept}})
    elif not quiet:
        echo("\n".join([*heading(recording), f"Wrote {output} ({bytes_text(output.stat().st_size)})."]))
