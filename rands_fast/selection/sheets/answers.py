"""Reading a sheet that has been filled in."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rands_fast.data import cells
from rands_fast.data.designs import typed_rows
from rands_fast.data.sources.files import read_sheet
from rands_fast.selection.driver import Request
from rands_fast.selection.record import Record
from rands_fast.selection.sheets.rows import described, is_same, namer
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
        rows, own = iter(typed_rows(sheet)), ["request", *described(record, 0, 0), "value"]
        headers = ([_heading(cell, own) for cell in row] for _, row in rows)
        header = next((header for header in headers if {"request", "value"} <= set(header)), None)
        if header is None:
            raise Foreign(f"{path} has no columns 'request' and 'value'; tell takes a sheet that ask wrote")
        if header.count("value") > 1:
            raise InputError(f"{path} has two columns called 'value'")
        filled, name = cls(path, header, [], 0), namer(record)
        for line, row in rows:
            request = row[header.index("request")]
            place = re.fullmatch(r"s(\d{1,9})r(\d{1,13})x\w+", request.lower())
            if not place and not row[header.index("value")]:
                filled.remarks += 1
            elif not place or place[0] != name(int(place[1]), int(place[2])):
                raise Foreign(f"{path}, line {line}: request {checks.show(request)} is not of this selection")
            else:
                filled.rows.append((line, Request(int(place[1]), int(place[2])), row))
        return filled

    def _require_intact(self, record: Record, request: Request, row: list[str]) -> None:
        for column, written in described(record, *request).items():
            if column in self.header and not is_same(typed := row[self.header.index(column)], written):
                raise InputError(f"{column} was {written!r} and is now {typed!r}")
        beside = self.header.index("value") + 1  # where the rest of a decimal comma would land
        if self.header[beside : beside + 1] == [""] and row[beside].isdigit():
            raise InputError("it has a cell under no heading; write decimals with a point")

    def answers(self, record: Record, mark: str | None) -> tuple[dict[Request, float], int]:
        """The new observations, and how many rows repeat known ones. Any fault refuses the whole file."""
        column, new, repeats = self.header.index("value"), dict[Request, float](), 0
        mark = mark or cells.decimal_mark(row[column] for _, _, row in self.rows)
        for line, request, row in self.rows:
            try:
                self._require_intact(record, request, row)
                if cells.is_missing(text := cells.tidy(row[column])):
                    continue
                number = cells.number(text, mark)
                value, known = (
                    record.checked(*request, text if number is None else number),
                    new.get(request, record.get(*request)),
                )
                if known is None:
                    new[request] = value
                elif math.isclose(known, value, rel_tol=1e-14):  # a spreadsheet keeps 15 digits
                    repeats += 1
                else:
                    raise InputError(f"{record.name(*request)} was told before as {known!r}, not {value!r}")
            except InputError as error:
                raise InputError(f"{self.path}, line {line}: {error}") from None
        return new, repeats


def _heading(cell: str, own: list[str]) -> str:
    """One of ours in any letter case, unless case is what tells two of them apart."""
    text = cells.tidy(from_csv_cell(cell)) or ""
    alike = [name for name in own if name.lower() == text.lower()]
    return alike[0] if len(alike) == 1 else text
