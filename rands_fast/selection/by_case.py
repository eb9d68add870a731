"""The result of a selection under a goal in contexts. The goal says what is shown of it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rands_fast.drawing import picture
from rands_fast.drawing.page import Account, Listing
from rands_fast.drawing.rows import cell
from rands_fast.goals.each_and_worst import Grid
from rands_fast.procedures.setup import Setup
from rands_fast.selection.cells import name_of
from rands_fast.selection.ending import Ending
from rands_fast.selection.record import Record
from rands_fast.selection.result import Selection, plain_system
from rands_fast.selection.summary import Summary
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.printing import Table

_MOST_ROWS_IN_A_TERMINAL = 30
_NO_ANSWER = "was stopped before every design had run in every case, and has no answer,"


def _picks(record: Record, ending: Ending, goal: Any) -> Any:
    """The answer's design in each case. Without one of the procedure's, it is that of the sample means, or None."""
    m = record.contexts
    running = np.array([i // m for i in range(0, len(record.systems), m) if i not in record.history.dropped])
    if ending.own is None:
        means = Summary.of(record, ending, is_stopped=True).means.reshape(-1, m)[running]
        return None if np.isnan(means).any() else running[goal.picks_by(-means if record.minimize else means)]
    if (
        np.shape(ending.own) != (() if goal.has_a_leader else (m,))
        or not np.isin(ending.own, range(len(running))).all()
    ):
        raise InputError(f"the procedure's answer, {checks.show(ending.own)}, is not {goal.value}")
    return running[np.broadcast_to(ending.own, m).astype(int)]


class ByCase(Selection):
    """Its `systems` and arrays are of cells. The answer is in `best` or in `answer`, as designs."""

    def __init__(self, record: Record, setup: Setup, ending: Ending, *stop: Any) -> None:
        goal: Any = record.procedure.facts.goal
        m = record.contexts
        picks = _picks(record, ending, goal)
        kept = [] if picks is None else (picks * m + np.arange(m)).tolist()
        super().__init__(record, setup, replace(ending, selected=None, answers=kept, left={}, own=None), *stop)
        self._designs = record.designs
        self._cases = record.cases
        self._shown = None if picks is None else goal.shown(self._grid(picks, setup.problem.sign))
        self.dropped = [record.design(i) for i in record.history.dropped if i % m == 0]
        if picks is not None and goal.has_a_leader:
            self.index = int(picks[0])
            self.best = self._designs[self.index]
        elif picks is not None:
            self.answer = [self._designs[i] for i in picks]

    def _grid(self, picks: Any, sign: float) -> Grid:
        has_bounds = self.earned_delta is not None
        summary = self._summary
        if not has_bounds:
            summary = replace(summary, ending=replace(summary.ending, certificate=None))
        axis = summary.axis(0)
        tables = {"counts": self.counts, "means": axis.means, "errors": self.standard_errors}
        tables |= {"low": axis.low, "high": axis.high}
        return Grid(
            designs=list(map(name_of, self._designs)),
            cases=list(map(name_of, self._cases)),
            objective=axis.name,
            sign=sign,
            intervals=picture.BOUNDS if has_bounds else picture.OWN_INTERVALS,
            has_bounds=has_bounds,
            picks=picks,
            **{name: values.reshape(-1, len(self._cases)) for name, values in tables.items()},
        )

    def to_dict(self) -> dict[str, Any]:
        plain = super().to_dict() | {"cases": list(map(plain_system, self._cases))}
        for name in ("systems", "kept"):
            plain[name] = [
                {"design": plain_system(design), "case": plain_system(case)} for design, case in getattr(self, name)
            ]
        return plain

    def _plain_answer(self) -> Any:
        return list(map(plain_system, self.answer))

    def _all_columns(self) -> dict[str, list[Any]]:
        if self._shown is None:
            return super()._all_columns()
        return dict(self._shown.columns, system=[self._designs[i] for i in self._shown.columns["system"]])

    def _table(self, rows: list[int]) -> Table:
        columns = self._all_columns()
        columns["system"] = list(map(name_of, columns["system"]))
        columns.pop("kept", None)  # the answer is the first row
        digits_as = {"se": " se", "within": "low"}
        body = [[cell(column[n], digits_as.get(name, name)) for name, column in columns.items()] for n in rows]
        texts = sum(isinstance(column[0], str) for column in columns.values())
        return Table([name.replace("_", " ") for name in columns], body, labels=texts)

    def _what_it_did(self) -> str:
        return self._shown.words if self._shown else _NO_ANSWER

    def _rows(self) -> Iterator[str | Table]:
        if self._shown:
            order = self._shown.order
            rows = order if self._shows_all else order[:_MOST_ROWS_IN_A_TERMINAL]
            yield self._table(rows)
            yield self._shown.key
            if len(rows) < len(order):
                yield f"{len(rows)} of {len(order):,} rows are shown; --all, --csv and to_frame() have all."

    def _account(self) -> Account:
        headline = f"Of {len(self._designs):,} designs, the run {self._what_it_did().rstrip(',')}"
        shown = self._shown
        listing = Listing(shown.heading, self._table(shown.order), shown.key) if shown else None
        return Account(headline, self._method(), self._call, listing)

    def _picture(self, constraint: int = 0) -> picture.Picture:
        return self._shown.picture if self._shown else super()._picture(constraint)
