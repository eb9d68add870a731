"""A file as cells: its kind told from its first bytes, and text decoded and split by the csv module."""

import csv
import gzip
import io
import json
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rands_fast.data import cells
from rands_fast.data.sheet import MOST_BYTES, MOST_CELLS, Sheet, of_rows
from rands_fast.data.sources import frames, workbook
from rands_fast.support import checks
from rands_fast.support.checks import InputError

_PIECE = 1 << 22
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[]["{]|\[[-+.\d\s,eE]*\]\s*$)')
_SAMPLE_LINES, _SAMPLE = 400, 2_000_000


def _up_to(file: io.BufferedIOBase, most: int, path: Path) -> bytes:
    """Piece by piece: asking for the limit at once would reserve that much memory."""
    pieces = []
    size = 0
    while piece := file.read(_PIECE):
        pieces.append(piece)
        size += len(piece)
        if size > most:
            raise InputError(f"{path} is larger than the limit of {most / 1e6:g} MB")
    return b"".join(pieces)


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            return _up_to(file, most, path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _unpacked(raw: bytes, path: Path) -> bytes:
    try:
        return _up_to(gzip.GzipFile(fileobj=io.BytesIO(raw)), MOST_BYTES, path)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot unpack {path}: {error}") from None


def decode(raw: bytes, path: Path, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and a remark if it is no Unicode and so was taken for what Excel writes on Windows."""
    name = encoding or json.detect_encoding(raw)
    try:
        text = raw.decode(name)
    except (LookupError, UnicodeError) as error:
        if encoding is None and raw.decode(errors="ignore").isascii():
            return decode(raw, path, "cp1252")[0], "text taken as Windows-1252 (--encoding for another code page)"
        what = f"cannot be read as {name} text ({error})" if encoding else f"is only in part {name.upper()} text"
        raise InputError(f"{path} {what}; name its code page with --encoding") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    text = text.replace("\r\n", "\n") if "\r\r" not in text else re.sub("(?<!\r)\r+\n", "\n", text)
    return text.replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a"), None


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|(?<![ \t])[ \t]+$", "", text).replace("\t", " ")
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=False)


def _delimiter(text: str, words: bool) -> str:
    """The mark that splits most lines alike. On a tie commas lose, since they may be decimal marks, unless the other
    mark leaves no cell a number. Any tabs are alike. csv.Sniffer is misled by titles, decimal commas and short rows.
    """
    lines = re.sub(r'"[^"]*"', "x", text[:_SAMPLE]).split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    lines = [line for line in lines if words or not line.startswith("#")]

    def alike(mark: str | None) -> int:
        widths = Counter(len(line.split(mark, 1 if mark == "\t" else -1)) for line in lines)
        return max((n for width, n in widths.items() if width > 1), default=0)

    def leaves_numbers(mark: str) -> bool:
        return words or any(cells.is_number(cell.strip()) for line in lines for cell in line.split(mark))

    best = max("\t;|,", key=lambda mark: (alike(mark), alike(mark) and leaves_numbers(mark)))
    if alike(None) > max(2 * alike(best), 1) and not words:
        return " "
    return best if alike(best) > 1 else ","


def _text_sheet(raw: bytes, path: Path, encoding: str | None, delimiter: str | None, words: bool) -> Sheet:
    text, remark = decode(raw, path, encoding)
    if _JSON.match(text):
        raise InputError(f"{path} is JSON, which is not read; save the table as CSV, TSV, xlsx or Parquet")
    declared = re.match(r'"?sep=(.)"?[ ]*\n', text, re.IGNORECASE)  # Excel's way of naming the delimiter
    if declared:
        text = text[declared.end() - 1 :]
        delimiter = delimiter or declared[1]
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(delimiter), delimiter)
    if delimiter is None:
        delimiter = _delimiter(text, words)
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(f"delimiter must be one character, 'tab' or 'space'; got {checks.show(delimiter)}")
    if delimiter != " " and text.count(delimiter) + text.count("\n") > MOST_CELLS:
        raise InputError(f"{path} has more than the limit of {MOST_CELLS:,} cells")
    limit = csv.field_size_limit(MOST_BYTES)
    try:
        return replace(of_rows(_split(text, delimiter), [remark] if remark else []), is_spaced=delimiter == " ")
    except csv.Error as error:
        raise InputError(f"cannot split {path} into cells ({error}); look for an unclosed quotation mark") from None
    finally:
        csv.field_size_limit(limit)


def read_sheet(
    path: Path, encoding: str | None, delimiter: str | None, sheet: str | None, words: bool = False
) -> Sheet:
    """`words` says that it may hold no numbers, and that its values are wanted as they were typed."""
    raw = read_bytes(path)
    if raw.startswith(b"\x1f\x8b"):
        raw = _unpacked(raw, path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old-style or password-protected workbook; save it as xlsx or CSV")
    if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        return frames.of_parquet(raw, path, words)
    if raw.startswith(b"PK\x03\x04"):
        return workbook.read(raw, path, sheet, words)
    return _text_sheet(raw, path, encoding, delimiter, words)
