"""What the user has settled about a table, and the flags that say it. None means work it out."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from rands_fast.support import checks
from rands_fast.support.checks import InputError

REDUCERS = ("last", "mean", "sum", "min", "max")
_MOST_SKIPPED = 20_000_000


@dataclass
class Options:
    join: bool | None = None
    layout: str | None = None
    header: bool | None = None
    index: bool | None = None
    system_columns: tuple[str, ...] = ()
    case_columns: tuple[str, ...] = ()
    value_column: str | None = None
    replication_column: str | None = None
    reduce: str | None = None
    where: tuple[tuple[str, Any], ...] = ()
    ignore_columns: tuple[str, ...] = ()
    keep_all_rows: bool = False
    decimal: str | None = None
    skip_rows: int = 0
    measures: tuple[str, ...] = ()  # columns that are read in their own turn, and so name no systems

    def flags(self) -> str:
        """As they would be typed at a shell. Of several measures, the caller has named each already."""
        settings = asdict(self) | {"where": tuple(f"{column}={level}" for column, level in self.where)}
        if settings.pop("measures"):
            del settings["value_column"]
        words = []
        for name, value in settings.items():
            flag = name.replace("_columns", "_column").replace("_", "-")
            if value == getattr(Options, name):
                continue
            if isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            else:
                words += [f"--{flag} {for_the_shell(each)}" for each in names(value)]
        return " ".join(words)


def for_the_shell(word: str) -> str:
    quoted = shlex.quote(word)
    return '"' + word.replace('"', '""') + '"' if os.name == "nt" and quoted != word else quoted


def names(value: Any) -> tuple[str, ...]:
    return () if value is None else tuple(map(str, value if isinstance(value, list | tuple) else [value]))


def conditions(where: Any) -> tuple[tuple[str, Any], ...]:
    if isinstance(where, Mapping):
        listed = ((column, value if isinstance(value, list | tuple) else [value]) for column, value in where.items())
        return tuple((str(column), value) for column, values in listed for value in values)
    for text in names(where):
        if "=" not in text:
            raise InputError(f"where must be COLUMN=VALUE; got {checks.show(text)}")
    return tuple((column, value) for column, _, value in (text.partition("=") for text in names(where)))


def options_of(given: Mapping[str, Any]) -> Options:
    """From keywords of `read_replications`."""
    header, index, layout, decimal, reduce = map(given.get, ("header", "index", "layout", "decimal", "reduce"))
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ','; got {checks.show(decimal)}")
    return Options(
        join=None if given.get("join") is None else checks.flag("join", given["join"]),
        header=None if header is None else checks.flag("header", header),
        index=None if index is None else checks.flag("index", index),
        layout=None if layout is None else checks.choice("layout", layout, ("wide", "long", "rows")),
        decimal=decimal,
        system_columns=names(given.get("system_column")),
        case_columns=names(given.get("case_column")),
        ignore_columns=names(given.get("ignore_column")),
        value_column=given.get("value_column"),
        replication_column=given.get("replication_column"),
        skip_rows=checks.whole("skip_rows", given.get("skip_rows", 0), 0, _MOST_SKIPPED),
        where=conditions(given.get("where")),
        reduce=None if reduce is None else checks.choice("reduce", reduce, REDUCERS),
        keep_all_rows=checks.flag("keep_all_rows", given.get("keep_all_rows", False)),
    )


class Question(InputError):
    """A refusal that flags might settle. It is shown with the table's columns."""
