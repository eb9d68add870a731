"""What the user has settled about a table. None means work it out."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rands_fast import _checks
from rands_fast._checks import InputError

REDUCERS = ("last", "mean", "sum", "min", "max")


@dataclass
class Options:
    header: bool | None = None
    index: bool | None = None
    layout: str | None = None
    decimal: str | None = None
    system_columns: tuple[str, ...] = ()
    value_column: str | None = None
    skip_rows: int = 0
    where: tuple[tuple[str, Any], ...] = ()
    reduce: str | None = None
    keep_all_rows: bool = False


def names(value: Any) -> tuple[str, ...]:
    return () if value is None else tuple(map(str, value if isinstance(value, list | tuple) else [value]))


def conditions(where: Any) -> tuple[tuple[str, Any], ...]:
    if isinstance(where, Mapping):
        listed = ((column, value if isinstance(value, list | tuple) else [value]) for column, value in where.items())
        return tuple((str(column), value) for column, values in listed for value in values)
    for text in names(where):
        if "=" not in text:
            raise InputError(f"where must be COLUMN=VALUE; got {_checks.show(text)}")
    return tuple((column, value) for column, _, value in (text.partition("=") for text in names(where)))


def flags(flag: str, *values: str) -> str:
    """As they would be typed at a shell."""
    return " ".join(f"--{flag} {shlex.quote(value)}" for value in values)
