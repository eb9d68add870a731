"""A study's rows as points on its axes: which axes vary, and what each cell is called."""

import contextlib
import functools
import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rands_fast.engine.estimates import Estimate
from rands_fast.engine.outcomes import RECORDED
from rands_fast.procedures.labels import in_print
from rands_fast.reports import results, titles
from rands_fast.reports.results import Row
from rands_fast.support import checks
from rands_fast.support.checks import InputError

NAMED = ("procedure", "model")
TERMS = ("k", "alpha", "delta", "budget", "budget_each", "copy")
"""These set the problem. Any other parameter makes a variant of its procedure or model, and can join that one's name.

The axis "copy" numbers cells that nothing else tells apart.
"""
Axes = str | Sequence[str] | None
Labels = Mapping[str, str] | None

_procedure_in_print = functools.lru_cache(maxsize=1000)(in_print)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


@dataclass(frozen=True, eq=False)
class Cell:
    row: Row
    at: dict[str, Any]  # its value on each axis that it has

    @property
    def is_ok(self) -> bool:
        return bool(self.row["status"] == "ok")

    @property
    def is_sharp(self) -> bool:
        return results.is_sharp(self.row)

    @property
    def is_missed(self) -> bool:
        claim = results.claim_of(self.row)
        found = self.estimate(claim.measure) if claim.measure else None
        return found is not None and claim.is_missed(found)

    def estimate(self, name: str) -> Estimate | None:
        return results.estimate(self.row, name) if results.has_estimate(self.row, name) else None

    def is_lower_bound(self, name: str) -> bool:
        return results.is_lower_bound(self.row, name)

    def key(self, axes: Iterable[str]) -> tuple[Any, ...]:
        return tuple(self.at.get(axis) for axis in axes)


def grouped(cells: Iterable[Cell], axes: Sequence[str]) -> list[list[Cell]]:
    """In the study's own order."""
    groups = defaultdict(list)
    for cell in cells:
        groups[cell.key(axes)].append(cell)
    return list(groups.values())


def values_on(cells: Iterable[Cell], axis: str) -> list[Any]:
    """Numbers rise, and anything else keeps the study's order."""
    values = list(dict.fromkeys(cell.at[axis] for cell in cells if axis in cell.at))
    return sorted(values) if all(map(is_number, values)) else values


def differs(cells: Iterable[Cell], axis: str) -> bool:
    """A cell that failed lacks its model's settings, which is no difference."""
    return len({cell.at.get(axis) for cell in cells if cell.is_ok or axis in cell.at}) > 1


def follows(cells: Iterable[Cell], axis: str, leader: str) -> bool:
    """Whether the leader's value decides that on the axis."""
    return not any(differs(group, axis) for group in grouped(cells, [leader]))


def _cell_of(row: Row, parameters: list[str]) -> Cell:
    given = {key: row[key] for key in parameters if key in row}
    at = {key: value if isinstance(value, int | float) else str(value) for key, value in given.items()}
    # A label is a name, and then the parameters that tell it from its namesakes.
    keys = {re.sub("^(model|parameter|known)_", "", key) for key in at} | at.keys()
    suffix = re.compile(f" ({'|'.join(map(re.escape, sorted(keys)))})=.*", re.DOTALL)
    names = {kind: suffix.sub("", str(row[f"{kind}_label"])) for kind in NAMED}
    for key in parameters:  # a model's value has a column of its own only where it is not the procedure's
        if key.startswith("model_") and key.removeprefix("model_") in at:
            at.setdefault(key, at[key.removeprefix("model_")])
    if sampler := re.search(r" sampler=([a-z-]+)( |$)", str(row["procedure_label"])):  # its column has the whole object
        at["sampler"] = _procedure_in_print(sampler[1])
    settings = {}
    with contextlib.suppress(ValueError):  # if they were edited by hand, they are left unsaid
        settings = json.loads(row.get("model_settings", "{}"))
    return Cell(row, names | at | {key: value for key, value in settings.items() if key not in at})


def _is_meant(value: Any, wanted: Any) -> bool:
    """The command line gives text for numbers and switches too."""
    if is_number(value):
        with contextlib.suppress(TypeError, ValueError):
            return math.isclose(value, float(wanted), rel_tol=1e-9)
    return str(wanted).lower() in (str(value).lower(), titles.value_in_print(value).lower())


