"""What a selection was asked to do, and every observation that it has been given."""

import hashlib
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rands_fast.data.designs import Design
from rands_fast.procedures.any_time.pairing import VISIT, is_paired, place_of
from rands_fast.procedures.base import Procedure, terms_of
from rands_fast.procedures.budget.shared import budget_of
from rands_fast.procedures.facts import BINARY
from rands_fast.selection.history import History, Place
from rands_fast.selection.measures import Objective, Observation, allowed_for, numbers_in, plain_of
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError
from rands_fast.support.constraints import event_of


def _sets_sorted(text: str) -> str:
    """A set prints in an order that changes from one process to the next."""
    if "{" not in text:
        return text
    open_brackets: list[list[str]] = [[""]]  # for each, its items so far
    for token in re.findall(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|, |.""", text, re.DOTALL):
        items = open_brackets[-1]
        if token in "{([":
            items[-1] += token
            open_brackets.append([""])
        elif token in "})]" and len(open_brackets) > 1:
            open_brackets.pop()
            open_brackets[-1][-1] += ", ".join(sorted(items) if token == "}" else items) + token
        elif token == ", ":
            items.append("")
        else:
            items[-1] += token
    return "".join(", ".join(items) for items in open_brackets)


def label(system: Any) -> Any:
    """A system as JSON can hold it."""
    if isinstance(system, str | bool) or system is None:
        return system
    if isinstance(system, numbers.Real):
        return int(system) if isinstance(system, numbers.Integral) else float(system)
    if isinstance(system, tuple | list):
        return [label(part) for part in system]
    return re.sub(" at 0x[0-9a-fA-F]+", "", repr(system))


def in_column_order(rows: Sequence[Any], stored: Sequence[Any]) -> Sequence[Any]:
    """Designs or cases with their columns in the order of the stored ones, if they have the same."""
    if not (rows and stored and isinstance(stored[0], Design) and all(isinstance(row, Design) for row in rows)):
        return rows
    columns = list(dict(stored[0]))
    if dict(rows[0]).keys() != set(columns):
        return rows
    return [Design((column, row[column]) for column in columns) for row in map(dict, rows)]


def comparable(labels: Any) -> Any:
    if isinstance(labels, list):
        return [comparable(part) for part in labels]
    return _sets_sorted(labels) if isinstance(labels, str) else labels if labels == labels else "NaN"


def _identity(case: Any) -> Any:
    """The same for a case that is listed twice."""
    return (type(case), case) if isinstance(case, str | int | float | Design) else ("object", id(case))


@dataclass
class Record:
    procedure: Procedure
    systems: Sequence[Any]
    minimize: bool
    seed: int
    max_observations: int | None
    crn: bool | None = None  # None until `select` makes the observations
    origin: dict[str, Any] | None = None  # the fingerprint of what made them
    reference: str | None = None  # FILE.py:NAME, if the command line named the procedure so
    why_constant: str | None = None  # if the source can tell why its values might never vary
    objective: Objective = field(default_factory=Objective)
    cases: Sequence[Any] = ()
    deterministic: bool = False  # if so, a replication's number is that of its case
    history: History = field(default_factory=History)
    has_older_rules: bool = False  # whether it was saved by a release whose procedure may have asked for other runs
    values: list[list[float]] = field(init=False)
    early: dict[tuple[int, int], float] = field(default_factory=dict)  # those after one that is not known

    def __post_init__(self) -> None:
        self.values = [[] for _ in self.systems]
        self._case_numbers: list[int] = []
        self._drawn: dict[tuple[int, int], int] = {}  # each case's number, by batch and position
        self._binary = BINARY in self.procedure.facts.assumes
        self.needs = self.objective.needs(self.procedure)
        self.exact = self.objective.exact()
        self.quantities = self.objective.quantities(self.procedure)
        events = filter(None, map(event_of, self.quantities))
        self._zero_or_one = {event.measure for event in events if not event.relation}
        self.unrun = self.objective.needing_no_run(self.procedure, len(self.systems))

    def __len__(self) -> int:
        return sum(map(len, self.values)) + len(self.early)

    def settings(self) -> dict[str, Any]:
        named: dict[str, Any] = (
            {"objective": self.objective.name, "known_objective": self.objective.known}
            if self.needs or self.exact
            else {}
        )
        if self.objective.columns:
            named["known_constraints"] = self.objective.columns
        if self.cases:
            named["cases"] = [label(case) for case in self.cases]
        if self.deterministic:
            named["deterministic"] = True
        return {
            "procedure": self.procedure.to_dict(),
            "systems": [label(system) for system in self.systems],
            **{name: getattr(self, name) for name in ("minimize", "seed", "max_observations", "crn")},
            **named,
        }

    def with_columns(self, columns: dict[str, list[float]]) -> "Record":
        """The same, with those measures taken as exact."""
        other = replace(self, objective=replace(self.objective, columns=columns), early={})
        for (i, j), value in self._all().items():
            other.require_agreement(i, j, plain_of(value) if self.needs else {})
            if other.needs:
                other.add(i, j, value)
        return other

    @property
    def budget(self) -> int | None:
        """For all its systems, those that were dropped included."""
        return budget_of(self.procedure, len(self.systems)) if terms_of(self.procedure).takes_budget else None

    def start_ahead(self) -> None:
        """Let an open procedure begin with all that there is, as it must whenever its path changes.

        Otherwise it would pass over some runs that are paid for, and spend their share of the budget again.
        """
        ahead = self.history_from_here()
        there_already = sum(ahead.head_start) + sum(count for _, _, count in ahead.visits)
        if self.procedure.facts.is_open and there_already <= (self.budget or math.inf):
            self.history = ahead

    def history_from_here(self) -> History:
        """With every unbroken run of replications as a head start."""
        if self.deterministic:
            further = sorted(map(list, self.early))
            return replace(self.history, head_start=list(map(len, self.values)), further_cases=further)
        firsts = sorted((i, j) for i, j in self.early if j % VISIT == 0 and j)
        visits = [[i, j // VISIT, self.lacking(i, j, j + VISIT).start - j] for i, j in firsts]
        return replace(self.history, head_start=list(map(len, self.values)), visits=visits)

    def place(self, system: int) -> Place:
        return self.history.place(system, len(self.systems))

    def draw(self, system: int, replication: int) -> tuple[Place, int]:
        """The batch whose seeds and cases a replication uses, and its position among them.

        In a paired run all systems' new replications begin together, after the longest of an earlier table.
        """
        place = self.place(system)
        earlier = self.history.from_a_table(system)
        if not is_paired(self.procedure) or replication < earlier:
            return place, replication
        batch, position = place_of(replication, place.batch, earlier)
        if batch != place.batch:
            return self.history.visiting(place, batch), position
        return place, position if batch else position + max(self.history.earlier, default=0)

    @property
    def contexts(self) -> int:
        """The number of cases if its systems are cells, each a design in one case. Otherwise 0."""
        return len(self.cases) if self.procedure.facts.goal.needs_contexts else 0

    def design(self, system: int) -> Any:
        """What the simulator is given."""
        return self.systems[system].design if self.contexts else self.systems[system]

    @property
    def designs(self) -> Sequence[Any]:
        return [cell.design for cell in self.systems[:: self.contexts]] if self.contexts else self.systems

    def of_the_same_design(self, system: int) -> range:
        each = self.contexts or 1
        first = system - system % each
        return range(first, first + each)

    def case_numbers(self) -> list[int]:
        """For each in the list. One that is listed again has the number of its first."""
        if len(self._case_numbers) != len(self.cases):
            firsts: dict[Any, int] = {}
            self._case_numbers = [firsts.setdefault(_identity(case), n) for n, case in enumerate(self.cases)]
        return self._case_numbers

    def _drawn_case(self, system: int, replication: int) -> int:
        """From the seed, and the same for all systems that share the draw."""
        place, position = self.draw(system, replication)
        if (place.batch, position) not in self._drawn:
            digest = hashlib.sha256(f"case {self.seed} {place.batch} {position}".encode()).digest()
            self._drawn[place.batch, position] = int.from_bytes(digest[:16], "little") % len(self.cases)
        return self._drawn[place.batch, position]

    def replication_for(self, system: int, draw: int) -> int:
        """The one that holds what the kernel asks for by that number."""
        return self.case_numbers()[self._drawn_case(system, draw)] if self.deterministic else draw

    def place_of_case(self, system: int, replication: int) -> int:
        """In the list. A cell has its own."""
        if self.contexts:
            return system % self.contexts
        return replication if self.deterministic else self._drawn_case(system, replication)

    def case(self, system: int, replication: int) -> Any:
        return self.cases[self.place_of_case(system, replication)]

    def known(self, system: int) -> set[int]:
        return {*range(len(self.values[system])), *(j for i, j in self.early if i == system)}

    @property
    def shares_numbers(self) -> bool:
        return bool(self.crn) or (len(self.cases) > 1 and not self.contexts)

    def taken_as_normal(self) -> list[str]:
        """The measures that are needed as they are, and not only within P(...). A bare number's name is empty."""
        return [name for name in self.needs if name in self.quantities] if self.needs else [""]

    def name(self, system: int, replication: int) -> str:
        named = self.systems[system]
        batch, position = divmod(replication, VISIT)
        which = f"{position} beside the designs of addition {batch}" if batch else replication
        return f"system {named if isinstance(named, Design) else checks.show(named)}, replication {which}"

    def _number(self, system: int, replication: int, value: Any, measure: str | None = None) -> float:
        try:
            one = value if isinstance(value, float) else np.asarray(value).item()
            number = float("nan") if isinstance(one, str | bytes) or np.ma.is_masked(value) else float(one)
        except (TypeError, ValueError, OverflowError, RuntimeError):
            number = _plain(value)
        is_binary = self._binary or measure in self._zero_or_one
        if not abs(number) <= checks.LARGEST_VALUE or (is_binary and number not in (0, 1)):
            allowed = "0 or 1" if is_binary else allowed_for(number)
            what = f" for {measure!r}" if measure else ""
            advice = "; name one of its keys with objective=" if isinstance(value, Mapping) and not measure else ""
            raise InputError(
                f"{self.name(system, replication)} gave {checks.show(value)}{what}, which is not {allowed}{advice}"
            )
        return number

    def _observation(self, system: int, replication: int, value: Any) -> Observation:
        """A bare number will do where only one measure is needed."""
        if not isinstance(value, Mapping) and len(self.needs) == 1:
            value = {self.needs[0]: value}
        keys = [_key_for(name, value) for name in self.needs]
        if None in keys:
            raise InputError(
                f"{self.name(system, replication)} gave {checks.show(value)}, "
                f"which is not a dict with {' and '.join(map(repr, self.needs))}"
            )
        pairs = zip(self.needs, keys, strict=True)
        needed = {name: self._number(system, replication, value[key], name) for name, key in pairs}
        made = Observation(needed[self.needs[0]])
        made.measures = needed | {name: x for name, x in numbers_in(value).items() if name not in keys}
        made.needed = tuple(needed.values())
        self.require_agreement(system, replication, made.measures)
        return made

    def require_agreement(self, system: int, replication: int, measures: Mapping[str, float | None]) -> None:
        """A simulator may repeat a column of the designs, but not contradict it."""
        for name, known in self.exact.items():
            echoed = measures.get(_key_for(name, measures) or name)
            if echoed is not None and not math.isclose(echoed, known[system], rel_tol=1e-9):
                raise InputError(
                    f"{self.name(system, replication)} gave {echoed!r} for {name!r}, which is also a column of "
                    f"the designs, with {known[system]!r} there; rename one of the two"
                )

    def checked(self, system: int, replication: int, value: Any) -> float:
        """As a number, which is an `Observation` if the measures have names."""
        return (self._observation if self.needs else self._number)(system, replication, plain_of(value))

    def measure(self, system: int, replication: int, name: str | None) -> float | None:
        """Of an observation that is known; without a name, its first that is needed."""
        if name in self.exact:
            return self.exact[name][system]
        value = self.value(system, replication)
        if name in self.quantities and (event := event_of(name)):
            return float(event.happens(plain_of(value)[event.measure]))
        return value.measures.get(name) if name and isinstance(value, Observation) else value

    def columns(self, name: str, replications: Sequence[Sequence[int]]) -> list[Array]:
        """Each system's values of that measure, in those of its replications that gave one."""
        rows = ([self.measure(i, j, name) for j in own] for i, own in enumerate(replications))
        return [np.array([x for x in row if x is not None], float) for row in rows]

    def measure_names(self) -> list[str]:
        """The objective, the others that are needed, and then all that any replication gave."""
        if not self.needs:
            return list(self.exact) if len(self.unrun) == len(self.systems) else []
        rows = *self.values, self.early.values()
        given = dict.fromkeys(name for row in rows for value in row for name in plain_of(value))
        further = [name for name in given if checks.matching(name, self.exact) is None]
        return list(
            filter(None, dict.fromkeys([self.objective.name, *self.quantities, *self.needs, *self.exact, *further]))
        )

    def get(self, system: int, replication: int) -> float | None:
        values = self.values[system]
        return values[replication] if replication < len(values) else self.early.get((system, replication))

    def value(self, system: int, replication: int) -> float:
        """One that is known."""
        values = self.values[system]
        return values[replication] if replication < len(values) else self.early[system, replication]

    def lacking(self, system: int, first: int, stop: int) -> range:
        """Of those replications, all from the first that is not known."""
        if system in self.unrun:
            return range(0)
        first = max(first, len(self.values[system]))
        while first < stop and (system, first) in self.early:
            first += 1
        return range(first, stop)

    def add(self, system: int, replication: int, value: Any) -> None:
        number = self.checked(system, replication, value)
        values = self.values[system]
        if replication > len(values):
            self.early[system, replication] = number
            return
        values.append(number)
        while self.early and (system, len(values)) in self.early:
            values.append(self.early[system, len(values)])
            del self.early[system, len(values) - 1]

    def _all(self) -> dict[tuple[int, int], float]:
        return {(i, j): x for i, row in enumerate(self.values) for j, x in enumerate(row)} | self.early

    def forget(self, places: Iterable[tuple[int, int]]) -> None:
        known = self._all()
        self.values = [[] for _ in self.systems]
        self.early = {}
        for place in sorted(known.keys() - set(places)):
            self.add(*place, known[place])


def _key_for(name: str, given: Any) -> str | None:
    if not isinstance(given, Mapping):
        return None
    return name if name in given else checks.matching(name, given)


def _plain(value: Any) -> float:
    """For what NumPy cannot hold but `float` can, such as a tensor on another device."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        return float("nan")
