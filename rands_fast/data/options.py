"""What the user has settled about a table, and the questions that ask for more. None means work it out."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rands_fast.support import checks
from rands_fast.support.checks import InputError

REDUCERS = ("last", "mean", "sum", "min", "max")
_MOST_SKIPPED = 20_000_000


@dataclass
class Options:
    header: bool | None = None
    index: bool | None = None
    layout: str | None = None
    decimal: str | None = None
    system_columns: tuple[str, ...] = ()
    case_columns: tuple[str, ...] = ()
    value_column: str | None = None
    replication_column: str | None = None
    skip_rows: int = 0
    where: tuple[tuple[str, Any], ...] = ()
    reduce: str | None = None
    keep_all_rows: bool = False
    measures: tuple[str, ...] = ()  # columns that are read in their own turn, and so name no systems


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
        header=None if header is None else checks.flag("header", header),
        index=None if index is None else checks.flag("index", index),
        layout=None if layout is None else checks.choice("layout", layout, ("wide", "long", "rows")),
        decimal=decimal,
        system_columns=names(given.get("system_column")),
        case_columns=names(given.get("case_column")),
        value_column=given.get("value_column"),
        replication_column=given.get("replication_column"),
        skip_rows=checks.whole("skip_rows", given.get("skip_rows", 0), 0, _MOST_SKIPPED),
        where=conditions(given.get("where")),
        reduce=None if reduce is None else checks.choice("reduce", reduce, REDUCERS),
        keep_all_rows=checks.flag("keep_all_rows", given.get("keep_all_rows", False)),
    )


@dataclass(frozen=True)
class Offer:
    """Options that would settle a question, and when they are the right ones."""

    changes: dict[str, Any] = field(default_factory=dict)
    gloss: str = ""

    def applied(self, options: Options) -> Options:
        return replace(options, **self.changes | {"where": options.where + self.changes.get("where", ())})

    def then(self, later: "Offer") -> "Offer":
        where = self.changes.get("where", ()) + later.changes.get("where", ())
        gloss = " and ".join(filter(None, dict.fromkeys((self.gloss, later.gloss))))
        return Offer(self.changes | later.changes | {"where": where}, gloss)

    def key(self) -> frozenset[tuple[str, Any]]:
        """The same for two that set the same options."""
        return frozenset((name, frozenset(x) if type(x) is tuple else x) for name, x in self.changes.items() if x != ())

    def __str__(self) -> str:
        """As it would be typed at a shell."""
        words = []
        for name, value in self.changes.items():
            flag = name.replace("_", "-")
            if isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            elif name == "where":
                words += [f"--where {shlex.quote(f'{column}={level}')}" for column, level in value]
            elif name in ("system_columns", "case_columns"):
                words += [f"--{flag[:-1]} {shlex.quote(column)}" for column in value]
            else:
                words.append(f"--{flag} {shlex.quote(value)}")
        return " ".join(filter(None, (*words, self.gloss)))


def offer(gloss: str = "", **changes: Any) -> Offer:
    return Offer(changes, gloss)


class Question(InputError):
    """A refusal that options might settle. The reader tries the `offers`, and shows those that succeed."""

    def __init__(self, cause: str, offers: Sequence[Offer] = ()) -> None:
        super().__init__(f"{cause}; say {', or '.join(map(str, offers))}" if offers else cause)
        self.cause = cause
        self.offers = offers
