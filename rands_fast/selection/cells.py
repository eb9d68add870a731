"""Under a goal in contexts, a selection's systems are its cells: every design in every case, design by design."""

from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple

from rands_fast.data.designs import recognised
from rands_fast.support import checks
from rands_fast.support.checks import InputError


def name_of(system: Any) -> str:
    if isinstance(system, Mapping):
        return ", ".join(f"{column}={value}" for column, value in system.items())
    return str(system)


class Cell(NamedTuple):
    design: Any
    case: Any

    def __repr__(self) -> str:
        return f"{name_of(self.design)} in {name_of(self.case)}"


def _is_plain(case: Any) -> bool:
    """Whether its name says all that there is to it, as that of a long array does not."""
    if isinstance(case, Mapping):
        case = list(case.values())
    return all(map(_is_plain, case)) if isinstance(case, tuple | list) else isinstance(case, str | Number)


def cells_of(designs: Sequence[Any], cases: Sequence[Any]) -> list[Cell]:
    if not cases:
        raise InputError("this procedure's goal is about designs in several cases, so list them: cases= (--cases)")
    checks.systems(len(designs) * len(cases), "the number of designs times that of cases")
    plain = Counter(name_of(case) for case in cases if _is_plain(case))
    if repeated := [name for name, count in plain.items() if count > 1]:
        raise InputError(f"the case {repeated[0]} is listed twice; under a goal no case has a weight, so list it once")
    return [Cell(design, case) for design in designs for case in cases]


def restored_cells(stored: Sequence[Any], given: Sequence[Any] | None, cases: Sequence[Any]) -> Sequence[Any]:
    """From a saved selector's pairs; or from what the caller has, which may be cells or only the designs."""
    if given is None:
        return cells_of(recognised([design for design, _ in stored[:: len(cases)]]), cases)
    return given if isinstance(given[0], Cell) else cells_of(given, cases)
