"""What a sheet's row says about its replication, and whether it still does after a spreadsheet has saved it."""

import contextlib
import datetime
import hashlib
import json
import math
import re
from collections import Counter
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


class Names:
    """A row's name ends with a check on the selection's settings. No spreadsheet takes it for a number or a date.

    A sheet outlives a change of plan. So a system is numbered as it joined, and its check knows of no later ones.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self._as_listed = list(range(len(record.systems)))
        self._as_joined = (
            sorted(self._as_listed, key=lambda i: record.place(i).number) if record.history.numbers else []
        )
        self._checks: dict[int | None, str] = {}

    def _settings(self, systems: list[int]) -> str:
        """A digest of them, as if there were just those systems."""
        record = self._record
        settings: dict[str, Any] = record.settings()
        settings |= {"crn": bool(record.crn), "procedure": as_first_released(record.procedure)}
        settings.pop("known_constraints", None)  # they follow from the systems
        if record.procedure.facts.is_open:
            settings |= {"procedure": record.procedure.name, "max_observations": None}
        settings["systems"] = comparable([settings["systems"][i] for i in systems])
        if record.objective.known:
            settings["known_objective"] = [record.objective.known[i] for i in systems]
        return hashlib.sha256(json.dumps(settings, default=int).encode()).hexdigest()

    def _name(self, number: int, replication: int, n_joined: int | None) -> str:
        """Among the first so many that joined, or else among all as they are listed."""
        if n_joined not in self._checks:
            self._checks[n_joined] = self._settings(self._as_joined[:n_joined] if n_joined else self._as_listed)
        check = hashlib.sha256(f"{self._checks[n_joined]} {number} {replication}".encode()).hexdigest()
        return f"s{number}r{replication}x{check[:8]}"

    def of(self, system: int, replication: int) -> str:
        place = self._record.place(system)
        return self._name(place.number, replication, place.first + place.size if self._as_joined else None)

    def system_of(self, name: str, number: int, replication: int) -> int | None:
        """None if the name is not of this selection. Up to 0.4.0, systems were always numbered as they are listed."""
        if number < len(self._as_joined) and name == self.of(self._as_joined[number], replication):
            return self._as_joined[number]
        return number if name == self._name(number, replication, None) else None


def heading_of(measure: str) -> str:
    return f"{measure} (measure)" if measure.lower() in ("request", "system", "replication", "seed") else measure


def value_columns(record: Record) -> list[str]:
    """Those that are to be filled in."""
    return list(map(heading_of, record.needs)) or ["value"]


def _columns(record: Record, row: Any, noun: str, kind: str) -> dict[str, str]:
    pairs = row if isinstance(row, Design) else [(noun, str(row))]
    taken = [*_OWN, *map(str.lower, record.needs)]
    if kind == "case":
        taken.append("system")
    return {f"{name} ({kind})" if name.lower() in taken else name: value for name, value in pairs}


def case_columns(record: Record, i: int, j: int) -> dict[str, str]:
    return _columns(record, record.case(i, j), "case", "case") if record.cases else {}


def described(record: Record, i: int, j: int) -> dict[str, Any]:
    columns = _columns(record, record.design(i), "system", "design") | case_columns(record, i, j)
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
