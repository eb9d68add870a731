"""A selection as CSV: the log of its observations, and the sheets that are filled in by hand."""

import hashlib
import json
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from rands_fast import _checks
from rands_fast._checks import InputError
from rands_fast._files import write_whole
from rands_fast._tables import from_csv_cell, to_csv
from rands_fast.data import cells
from rands_fast.data.designs import Design, typed_rows
from rands_fast.data.files import read_sheet
from rands_fast.procedures.base import as_first_released
from rands_fast.selection.driver import Request
from rands_fast.selection.record import Record, comparable
from rands_fast.selection.seeds import seed_of

MOST_ROWS = 1_000_000
_OWN = ("request", "replication", "seed", "value")


def write_log(path: Path, record: Record, places: Sequence[tuple[int, int]] | None) -> None:
    """Those replications of those systems, or all that there are."""
    if places is None:
        places = sorted([*((i, j) for i, row in enumerate(record.values) for j in range(len(row))), *record.early])
    names = list(map(str, record.systems))
    rows = ([names[i], j, seed_of(record, i, j), record.get(i, j)] for i, j in places)
    write_whole(path, to_csv(["system", "replication", "seed", "value"], rows))


def _namer(record: Record) -> Callable[[int, int], str]:
    """A row's name ends with a check on the selection's settings. No spreadsheet takes it for a number or a date."""
    settings = record.settings() | {"crn": bool(record.crn), "procedure": as_first_released(record.procedure)}
    own = hashlib.sha256(
        json.dumps(settings | {"systems": comparable(settings["systems"])}, default=int).encode()
    ).hexdigest()
    return lambda i, j: f"s{i}r{j}x{hashlib.sha256(f'{own} {i} {j}'.encode()).hexdigest()[:8]}"


def _described(record: Record, i: int, j: int) -> dict[str, Any]:
    system = record.systems[i]
    pairs = system if isinstance(system, Design) else [("system", str(system))]
    columns = {f"{name} (design)" if name.lower() in _OWN else name: value for name, value in pairs}
    return columns | {"replication": j, "seed": seed_of(record, i, j)}


def write_requests(path: Path, record: Record, requests: Sequence[Request]) -> None:
    """It replaces only a sheet of this selection that has nothing left to tell."""
    _checks.whole("the number of rows in one sheet", len(requests), 0, MOST_ROWS)
    if path.exists() and path.stat().st_size:
        try:
            untold = read_answers(path, record, {})[0]
        except InputError:
            raise InputError(f"{path} exists and is not a sheet of this selection; choose another --out") from None
        if untold:
            raise InputError(f"{path} has values that have not been told; tell it first, or choose another --out")
    name = _namer(record)
    rows = ([name(i, j), *map(_as_cell, _described(record, i, j).values()), ""] for i, j in requests)
    text = to_csv(["request", *_described(record, 0, 0), "value"], rows)
    write_whole(path, text if text.isascii() else f"\ufeff{text}")  # or Excel would take it for the local code page


class _Number:
    """Text that is a plain number, and so needs no apostrophe in front."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


def _as_cell(value: Any) -> Any:
    return _Number(value) if isinstance(value, str) and cells.PLAIN.fullmatch(value) else value


def _is_same(typed: str, written: Any) -> bool:
    """As far as a spreadsheet leaves it."""
    if cells.tidy(str(written).lower()) in (cells.tidy(typed.lower()), cells.tidy(from_csv_cell(typed).lower())):
        return True
    read, meant = ([cells.number(text, mark) for mark in ".,"] for text in (typed, str(written)))
    return any(a is not None and b is not None and math.isclose(a, b, rel_tol=1e-12) for a in read for b in meant)


def read_answers(path: Path, record: Record, options: dict[str, Any]) -> tuple[dict[Request, float], int]:
    """The new observations, and how many rows repeat known ones. Any fault refuses the whole file."""
    sheet = read_sheet(path, options.get("encoding"), options.get("delimiter"), options.get("sheet"), words=True)
    rows, header = iter(typed_rows(sheet)), list[str]()
    while not {"request", "value"} <= set(header):
        first = next(rows, None)
        if first is None:
            raise InputError(f"{path} has no columns 'request' and 'value'; tell takes a sheet that ask wrote")
        header = [str(cells.tidy(from_csv_cell(cell)) or "").lower() for cell in first[1]]
    if header.count("value") > 1:
        raise InputError(f"{path} has two columns called 'value'")
    beside = header.index("value") + 1  # where the rest of a decimal comma would land
    spills = header[beside : beside + 1] == [""]
    named = [(line, dict(zip(header, row, strict=True)), spills and row[beside].isdigit()) for line, row in rows]
    mark = options.get("decimal") or cells.decimal_mark(row["value"] for _, row, _ in named)
    name, new, repeats = _namer(record), dict[Request, float](), 0
    for line, row, overflows in named:
        place = re.fullmatch(r"s(\d{1,9})r(\d{1,13})x\w+", row["request"].lower())
        if not place and not row["value"]:
            continue  # a remark
        if not place or place[0] != name(int(place[1]), int(place[2])):
            raise InputError(f"{path}, line {line}: request {_checks.show(row['request'])} is not of this selection")
        request = Request(int(place[1]), int(place[2]))
        for column, written in _described(record, *request).items():
            if not _is_same(row.get(column.lower(), str(written)), written):
                raise InputError(f"{path}, line {line}: {column} was {written!r} and is now {row[column.lower()]!r}")
        if overflows:
            raise InputError(f"{path}, line {line} has a cell under no heading; write decimals with a point")
        if cells.is_missing(cells.tidy(row["value"])):
            continue
        number = cells.number(cells.tidy(row["value"]), mark)
        try:
            value = record.checked(*request, row["value"] if number is None else number)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        known = new.get(request, record.get(*request))
        if known is None:
            new[request] = value
        elif math.isclose(known, value, rel_tol=1e-14):  # a spreadsheet keeps 15 digits
            repeats += 1
        else:
            raise InputError(
                f"{path}, line {line}: {record.name(*request)} was told before as {known!r}, not {value!r}"
            )
    return new, repeats
