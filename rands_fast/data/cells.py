"""Cells as numbers, however a person or a spreadsheet spelt them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from rands_fast.support.checks import InputError

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"))
_SPACES = " '’"
PLAIN = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")  # ++ never backtracks
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_WITH_UNIT = re.compile(r"([-+.,\deE]+) ?\[([^\]]+)\]")
_WIDE = {0x2212: "-"} | {ord(letter) + 0xFEE0: letter for letter in "0123456789+-.,eE"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([{separator}{_SPACES}][0-9]{{3}})+([{mark}][0-9]*)?")
    for mark, separator in ((".", ","), (",", "."))
}


def tidy(cell: Any) -> Any:
    """None for an empty cell. Spellings that look the same are the same: a space is one space, and accents compose."""
    if not isinstance(cell, str):
        return cell
    text = cell.strip().strip("\u200b\ufeff")
    return unicodedata.normalize("NFC", " ".join(text.split())) or None


def label(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_missing(cell: Any) -> bool:
    return cell is None or (cell.lower() in MISSING if isinstance(cell, str) else cell != cell)


def number(cell: Any, mark: str) -> float | None:
    """The cell's value with this decimal mark: NaN if it is missing, and None if it is not a number."""
    if not isinstance(cell, str):
        return math.nan if cell is None else float(cell)
    if mark == "." and PLAIN.fullmatch(cell):
        return float(cell)
    if cell.lower() in MISSING:
        return math.nan
    text = cell.translate(_WIDE)
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^0-9+\-{mark}]", "", text)
    if mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if PLAIN.fullmatch(text) else None


def quantity(cell: Any, mark: str) -> tuple[float, str] | None:
    """The value and unit of a cell such as 11.3[h], or of a time such as 1:02:03, which is taken in seconds."""
    if not isinstance(cell, str):
        return None
    if clock := _CLOCK.fullmatch(cell):
        days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in clock.groups())
        return ((24 * days + hours) * 60 + minutes) * 60 + seconds, "seconds"
    match = _WITH_UNIT.fullmatch(cell)
    value = number(match[1], mark) if match else None
    return (value, match[2]) if match and value is not None else None


def is_number(cell: Any) -> bool:
    """With either decimal mark."""
    return not is_missing(cell) and (number(cell, ".") is not None or number(cell, ",") is not None)


def last_digit(cell: Any, mark: str) -> float:
    """One unit in the last place that a number shows."""
    digits, _, exponent = label(cell).translate(_WIDE).lower().partition("e")
    places = len(digits.partition(mark if isinstance(cell, str) else ".")[2])
    return float(10.0 ** min(int(exponent or 0) - places, 300))


def _marks_shown(cell: str) -> str:
    possible = "".join(mark for mark in ".," if number(cell, mark) is not None)
    return "either" if len(possible) == 2 and "," in cell else possible


def decimal_mark(cells: Iterable[Any]) -> str:
    """The mark that the cells show. "1,234" alone shows neither; "1.234" is a decimal unless another cell says not."""
    examples: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." not in examples and "." in cell) or not cell.isascii()):
            examples.setdefault(_marks_shown(cell := cell.translate(_WIDE)), cell)
    point, comma, doubtful = map(examples.get, (".", ",", "either"))
    if point and comma:
        raise InputError(
            f"the table has both decimal points ({point!r}) and decimal commas ({comma!r}); use one of them"
        )
    if doubtful and not (point or comma):
        raise InputError(
            f"say whether the comma in {doubtful!r} marks decimals (--decimal ,) or thousands (--decimal .)"
        )
    return "," if comma else "."


def may_be_thousands(own: Iterable[Any], others: Iterable[Any]) -> tuple[str, str] | None:
    """A cell such as 1.510, if none of its `own` shows a decimal point; and one of the others with a decimal comma."""
    dotted = None
    for cell in own:
        if isinstance(cell, str) and "." in cell:
            if _marks_shown(cell) == ".":
                return None
            dotted = dotted or cell
    with_commas = (cell for cell in others if isinstance(cell, str) and "," in cell and _marks_shown(cell) == ",")
    comma = next(with_commas, None) if dotted else None
    return (dotted, comma) if dotted and comma else None
