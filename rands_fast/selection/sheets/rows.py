"""What a sheet's row says about its replication, and whether it still does after a spreadsheet has saved it."""

import contextlib
import datetime
import hashlib
import json
import math
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

from rands_fast.data import cells
from rands_fast.data.designs import Design
from rands_fast.procedures.base import as_first_released
from rands_fast.selection.record import Record, comparable
from rands_fast.selection.seeds import seed_of
from rands_fast.support.printing import from_csv_cell

_OWN = ("request", "replication", "seed", "value")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE_OR_TIME = re.compile(r"(\d+|[a-z]{3,9})([-/:. t]+(\d+|[a-z]{3,9}))+( ?[ap]m)?")
_DAY_ZERO = datetime.datetime(1899, 12, 30)  # of a spreadsheet's dates


def namer(record: Record) -> Callable[[int, int], str]:
    """A row's name ends with a check on the selection's settings. No spreadsheet takes it for a number or a date."""
    settings = record.settings() | {"crn": bool(record.crn), "procedure": as_first_released(record.procedure)}
    settings.pop("known_constraints", None)  # they follow from the systems
    if record.procedure.facts.is_open:  # a sheet outlives a change of plan
        settings |= {"procedure": record.procedure.name, "max_observations": None}
    own = hashlib.sha256(
        json.dumps(settings | {"systems": comparable(settings["systems"])}, default=int).encode()
    ).hexdigest()
    return lambda i, j: f"s{i}r{j}x{hashlib.sha256(f'{own} {i} {j}'.encode()).hexdigest()[:8]}"


def heading_of(measure: str) -> str:
    return f"{measure} (measure)" if measure.lower() in ("request", "system", "replication", "seed") else measure


def value_columns(record: Record) -> list[str]:
    """Those that are to be filled in."""
    return list(map(heading_of, record.needs)) or ["value"]


def _columns(record: Record, row: Any, noun: str, kind: str) -> dict[str, str]:
    pairs = row if isinstance(row, Design) else [(noun, str(row))]
    taken = (*_OWN, *map(str.lower, record.needs))
    return {f"{name} ({kind})" if name.lower() in taken else name: value for name, value in pairs}


def case_columns(record: Record, i: int, j: int) -> dict[str, str]:
    return _columns(record, record.case(i, j), "case", "case") if record.cases else {}


def described(record: Record, i: int, j: int) -> dict[str, Any]:
    columns = _columns(record, record.systems[i], "system", "design") | case_columns(record, i, j)
    return columns | {"replication": j, "seed": seed_of(record, i, j)}


def own_columns(record: Record) -> list[str]:
    """The headings that `ask` writes."""
    return ["request", *described(record, 0, 0), *value_columns(record)]


def _parts_of_a_date(text: str) -> Counter[int]:
    """Its numbers in any order, without zeros and centuries."""
    text = re.sub(r"(\d+)(:[\d:]+) ?([ap])m", lambda m: f"{int(m[1]) % 12 + 12 * (m[3] == 'p')}{m[2]}", text)
    months = [number for number, name in enumerate(_MONTHS, 1) if name in text]
    return Counter(filter(None, (*months, *(int(digits) % 100 for digits in re.findall(r"\d{1,4}", text)))))


def _as_stored(text: str) -> list[float]:
    """The numbers that a spreadsheet may keep for it."""
    found = [number for mark in ".," if (number := cells.number(text.strip("%$€£ "), mark)) is not None]
    found += [number / 100 for number in found if text.endswith("%")]
    with contextlib.suppress(ValueError, TypeError):
        found.append((datetime.datetime.fromisoformat(text) - _DAY_ZERO) / datetime.timedelta(days=1))
    if clock := re.fullmatch(r"(\d+):(\d\d)(?::(\d\d))?", text):
        seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)
        found += [seconds, seconds / 86400]
    return found


def is_same(typed: str, written: Any) -> bool:
    """As far as a spreadsheet leaves it."""
    meant, read = (cells.tidy(text.lower()) or "" for text in (str(written), from_csv_cell(typed)))
    if meant in (read, cells.tidy(typed.lower())):
        return True
    if any(
        math.isclose(a, b, rel_tol=1e-12 if cells.is_number(meant) else 1e-6)
        for a in _as_stored(read)
        for b in _as_stored(meant)
    ):
        return True
    if not all(_DATE_OR_TIME.fullmatch(text) and not cells.is_number(text) for text in (read, meant)):
        return False
    before, after = _parts_of_a_date(meant), _parts_of_a_date(read)
    return bool(re.search(r"\d", meant)) and before <= after and (after - before).total() <= 1  # it may add the year
