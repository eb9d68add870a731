"""Reading a sheet that has been filled in."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rands_fast.data import cells
from rands_fast.data.designs import typed_rows
from rands_fast.data.sources.files import read_sheet
from rands_fast.selection.driver import Request
from rands_fast.selection.measures import are_close, plain_of
from rands_fast.selection.record import Record
from rands_fast.selection.sheets.rows import Names, described, is_same, own_columns, value_columns
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.printing import from_csv_cell


class Foreign(InputError):
    """The file is no sheet of this selection."""


@dataclass
class Filled:
    """A sheet's rows by request, under its headings as they were written."""

    path: Path
    header: list[str]
    rows: list[tuple[int, Request, list[str]]]  # with their lines
    remarks: int  # rows that are no request

    @classmethod
    def read(cls, path: Path, record: Record, options: dict[str, Any]) -> "Filled":
        sheet = read_sheet(path, options.get("encoding"), options.get("delimiter"), options.get("sheet"), words=True)
        values = value_columns(record)
        rows = iter(typed_rows(sheet))
        own = own_columns(record)
        headers = ([_heading(cell, own) for cell in row] for _, row in rows)
        header = next((header for header in headers if {"request", *values} <= set(header)), None)
        if header is None:
            wanted = " and ".join(map(repr, ["request", *values]))
            raise Foreign(f"{path} has no columns {wanted}; tell takes a sheet that ask wrote")
        for value in values:
            if header.count(value) > 1:
                raise InputError(f"{path} has two columns called {value!r}")
        filled = cls(path, header, [], 0)
        names = Names(record)
        for line, row in rows:
            request = row[header.index("request")]
            place = re.fullmatch(r"s(\d{1,9})r(\d{1,13})x\w+", request.lower())
            if not place and not any(row[header.index(value)] for value in values):
                filled.remarks += 1
                continue
            system = names.system_of(place[0], int(place[1]), int(place[2])) if place else None
            if not place or system is None:
                raise Foreign(f"{path}, line {line}: request {checks.show(request)} is not of this selection")
            filled.rows.append((line, Request(system, int(place[2])), row))
        return filled

    def _require_intact(self, record: Record, request: Request, row: list[str]) -> None:
        for column, written in described(record, *request).items():
            if column in self.header and not is_same(typed := row[self.header.index(column)], written):
                raise InputError(f"{column} was {written!r} and is now {typed!r}")
        beside = max(map(self.header.index, value_columns(record))) + 1  # where the rest of a decimal comma would land
        if self.header[beside : beside + 1] == [""] and row[beside].isdigit():
            raise InputError("it has a cell under no heading; write decimals with a point")

    def _added_column(self, record: Record, name: str) -> int:
        """Where a measure is that the selection does not need."""
        if not record.needs:
            raise InputError("--measure needs a selection whose measures have names; begin it with --objective")
        own = [*own_columns(record), *record.needs]
        if _heading(name, own) in own:
            raise InputError(f"--measure names a column that you added, and {name!r} is the selection's own")
        wanted = checks.matching(name, self.header)
        found = [c for c, heading in enumerate(self.header) if heading == wanted]
        if len(found) != 1:
            raise InputError(f"{self.path} has {len(found) or 'no'} columns called {name!r}")
        return found[0]

    def answers(self, record: Record, mark: str | None, added: Sequence[str] = ()) -> tuple[dict[Request, float], int]:
        """The new observations, and how many rows repeat known ones. Any fault refuses the whole file."""
        columns = list(map(self.header.index, value_columns(record)))
        new = dict[Request, float]()
        repeats = 0
        others = {name: self._added_column(record, name) for name in added}
        mark = mark or cells.decimal_mark(row[c] for _, _, row in self.rows for c in (*columns, *others.values()))
        for line, request, row in self.rows:
            try:
                self._require_intact(record, request, row)
                if (told := _told([cells.tidy(row[c]) for c in columns], record, mark)) is None:
                    continue
                if others:
                    told |= _further({name: cells.tidy(row[c]) for name, c in others.items()}, mark)
                value = record.checked(*request, told)
                known = new.get(request, record.get(*request))
                if known is None:
                    new[request] = value
                elif are_close(known, value, 1e-14):  # a spreadsheet keeps 15 digits
                    repeats += 1
                else:
                    was, now = plain_of(known), plain_of(value)
                    raise InputError(f"{record.name(*request)} was told before as {was!r}, not {now!r}")
            except InputError as error:
                raise InputError(f"{self.path}, line {line}: {error}") from None
        return new, repeats


def _told(texts: list[Any], record: Record, mark: str) -> Any:
    """What a row's cells say, or None if they are empty."""
    missing = list(map(cells.is_missing, texts))
    if all(missing):
        return None
    if any(missing):
        raise InputError(f"{record.needs[missing.index(True)]} is empty; fill in all of a row's measures, or none")
    values = [text if (number := cells.number(text, mark)) is None else number for text in texts]
    return dict(zip(record.needs, values, strict=True)) if record.needs else values[0]


def _further(texts: dict[str, Any], mark: str) -> dict[str, float]:
    """The measures that are not needed, and so may be left empty."""
    found = {}
    for name, text in texts.items():
        if cells.is_missing(text):
            continue
        if (number := cells.number(text, mark)) is None:
            raise InputError(f"{name} is {checks.show(text)}, which is not a number")
        found[name] = number
    return found


def _heading(cell: str, own: list[str]) -> str:
    """As `ask` spelt it, if it is surely one of those."""
    text = cells.tidy(from_csv_cell(cell)) or ""
    with contextlib.suppress(InputError):
        return checks.matching(text, own) or text
    return text
