"""How the user asked for an input to be read."""

import codecs
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from sustat.engine.errors import InputError
from sustat.engine.settings import one_of, real_number, whole_number

UNIT_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
CHOICES = {
    "layout": ("samples-first", "channels-first"),
    "time_unit": tuple(UNIT_SECONDS),
    "date_order": ("dmy", "mdy"),
    "empty_rows": ("skip", "keep"),
}


@dataclass(frozen=True)
class Request:
    """None leaves a matter to the reader."""

    channels: Any = None
    rate: float | None = None
    spool_folder: Path | None = None
    layout: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    date_order: str | None = None
    series_column: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    missing: tuple[str, ...] | None = None
    empty_rows: str | None = None

    def flags(self) -> dict[str, Any]:
        """Those that were given, and that can change the values read."""
        return {name: getattr(self, name) for name in FLAGS if getattr(self, name) is not None}


FLAGS = tuple(field.name for field in fields(Request))[3:]


def checked_request(channels: Any, rate: Any, spool_folder: Path | None, flags: dict[str, Any]) -> Request:
    checked = {name: _checked(name, value) for name, value in flags.items() if value is not None}
    if checked.get("separator", "") == checked.get("decimal"):
        raise InputError(
            "the separator and the decimal mark cannot be the same. Change --separator or --decimal"
        )
    rate = None if rate is None else real_number(rate, "rate", above=0)
    return Request(channels, rate, spool_folder, **checked)


def _checked(name: str, value: Any) -> Any:
    if name not in FLAGS:
        raise InputError(f"there is no reading option {name}. They are channels, rate, {', '.join(FLAGS)}")
    if name in CHOICES:
        return one_of(value, name, CHOICES[name])
    if name == "decimal":
        return DECIMALS[one_of(value, name, list(DECIMALS))]
    if name == "header":
        return 0 if str(value).lower() == "none" else whole_number(value, "header (a line number, or none)")
    if name == "missing":
        many = isinstance(value, Iterable) and not isinstance(value, str)
        return tuple(str(item).strip() for item in (value if many else [value])) or None
    if name == "separator":
        return _separator(str(value))
    return _encoding(str(value)) if name == "encoding" else str(value)


def _separator(value: str) -> str:
    separator = SEPARATORS.get(value.lower(), value)
    if len(separator) != 1 or not separator.isascii() or separator.isalnum() or separator in '"\r\n\0.-+':
        raise InputError(f"separator must be comma, semicolon, tab, space or a sign such as |; not {value!r}")
    return separator


def _encoding(value: str) -> str:
    try:
        b"\n\0\0\0".decode(value, "replace")  # refuses codecs that are not for text
        return codecs.lookup(value).name
    except (LookupError, ValueError):
        raise InputError(f"{value!r} is not an encoding. Give one such as utf-8, utf-16 or cp1251") from None
