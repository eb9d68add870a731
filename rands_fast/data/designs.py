"""The designs to choose among, from a table or from factors. Their values are text, as it was typed."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rands_fast.data import cells
from rands_fast.data.proposer import words
from rands_fast.data.sheet import Sheet
from rands_fast.data.sources.files import read_sheet
from rands_fast.support import checks
from rands_fast.support.checks import InputError

RESERVED = ("seed", "replication")


class Design(tuple[tuple[str, str], ...]):
    """Pairs of a column and its value."""

    def __repr__(self) -> str:
        return ", ".join(f"{column}={value}" for column, value in self)


def recognised(systems: Sequence[Any]) -> Sequence[Any]:
    """A saved selector's systems as designs again, if that is what they were."""

    def is_pair(pair: Any) -> bool:
        return isinstance(pair, tuple) and [type(part) for part in pair] == [str, str]

    if all(isinstance(system, tuple) and system and all(map(is_pair, system)) for system in systems):
        return [Design(system) for system in systems]
    return systems


def _designs(columns: Sequence[str], rows: Sequence[Sequence[str]], noun: str = "design") -> list[Design]:
    for name, count in Counter(columns).items():
        if count > 1:
            raise InputError(f"two columns or factors are both called {name!r}; give each its own name")
        if name in RESERVED:
            raise InputError(f"{{{name}}} is filled in for each call, so no column or factor may be called {name!r}")
    checks.systems(len(rows), "k, the number of designs," if noun == "design" else f"the number of {noun}s")
    designs = [Design(zip(columns, row, strict=True)) for row in rows]
    [(commonest, count)] = Counter(designs).most_common(1)
    if count > 1 and noun == "design":  # a case is repeated to give it more weight
        raise InputError(f"the design {commonest!r} is listed {count} times")
    return designs


def of_factors(factors: Sequence[str]) -> list[Design]:
    """The full grid of NAME=LEVEL,LEVEL,... The last factor changes fastest."""
    names = []
    levels = []
    for text in factors:
        if re.search("[\ud800-\udfff]", text):
            raise InputError(f"the factor {text!a} is not UTF-8 text; change the terminal's or the script's encoding")
        name, _, listed = text.partition("=")
        names.append(name.strip())
        levels.append([level.strip() for level in listed.split(",")])
        if not all([names[-1], *levels[-1]]):
            raise InputError(f"a factor must be NAME=LEVEL,LEVEL,... with none empty; got {checks.show(text)}")
    checks.systems(math.prod(map(len, levels)), "k, the number of designs,")
    return _designs(names, list(itertools.product(*levels)))


def typed_rows(sheet: Sheet) -> list[tuple[int, list[str]]]:
    """The rows that are not empty, each with its line. A Parquet file's headings are line 0."""
    found, codes = sheet.untidied or (sheet.cells, sheet.codes)
    texts = ["" if cell is None else cells.label(cell).strip() for cell in found]
    rows = [(line, [texts[code] for code in row]) for line, row in enumerate(codes.tolist(), 1)]
    if sheet.names is not None:
        rows.insert(0, (0, [name or "" for name in sheet.names]))
    return [(line, row) for line, row in rows if any(map(cells.tidy, row))]


def _require_headed_values(header: list[str], first: int, rows: list[tuple[int, list[str]]]) -> None:
    if any(map(cells.is_number, header)):
        raise InputError(f"line {first} must name the columns, but has a number; is --delimiter right?")
    is_numbered = all(row[0].isdigit() for _, row in rows)
    for line, row in rows:
        for c, (name, value) in enumerate(zip(header, row, strict=True)):
            if value and not name and (c or not is_numbered):
                raise InputError(f"line {line} has {value!r} under no heading; is --delimiter right?")


def _refuse_a_footer(rows: list[tuple[int, list[str]]], noun: str) -> None:
    summaries = [bool(words.SUMMARY.fullmatch(next(filter(None, row)))) for _, row in rows]
    if any(summaries) and summaries == sorted(summaries) and not all(summaries):
        line, row = rows[summaries.index(True)]
        raise InputError(
            f"line {line} looks like a summary ({next(filter(None, row))!r}); "
            f"delete it, or move it to the top if it is a {noun}"
        )


def _below_the_titles(table: Sheet, noun: str) -> list[tuple[int, list[str]]]:
    rows = typed_rows(table)
    for line, row in rows:
        if faulty := table.faults.keys() & row:
            value = min(faulty)
            raise InputError(f"line {line} has {value!r}, {table.faults[value]}")
    is_wide = any(sum(map(bool, row)) > 1 for _, row in rows)
    rows = list(itertools.dropwhile(lambda row: is_wide and not any(row[1][1:]), rows))
    if not rows:
        raise InputError(f"it has no {noun}s")
    return rows


def of_file(
    path: Path, encoding: str | None, delimiter: str | None, sheet: str | None, noun: str = "design"
) -> list[Design]:
    """A heading for each column, and then a row for each design. Titles above, and a first column of row numbers with
    no heading, are left out.
    """
    table = read_sheet(path, encoding, delimiter, sheet, words=True)
    try:
        (first, header), *rows = _below_the_titles(table, noun)
        _require_headed_values(header, first, rows)
        _refuse_a_footer(rows, noun)
        kept = [c for c, name in enumerate(header) if name]
        return _designs([cells.tidy(header[c]) for c in kept], [[row[c] for c in kept] for _, row in rows], noun)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
