"""A file as a grid of cells: decoded, and split by the csv module or by openpyxl."""

import codecs
import csv
import io
import re
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

from rands_fast import _checks
from rands_fast._checks import InputError
from rands_fast._extras import require

MOST_BYTES = 200_000_000
MOST_CELLS = 20_000_000
Grid = list[list[Any]]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(most + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > most:
        raise InputError(f"{path} is larger than the limit of {most / 1e6:g} MB")
    return raw


def decode(raw: bytes, path: Path, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and a remark if its encoding had to be assumed."""
    remark = None
    if encoding is None:
        encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
        head = raw[:400]
        if encoding == "utf-8" and head.count(0) > len(head) / 4:
            encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        if encoding == "utf-8" and not _is_utf8(raw):
            if not raw.decode(errors="ignore").isascii():
                raise InputError(f"{path} is only in part UTF-8 text; repair it, or name its code page with --encoding")
            encoding, remark = "cp1252", "text taken as Windows-1252 (--encoding for another code page)"
    try:
        text = raw.decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"cannot read {path} as {encoding} text ({error}); name its code page with --encoding"
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return re.sub("\r+\n|\r", "\n", text.lstrip("\ufeff")).rstrip("\x1a"), remark


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True


def _split(text: str, delimiter: str) -> Grid:
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    return list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=False))


def _delimiter(text: str) -> str:
    """The first candidate that splits most lines of numbers. Commas come late, since they may be decimal marks."""
    lines = [line for line in text[:2_000_000].split("\n") if re.search(r"\d", line) and not line.startswith("#")][:200]
    bare = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines]
    used = Counter(mark for line in bare for mark in "\t;|, " if mark in line)
    most = max((used[mark] for mark in "\t;|,"), default=0)
    if most <= used[" "] / 2:
        return " " if used[" "] else ","
    return next(mark for mark in "\t;|," if used[mark] > most / 2)


def _text_grid(raw: bytes, path: Path, encoding: str | None, delimiter: str | None) -> tuple[Grid, list[str]]:
    text, remark = decode(raw, path, encoding)
    declared = re.match(r'"?sep=(.)"?[ ]*\n', text, re.IGNORECASE)  # Excel's way of naming the delimiter
    if declared:
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    delimiter = {"tab": "\t", "\\t": "\t", "space": " ", None: _delimiter(text)}.get(delimiter, delimiter)
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(f"delimiter must be one character, 'tab' or 'space'; got {_checks.show(delimiter)}")
    if delimiter != " " and text.count(delimiter) + text.count("\n") > MOST_CELLS:
        raise InputError(f"{path} has more than the limit of {MOST_CELLS:,} cells")
    try:
        return _split(text, delimiter), [remark] if remark else []
    except csv.Error as error:
        raise InputError(f"cannot split {path} into cells ({error}); look for an unclosed quotation mark") from None


def _sheet_grid(raw: bytes, path: Path, sheet: str | None) -> tuple[Grid, list[str]]:
    openpyxl = require("openpyxl", "tables")
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > 10 * MOST_BYTES:
            raise InputError(f"{path} unpacks to more than the limit of {MOST_BYTES / 1e8:g} GB")
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=flag) for flag in (True, False)
        )
        names = [page.title for page in values.worksheets]
        grids = {}
        for name in names if sheet is None else [_checks.choice("sheet", sheet, names)]:
            grid = _cells(values[name], formulas[name], path)
            if any(isinstance(cell, int | float) or re.search(r"\d", cell or "") for row in grid for cell in row):
                grids[name] = grid
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its XML and zip readers do
        raise InputError(f"cannot read {path} as an xlsx workbook: {error}") from None
    if len(grids) > 1:
        raise InputError(f"{path} has numbers on several sheets ({', '.join(grids)}); choose one with --sheet")
    return next(iter(grids.values()), []), [f"sheet {name!r}" for name in grids]


def _cells(values: Any, formulas: Any, path: Path) -> Grid:
    """A formula that was never calculated stays as its text, so that it is refused rather than taken as empty."""
    grid, size = [], 0
    values.reset_dimensions()
    formulas.reset_dimensions()
    for row, sources in zip(values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=False):
        size += len(row) + 1
        if size > MOST_CELLS:
            raise InputError(f"{path} has more than the limit of {MOST_CELLS:,} cells")
        cells = (source if value is None else value for value, source in zip(row, sources, strict=False))
        grid.append([cell if cell is None or type(cell) in (int, float) else str(cell) for cell in cells])
    return grid


def read_grid(path: Path, encoding: str | None, delimiter: str | None, sheet: str | None) -> tuple[Grid, list[str]]:
    """Rows of cells, each text, a number or None; and remarks on how they were read."""
    raw = read_bytes(path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old-style or password-protected workbook; save it as xlsx or CSV")
    if raw.startswith(b"\x1f\x8b"):
        raise InputError(f"{path} is compressed; unpack it first")
    return (
        _sheet_grid(raw, path, sheet) if raw.startswith(b"PK\x03\x04") else _text_grid(raw, path, encoding, delimiter)
    )
