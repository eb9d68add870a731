"""Replications with named measures: which of them a selection needs, and where its objective comes from."""

import dataclasses
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rands_fast.data import cells
from rands_fast.data.designs import Design
from rands_fast.procedures.base import Procedure, constraints_of, rows_of, terms_of
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.constraints import event_of, measure_in, refuse_probabilities, spelt

MOST_MEASURES = 1000


class Observation(float):
    """The first measure that is needed, with all that the replication gave. None stands for NaN and infinities."""

    measures: dict[str, float | None]
    needed: tuple[float, ...]


def needed_of(value: float) -> tuple[float, ...]:
    return value.needed if isinstance(value, Observation) else (value,)


def plain_of(value: float) -> Any:
    """As JSON holds it, and as messages show it."""
    return value.measures if isinstance(value, Observation) else value


def are_close(a: float, b: float, tolerance: float) -> bool:
    return all(math.isclose(x, y, rel_tol=tolerance) for x, y in zip(needed_of(a), needed_of(b), strict=True))


def allowed_for(number: float) -> str:
    """What a value that is refused should have been."""
    return (
        f"within {checks.LARGEST_VALUE:g} of 0: give it in a larger unit"
        if math.isfinite(number)
        else "a finite number"
    )


def numbers_in(given: Mapping[Any, Any]) -> dict[str, float | None]:
    """Its entries that are numbers. Text, lists and the like are no measures."""
    found: dict[str, Any] = {
        str(name): x for name, x in given.items() if x is None or isinstance(x, numbers.Real | np.bool_)
    }
    checks.whole("the number of measures", len(found), 0, MOST_MEASURES)
    return {name: float(x) if x is not None and abs(x) <= checks.LARGEST_VALUE else None for name, x in found.items()}


def columns_of(system: Any) -> Mapping[str, Any]:
    if isinstance(system, Design | Mapping):
        return dict(system)
    if dataclasses.is_dataclass(system):
        return {each.name: getattr(system, each.name) for each in dataclasses.fields(system)}
    return {name: getattr(system, name) for name in getattr(system, "_fields", ())}


def _known_values(name: str, systems: Sequence[Any]) -> list[float] | None:
    """If it is a column of the designs."""
    columns = [columns_of(system) for system in systems]
    heading = checks.matching(name, (key for own in columns for key in own))
    if heading is None:
        if (event := event_of(name)) and _known_values(event.measure, systems):
            raise InputError(f"{event.measure!r} is a column of the designs, so it is known: leave out the P(...)")
        return None
    every_cell = (cell for own in columns for cell in own.values())
    if pair := cells.may_be_thousands((own.get(heading) for own in columns), every_cell):
        raise InputError(f"the designs have {pair[0]!r} beside {pair[1]!r}; write decimal points, and no other mark")
    values = []
    for system, own in zip(systems, columns, strict=True):
        value: Any = own.get(heading)
        value = float(value) if isinstance(value, str) and cells.PLAIN.fullmatch(value.strip()) else value
        if not (isinstance(value, numbers.Real) and abs(float(value)) <= checks.LARGEST_VALUE):
            raise InputError(
                f"{name!r} is a column of the designs, so it must be a plain number in each; "
                f"{checks.show(system)} has {checks.show(own.get(heading))}"
            )
        values.append(float(value))
    return values


@dataclass(frozen=True)
class Objective:
    name: str | None = None
    known: list[float] | None = None  # for each system, if it is a column of the designs
    columns: dict[str, list[float]] = field(default_factory=dict)  # likewise, the measures of exact constraints

    @classmethod
    def of(cls, name: Any, procedure: Procedure, systems: Sequence[Any]) -> "Objective":
        constrained = {each.measure: _known_values(each.measure, systems) for each in rows_of(procedure)}
        columns = {measure: values for measure, values in constrained.items() if values}
        if name is None:
            if len(constrained) > len(columns) and procedure.facts.goal.has_an_objective:
                raise InputError("with constraints, name the measure to optimise: objective= (--objective)")
            return cls(columns=columns)
        if not isinstance(name, str) or not name:
            raise InputError(f"objective must be the name of a measure; got {checks.show(name)}")
        if terms_of(procedure).aims:
            raise InputError("the aims say what to optimise, so leave out objective= (--objective)")
        if not procedure.facts.is_open:
            refuse_probabilities([name], type(procedure).__name__)
        return cls(spelt(name), _known_values(name, systems), columns)

    def exact(self) -> dict[str, list[float]]:
        """All measures that need no run."""
        return ({str(self.name): self.known} if self.known else {}) | self.columns

    def quantities(self, procedure: Procedure) -> tuple[str, ...]:
        """The measures and probabilities that the procedure is fed, and that are not known."""
        names = dict.fromkeys([self.name, *(row.measure for row in rows_of(procedure))])
        return tuple(name for name in names if name and name not in self.exact())

    def needs(self, procedure: Procedure) -> tuple[str, ...]:
        """The measures that each replication must give; none if it is a bare number."""
        return tuple(dict.fromkeys(map(measure_in, self.quantities(procedure))))

    def needing_no_run(self, procedure: Procedure, k: int) -> set[int]:
        """The designs that break an exact constraint; or all, if everything is exact."""
        has_no_objective = self.name is None and not procedure.facts.goal.has_an_objective
        if self.columns and not self.needs(procedure) and (self.known or has_no_objective):
            return set(range(k))
        exact = [each for each in constraints_of(procedure) if each.measure in self.columns]
        return {i for each in exact for i, value in enumerate(self.columns[each.measure]) if each.slack(value) < 0}
