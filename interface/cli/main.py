"""The `sustat` command: finds the subcommand, and turns its errors into one message and an exit status."""

import gc
import os
import sys
import time
import traceback
import warnings
from importlib import import_module

import click

from sustat.cli import signals
from sustat.engine.errors import BAD_INPUT, STOPPED_EARLY, InputError, StoppedEarly
from sustat.engine.launch import speaks_for_job
from sustat.engine.version import VERSION

# The subcommand "name" is `command` in sustat.cli.name, imported only when it is used.
COMMANDS = {
    "demo": "Run on a generated recording with a known change, and plot it.",
    "info": "Show a recording's channels, rate and length.",
    "sus": "Compute SUS over channels × windows × fragment lengths.",
    "segment": "Cut a series at its change points.",
    "detect": "Find changes with a sliding-window detector.",
    "alarm": "Raise alarms where SUS departs from a quiet baseline.",
    "watch": "Raise alarms on a live stream.",
    "sweep": "Try alarm settings, and recommend a window.",
    "states": "Compare local SUS between labelled intervals.",
    "transport": "Show how the distribution moves from one window to the next.",
    "classify": "Label stretches by their phase portraits.",
    "forecast": "Forecast a series.",
    "score": "Score change points or alarms against known ones.",
    "plot": "Draw a result.",
    "report": "Write a result as one HTML page.",
    "export": "Write a result as CSV.",
    "convert": "Turn any recording into HDF5, for repeated runs.",
    "run": "Run a job file over many recordings.",
    "bench": "Measure how sustat scales on this machine.",
}

# Under a launcher, rank 0 alone runs these.
FOR_ONE_PROCESS = ("info", "watch", "score", "plot", "report", "export", "convert")


def load_command(name: str) -> click.Command:
    command: click.Command = import_module(f"sustat.cli.{name}").command
    return command


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return load_command(cmd_name) if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION, prog_name="sustat")
def sustat() -> None:
    """Find where long multichannel recordings change. Every job runs unchanged under mpiexec or srun."""


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit status. All ranks meet the same error; one reports it."""
    if arguments[:1] in [[name] for name in FOR_ONE_PROCESS] and not speaks_for_job():
        return 0
    try:
        return sustat.main(arguments, "sustat", standalone_mode=False) or 0
    except click.ClickException as error:
        if speaks_for_job():
            error.show()
        return BAD_INPUT
    except InputError as error:
        message, status = f"error: {error}", BAD_INPUT
    except StoppedEarly as error:
        message, status = f"sustat: {error}. Run the same command with --resume to finish", STOPPED_EARLY
    except click.Abort:
        message, status = "sustat: interrupted", 1
    except MemoryError:
        message, status = "error: out of memory. Select fewer channels, or use fewer threads", 1
    except OSError as error:
        message, status = f"error: {error}", 1
    except Exception:
        message, status = traceback.format_exc().rstrip(), 1
    if speaks_for_job():
        click.echo(message, err=True)
    return status


def main() -> None:
    signals.catch_early_stop()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy starts threads that no job uses
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    status = run(sys.argv[1:])
    if status and not speaks_for_job() and "mpi4py.MPI" not in sys.modules:
        time.sleep(1)  # launchers end all ranks at the first failure, perhaps before rank 0 has said why
    gc.freeze()  # collecting numba's objects on the way out would take a tenth of a second
    sys.exit(status)
