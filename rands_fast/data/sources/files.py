"""A file as cells: its kind told from its first bytes, and text decoded and split by the csv module."""

import codecs
import csv
import gzip
import io
import itertools
import json
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rands_fast.data.sheet import MOST_BYTES, MOST_CELLS, Sheet, of_rows
from rands_fast.data.sources import frames, workbook
from rands_fast.support import checks
from rands_fast.support.checks import InputError

_PIECE = 1 << 22
_QUOTED_CELL = re.compile(r'"(?<![^\t;|, \n]")(?:[^"]++|"")*+"(?![^\t;|, \n])')
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
            encoding = "cp1252"
            remark = "text taken as Windows-1252 (--encoding for another code page)"
    try:
        text = raw.decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"cannot read {path} as {encoding} text ({error}); name its code page with --encoding"
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    text = text.replace("\r\n", "\n") if "\r\r" not in text else re.sub("(?<!\r)\r+\n", "\n", text)
    return text.replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a"), remark


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|(?<![ \t])[ \t]+$", "", text).replace("\t", " ")
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=False)


def _delimiter(text: str) -> str:
    """The first candidate that splits most lines of numbers. Commas come late, since they may be decimal marks."""
    lines = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text[:2_000_000]).split("\n")[:2000]
    lines = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")][:200]
    bare = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines]
    used = Counter(mark for line in bare for mark in "\t;|, " if mark in line)
    most = max((used[mark] for mark in "\t;|,"), default=0)
    if most <= used[" "] / 2:
        return " " if used[" "] else ","
    return next(mark for mark in "\t;|," if used[mark] > most / 2)


def _delimiter_of_words(text: str) -> str:
    """For a table that may have no numbers: the candidate that splits most lines alike. Spaces are never one."""

    def support(mark: str) -> int:
        rows = itertools.islice(_split(text[:100_000], mark), 200)
        widths = Counter(len(row) for row in rows if any(row))
        most = max((n for width, n in widths.items() if width > 1), default=0)
        return most if most > 1 and 2 * most >= widths.total() - 4 else 0

    return max("\t;,|", key=support) if any(map(support, "\t;,|")) else ","


def _is_json(text: str) -> bool:
    """Whole, or one value to a line."""
    if not re.match(r'\s*(\{\s*["}]|\[\s*[]["{\d-])', text):
        return False
    try:
        end = json.JSONDecoder().raw_decode(text := text.lstrip())[1]
    except (ValueError, RecursionError):
        return text[0] == "{"
    return text[end : end + 1] in ("", "\n", " ")


def _lines_saved_as_cells(text: str) -> str | None:
    """A spreadsheet that expects semicolons takes each line of NetLogo's as one cell, and saves it in quotes."""
    if not re.search(r'^"\[run number\],', text[:100_000], re.MULTILINE):
        return None
    return re.sub(r'(?m)^"(.*)"[;,\t]*$|(?<![;\t])[;\t]+$', lambda line: (line[1] or "").replace('""', '"'), text)


def _text_sheet(raw: bytes, path: Path, encoding: str | None, delimiter: str | None, words: bool) -> Sheet:
    text, remark = decode(raw, path, encoding)
    if _is_json(text):
        raise InputError(f"{path} is JSON, which is not read; save the table as CSV, TSV, xlsx or Parquet")
    if (lines := _lines_saved_as_cells(text)) is not None:
        text = lines
    declared = re.match(r'"?sep=(.)"?[ ]*\n', text, re.IGNORECASE)  # Excel's way of naming the delimiter
    if declared:
        text = text[declared.end() - 1 :]
        delimiter = delimiter or declared[1]
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(delimiter), delimiter)
    if delimiter is None:
        delimiter = _delimiter_of_words(text) if words else _delimiter(text)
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
