"""Replications that the user already has, as the first of a selection's."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast.data import cells
from rands_fast.data.designs import typed_rows
from rands_fast.data.measures import read_table_or_measures
from rands_fast.data.options import names
from rands_fast.data.replications import Replications
from rands_fast.data.sources.files import read_sheet
from rands_fast.guarantees.guarantee import guess_of
from rands_fast.selection.measures import columns_of
from rands_fast.selection.record import Record
from rands_fast.selection.seeds import calls_spent
from rands_fast.support import checks
from rands_fast.support.checks import InputError

_TOP_ROWS = 30  # among which the headings are


def _rows(data: Any, reading: Mapping[str, Any]) -> list[list[str]]:
    """Of a file, as they were typed."""
    if not isinstance(data, str | os.PathLike):
        return []
    sheet = read_sheet(Path(data), reading.get("encoding"), reading.get("delimiter"), reading.get("sheet"))
    return [row for _, row in typed_rows(sheet)]


def _headings(data: Any, rows: list[list[str]]) -> list[str]:
    if rows:
        return [cell for row in rows[:_TOP_ROWS] for cell in row]
    if isinstance(data, Sequence) and data:
        data = data[0]
    return list(map(str, data if isinstance(data, Mapping) else getattr(data, "columns", ())))


def _logged_seeds(rows: list[list[str]]) -> list[float]:
    """If it is a table as `--log` and `ask` write them."""
    if not rows or "seed" not in rows[0]:
        return []
    column = rows[0].index("seed")
    return [float(row[column]) for row in rows[1:] if cells.PLAIN.fullmatch(row[column])]


def _key(text: Any) -> tuple[Any, ...]:
    """The same for 2 and 2.0, and with or without spaces."""
    parts = [part.strip() for part in re.split("[=,]", str(text))]
    return tuple(float(part) if cells.PLAIN.fullmatch(part) else part for part in parts)


def _names_of(system: Any, headings: dict[str, str]) -> set[tuple[Any, ...]]:
    """What the reader may call it. `headings` has the table's for each of the designs' columns that it has."""
    own = columns_of(system)
    pairs = [(headings.get(column, column), own[column]) for column in headings or own]
    found = {_key(system), _key(", ".join(f"{heading}={value}" for heading, value in pairs))}
    return found | {_key(value) for _, value in pairs if len(pairs) == 1}


def _matched(table: Replications, systems: Sequence[Any], headings: dict[str, str]) -> list[int]:
    numbers: dict[Any, list[int]] = {}
    for i, system in enumerate(systems):
        for key in _names_of(system, headings):
            numbers.setdefault(key, []).append(i)
    matched: dict[int, None] = {}
    for name in table.systems:
        found = numbers.get(_key(name), [])
        if not found:
            raise InputError(
                f"the earlier table has {name!r}, which is none of the designs. List it too: the proof does not allow "
                "for designs that were picked after seeing the table"
            )
        if len(found) > 1 or found[0] in matched:
            raise InputError(f"the earlier table's {name!r} does not match one design alone; give it their columns")
        matched[found[0]] = None
    return list(matched)


def start_from(record: Record, data: Any, reading: Mapping[str, Any]) -> None:
    """The record must have no observations yet."""
    if not record.procedure.facts.is_open:
        raise InputError(
            f"{type(record.procedure).__name__} must choose its own numbers of replications; "
            "OpenBracket can start from earlier ones"
        )
    if record.cases:
        raise InputError("earlier replications did not draw their cases at random, so they cannot be used with cases")
    typed = _rows(data, reading)
    present = names(reading.get("system_column")) or _headings(data, typed)
    matches = {column: checks.matching(column, present) for column in columns_of(record.systems[0])}
    headings = {column: heading for column, heading in matches.items() if heading}
    options: dict[str, Any] = {"system_column": list(headings.values())} if headings else {}
    if len(record.needs) > 1 or any(checks.matching(name, present) for name in record.needs):
        options["value_column"] = list(record.needs)
    tables = list(read_table_or_measures(data, options | dict(reading)).values())
    if doubts := [doubt for table in tables for doubt in table.doubts]:
        raise InputError(f"no guarantee could rest on the earlier table: {doubts[0]}")
    for column, i in enumerate(_matched(tables[0], record.systems, headings)):
        rows = np.column_stack([table.values[:, column] for table in tables])
        for j, row in enumerate(rows[~np.isnan(rows[:, 0])].tolist()):
            record.add(i, j, dict(zip(record.needs, row, strict=True)) if record.needs else row[0])
    record.history.guess = guess_of(tables)
    record.history.earlier = list(map(len, record.values))
    record.history.head_start = list(record.history.earlier)
    if record.crn:
        record.history.spent_calls = calls_spent(record, _logged_seeds(typed))
