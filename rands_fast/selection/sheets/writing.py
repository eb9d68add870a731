"""Writing a sheet to fill in, and the log."""

import io
import itertools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from rands_fast.data import cells
from rands_fast.data.sheet import MOST_CELLS
from rands_fast.selection.driver import Request
from rands_fast.selection.record import Record
from rands_fast.selection.sheets.answers import Filled, Foreign
from rands_fast.selection.sheets.rows import Names, case_columns, described, heading_of, own_columns, value_columns
from rands_fast.support.checks import InputError
from rands_fast.support.constraints import event_of
from rands_fast.support.extras import require
from rands_fast.support.printing import from_csv_cell, printable, to_csv
from rands_fast.support.saving import write_whole

MOST_ROWS = 1_000_000
_NOT_WRITTEN = (".xls", ".xlsm", ".xlsb", ".ods", ".parquet", ".gz")
_ROOM_FOR_COLUMNS = 6  # ours, and a few that the user may add


class _Number:
    """Text that is a plain number, and so needs no apostrophe in front."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


def _as_cell(value: Any) -> Any:
    return _Number(value) if isinstance(value, str) and cells.PLAIN.fullmatch(value) else value


def _workbook(rows: Iterable[Sequence[Any]]) -> bytes:
    """Text stays text, and is never a formula."""
    openpyxl = require("openpyxl", "tables")
    out = io.BytesIO()
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet()

    def cell(value: Any) -> Any:
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        made = openpyxl.cell.WriteOnlyCell(page, printable(value))
        made.data_type = "s"
        return made

    for row in rows:
        page.append([cell(value) for value in row])
    book.save(out)
    return out.getvalue()


def require_known_kind(path: Path) -> None:
    if path.suffix.lower() in _NOT_WRITTEN:
        raise InputError(f"cannot write {path}: end its name with .csv or .xlsx")
    if path.suffix.lower() == ".xlsx":
        require("openpyxl", "tables")


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], for_excel: bool) -> None:
    if path.suffix.lower() == ".xlsx":
        write_whole(path, _workbook(itertools.chain([header], rows)))
    elif for_excel:
        text = to_csv(header, (list(map(_as_cell, row)) for row in rows))
        write_whole(path, text if text.isascii() else f"\ufeff{text}")  # or Excel would assume the local code page
    else:
        write_whole(path, to_csv(header, rows))


def write_log(path: Path, record: Record, places: Sequence[tuple[int, int]] | None, seed: Callable[..., int]) -> None:
    """Those replications of those systems, or all that there are."""
    if places is None:
        places = sorted([*((i, j) for i, row in enumerate(record.values) for j in range(len(row))), *record.early])
    names = [str(record.design(i)) for i in range(len(record.systems))]
    measures = [name for name in record.measure_names() if not (name in record.quantities and event_of(name))]

    def row(i: int, j: int) -> list[Any]:
        own_seed = seed(record, i, j) if j >= record.history.from_a_table(i) else None
        values = (record.measure(i, j, name) for name in measures or [""])
        return [names[i], j, own_seed, *case_columns(record, i, j).values(), *values]

    measured = list(map(heading_of, measures or ["value"]))
    taken = set(map(str.lower, measured))
    cases = [f"{name} (case)" if name.lower() in taken else name for name in case_columns(record, 0, 0)]
    header = ["system", "replication", "seed", *cases, *measured]
    _write(path, header, itertools.starmap(row, places), for_excel=False)


def most_rows(record: Record) -> int:
    """Of one sheet, so that a spreadsheet and `tell` can both open it."""
    return min(MOST_ROWS, MOST_CELLS // (len(described(record, 0, 0)) + len(record.needs) + _ROOM_FOR_COLUMNS))


def _earlier_sheet(path: Path, record: Record, options: dict[str, Any]) -> Filled | None:
    """The one that is about to be replaced. It must be of this selection, with nothing left to tell."""
    if not (path.is_file() and path.stat().st_size):
        return None
    try:
        sheet = Filled.read(path, record, options)
    except Foreign:
        raise InputError(f"{path} exists and is not a sheet of this selection; choose another --out") from None
    fault = ""
    for mark in ".,":
        try:
            if not sheet.answers(record, mark)[0]:
                return sheet
            fault = ""
            break
        except InputError as error:
            fault = f" ({error})"
    raise InputError(f"{path} has values that have not been told{fault}; tell it first, or choose another --out")


def _put_aside(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.{n}{path.suffix}") for n in itertools.count(1))
    copy = next(name for name in names if not name.exists())
    write_whole(copy, path.read_bytes())
    return copy


def write_requests(path: Path, record: Record, requests: Sequence[Request], options: dict[str, Any]) -> Path | None:
    """Columns that the user added stay. If anything that the user added was there, returns a copy of the old sheet."""
    own = own_columns(record)
    names = Names(record)
    added = list[str]()
    notes = dict[Request, list[str]]()
    copy = None
    if earlier := _earlier_sheet(path, record, options):
        others = [c for c, heading in enumerate(earlier.header) if heading not in own]
        headed = [c for c in others if earlier.header[c]]
        added = [earlier.header[c] for c in headed]
        notes = {request: [from_csv_cell(row[c]) for c in headed] for _, request, row in earlier.rows}
        if earlier.remarks or any(row[c] for _, _, row in earlier.rows for c in others):
            copy = _put_aside(path)
    blank = [""] * len(added)
    empty = [""] * len(value_columns(record))
    rows = (
        [names.of(i, j), *described(record, i, j).values(), *empty, *notes.get(Request(i, j), blank)]
        for i, j in requests
    )
    _write(path, [*own, *added], rows, for_excel=True)
    return copy