class Cells:
    """Those of a study's cells that `where` keeps.

    `varying` are the axes that tell them apart. Each of the `settings` has one value for a procedure, or for a model.
    """

    def __init__(self, source: Any, where: Mapping[str, Any] | None = None, labels: Labels = None) -> None:
        rows = results.rows_of(source)
        self._given = results.parameters_of(rows)
        self.all = [_cell_of(row, self._given) for row in rows]
        self._labels = self._checked(labels)
        if not isinstance(where, Mapping | None):
            raise InputError(f"where must be a dict, such as {{'k': 10}}; got {checks.show(where)}")
        self.chosen = [self._keep(axis, wanted) for axis, wanted in (where or {}).items()]
        self.failures = sum(not cell.is_ok for cell in self.all)
        self.sort_out()

    def _checked(self, labels: Labels) -> Mapping[str, str]:
        if not isinstance(labels, Mapping | None):
            raise InputError(f"labels must be a dict from a procedure or model to its name; got {checks.show(labels)}")
        known = [name for cell in self.all for kind in NAMED for name in (cell.at[kind], cell.row[f"{kind}_label"])]
        return {
            name if name in known else checks.choice("procedure or model", name, dict.fromkeys(known)): str(label)
            for name, label in (labels or {}).items()
        }

    def _keep(self, axis: str, wanted: Any) -> str:
        """Cells that have no such axis stay."""
        axis = self.axis("where", axis)
        values = values_on(self.all, axis)
        kept = set()
        for each in wanted if isinstance(wanted, list | tuple | range | set) else [wanted]:
            found = {value for value in values if _is_meant(value, each)}
            if not found:
                there = checks.first_few(list(map(str, values)), 12, ", ")
                raise InputError(f"no cell has {axis} = {checks.show(each)}; there are {there}")
            kept |= found
        if not kept:
            raise InputError(f"where gives no value for {axis}")
        self.all = [cell for cell in self.all if axis not in cell.at or cell.at[axis] in kept]
        return axis

    def sort_out(self, kept: list[Cell] | None = None) -> None:
        """Find what varies, among those that are kept."""
        self.all = self.all if kept is None else kept
        parameters = [axis for axis in self.axes if axis not in NAMED]
        self.settings = [axis for axis in parameters if any(follows(self.all, axis, kind) for kind in NAMED)]
        unsettled = [axis for axis in parameters if axis not in self.settings]
        self.varying = [kind for kind in NAMED if differs(self.all, kind)]
        self.varying += [axis for axis in unsettled if axis in self._given]
        for axis in unsettled:  # what the study left to a model counts only where it is all that differs
            if axis not in self._given and any(differs(alike, axis) for alike in grouped(self.all, self.varying)):
                self.varying.append(axis)
        alike = grouped(self.all, self.varying)
        if len(alike) < len(self.all):
            for copies in alike:
                for number, cell in enumerate(copies, 1):
                    cell.at["copy"] = number
            self.varying.append("copy")

    @property
    def axes(self) -> list[str]:
        return list(dict.fromkeys(axis for cell in self.all for axis in cell.at))

    def axis(self, role: str, name: Any) -> str:
        axes = self.axes
        return name if isinstance(name, str) and name in axes else checks.choice(f"axis for {role}", name, axes)

    def listed(self, role: str, names: Axes) -> list[str]:
        names = [] if names is None else names if isinstance(names, list | tuple) else [names]  # type: ignore[list-item]
        return [self.axis(role, name) for name in names]

    def outcome(self, name: Any) -> str:
        """Its name in the rows. A recorded quantity may go by the user's name for it."""
        estimated = results.estimated_in([cell.row for cell in self.all])
        known = {each.removeprefix(RECORDED): each for each in estimated}
        known |= {each: each for each in (*estimated, *titles.COMPLEMENTS)}
        found = known[name if isinstance(name, str) and name in known else checks.choice("outcome", name, known)]
        return "error" if found in ("1-pcs", "pics") else found

    def owner(self, axis: str) -> str:
        """Whether it is a parameter of a procedure or of a model."""
        having = [cell.row for cell in self.all if axis in cell.at]
        if axis not in self._given or axis.startswith("model_") or axis == "k":
            return "model"
        return "model" if any(f" {axis}=" in str(row["model_label"]) for row in having) else "procedure"

    def with_variants(self, *roles: list[str]) -> list[list[str]]:
        """The axes of each role, where a procedure or model brings those of its parameters that have no role."""
        placed = Counter(axis for axes in roles for axis in axes)
        if twice := [axis for axis, count in placed.items() if count > 1]:
            raise InputError(f"{twice[0]} is given twice; an axis can have only one place")
        free = [axis for axis in self.varying if axis not in (*placed, *NAMED, *TERMS)]
        variants = {kind: [axis for axis in free if self.owner(axis) == kind] for kind in NAMED}
        return [[each for axis in axes for each in (axis, *variants.get(axis, ()))] for axes in roles]

    def left_over(self, *roles: list[str]) -> list[str]:
        """The axes that vary and have no role. A model stands for its own parameters, if it varies too."""
        placed = [axis for axes in roles for axis in axes]
        named = [kind for kind in reversed(NAMED) if kind in self.varying and kind not in placed]
        brought = [axis for axes in self.with_variants(*roles, named) for axis in axes]
        return named + [axis for axis in self.varying if axis not in brought]

    def _words(self, cell: Cell, axes: Sequence[str]) -> Iterator[str]:
        for axis in axes:
            if axis in NAMED:
                in_papers = _procedure_in_print if axis == "procedure" else titles.model_in_print
                yield self._labels.get(cell.at[axis]) or in_papers(cell.at[axis])
            elif axis in cell.at:
                yield f"{titles.symbol_of(axis)} = {titles.value_in_print(cell.at[axis])}"

    def name(self, group: Sequence[Cell], axes: Sequence[str]) -> str:
        """Of cells that agree on those axes. The user's name for a whole label stands for its parameters too."""
        cell = group[0]
        label = cell.row.get(f"{axes[0]}_label") if axes and axes[0] in NAMED else None
        if label in self._labels and all(each.row[f"{axes[0]}_label"] == label for each in group):
            others = [axis for axis in axes[1:] if f" {axis}=" not in str(label)]
            return ", ".join([self._labels[str(label)], *self._words(cell, others)])
        return ", ".join(self._words(cell, axes))
