"""The library's warnings, printed as the command line's own are."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from sustat.cli.console import echo
from sustat.engine.errors import SustatWarning


@contextmanager
def warnings_printed() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("always", SustatWarning)
        warnings.showwarning = lambda message, *_, **__: echo(f"warning: {message}", err=True)
        yield
