"""An xlsx workbook as cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rands_fast.data.sheet import MOST_BYTES, NUMBER, Sheet, of_rows
from rands_fast.data.sources.frames import plain_cell
from rands_fast.support import checks
from rands_fast.support.checks import InputError, counted
from rands_fast.support.extras import MissingExtraError, require


def _rows(
    values: Any, formulas: Any, recalculates: bool, remarks: list[str], faults: dict[str, str]
) -> Iterator[list[Any]]:
    """A formula that was never calculated stays as its text, so that it is refused rather than taken as empty or 0.

    Writers that cannot calculate store nothing, or store 0 and ask for a full calculation on loading.
    """
    values.reset_dimensions()
    formulas.reset_dimensions()
    for row, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=False):
        cells = []
        for cell, source in zip(row, sources, strict=False):
            value = cell.value
            if source.data_type == "f" and ((value is None and cell.data_type == "n") or (value == 0 and recalculates)):
                value = getattr(source.value, "text", None) or str(source.value)
                faults[value] = "a formula that was never calculated; open the workbook in a spreadsheet and save it"
            elif cell.data_type == "e":
                faults[value] = "a spreadsheet's error; correct it"
            cells.append(str(value) if isinstance(value, bool) else plain_cell(value, remarks))
        yield cells


def _hidden_rows(archive: zipfile.ZipFile, part: str) -> int:
    count, rest = 0, b""
    with archive.open(part) as file:
        while piece := file.read(1 << 22):
            whole, _, rest = (rest + piece).rpartition(b">")
            count += len(re.findall(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"', whole))
    return count


def _is_in_use(sheet: Sheet, words: bool) -> bool:
    """Where only numbers are wanted, a sheet without a digit holds notes."""
    wanted = r"\S" if words else r"\d"
    return bool((sheet.kind == NUMBER).any()) or any(re.search(wanted, str(cell)) for cell in sheet.cells[1:] if cell)


def _sheets(raw: bytes, path: Path, name: str | None, words: bool) -> Iterator[tuple[str, Sheet]]:
    openpyxl, archive = require("openpyxl", "tables"), zipfile.ZipFile(io.BytesIO(raw))
    if sum(part.file_size for part in archive.infolist()) > 10 * MOST_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MOST_BYTES / 1e8:g} GB")
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=flag) for flag in (True, False)
    )
    settings = b"".join(archive.read(part) for part in archive.namelist() if part.endswith("workbook.xml"))
    recalculates = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
    titles = [page.title for page in values.worksheets]
    for title in titles if name is None else [checks.choice("sheet", name, titles)]:
        remarks, faults = [f"sheet {title!r}"], dict[str, str]()
        sheet = of_rows(_rows(values[title], formulas[title], recalculates, remarks, faults), remarks)
        sheet.faults = faults
        if name is not None or _is_in_use(sheet, words):
            if hidden := _hidden_rows(archive, values[title]._worksheet_path):  # noqa: SLF001
                remarks.append(f"{counted(hidden, 'hidden row')} read like the others")
            yield title, sheet


def read(raw: bytes, path: Path, name: str | None, words: bool) -> Sheet:
    try:
        sheets = dict(_sheets(raw, path, name, words))
    except (InputError, MissingExtraError):
        raise
    except Exception as error:  # openpyxl raises whatever its XML and zip readers do
        raise InputError(
            f"{path} cannot be opened as an xlsx workbook: it is damaged, or was written in an unusual way. "
            "Open it in a spreadsheet, and save it again or as CSV"
        ) from error
    if words:  # a sheet from `ask` shows itself
        sheets = {title: sheet for title, sheet in sheets.items() if "request" in sheet.cells} or sheets
    if len(sheets) > 1:
        more = "" if words else ", or repeat that flag for a system in each, or with --join for batches of one table"
        raise InputError(f"{path} has several sheets in use ({', '.join(sheets)}); choose one with --sheet{more}")
    return next(iter(sheets.values())) if sheets else of_rows([], [])
