"""A selection's figures for each system: for a terminal, for a spreadsheet and for JSON."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from rands_fast.drawing.rows import about_the_rest, cell, n_shown
from rands_fast.goals import Goal
from rands_fast.selection.summary import Summary
from rands_fast.support.checks import Array
from rands_fast.support.constraints import Aim
from rands_fast.support.printing import Table


def _with_nulls(column: list[Any]) -> list[Any]:
    """JSON has neither NaN nor infinities."""
    return [None if isinstance(x, float) and not math.isfinite(x) else x for x in column]


@dataclass(frozen=True)
class Columns:
    summary: Summary
    goal: Goal
    left: dict[int, int]  # the stage at which each was eliminated
    mcb: Array | None

    def _own(self) -> dict[str, list[Any]]:
        summary = self.summary
        columns = {
            "count": summary.counts.tolist(),
            "mean": summary.means.tolist(),
            "se": summary.errors.tolist(),
            "left_at_stage": [self.left.get(i) for i in range(len(summary.counts))],
        }
        if summary.contrast:
            columns.update(summary.contrast.columns())
        if self.mcb is not None:
            columns |= {"mcb_low": self.mcb[:, 0].tolist(), "mcb_high": self.mcb[:, 1].tolist()}
        return columns | ({"verdict": summary.ending.verdicts} if summary.ending.verdicts else {})

    def _heading(self, measure: str) -> str:
        return f"{measure} (measure)" if measure in (*self._own(), "system", "kept") else measure

    def _named(self) -> dict[str, list[Any]]:
        """With every measure under its own name."""
        columns = self._own()
        if not self.summary.measures:
            return columns
        named = {}
        for name, (means, errors) in self.summary.measures.items():
            heading = self._heading(name)
            named[heading] = means.tolist()
            if name not in self.summary.standing.question.exact:
                named[f"{heading} se"] = errors.tolist()
        first = {key: columns[key] for key in ("verdict", "count") if key in columns}
        return first | named | {key: columns[key] for key in columns if key not in ("mean", "se")}

    def whole(self) -> dict[str, list[Any]]:
        return {**self._own(), **self._named(), "kept": self.summary.standing.is_kept.tolist()}

    def plain(self) -> dict[str, Any]:
        plain: dict[str, Any] = {name: _with_nulls(column) for name, column in self._own().items()}
        measures = {
            name: {"mean": _with_nulls(means.tolist()), "se": _with_nulls(errors.tolist())}
            for name, (means, errors) in self.summary.measures.items()
        }
        if self.summary.contrast:
            plain["differences_from"] = self.summary.contrast.reference
        return plain | (
            {"objective": self.summary.standing.question.objective, "measures": measures} if measures else {}
        )

    def _idle_headings(self) -> set[str]:
        """Of the measures that decided nothing."""
        question = self.summary.standing.question
        measures = self.summary.measures
        decisive = {*list(measures)[:1], question.objective, *(row.measure for row in question.rows)}
        idle = measures.keys() - decisive - self._own().keys()
        return idle | {f"{name} se" for name in idle}

    def _incomparable_headings(self, shown: list[int]) -> set[str]:
        """Means over different seeds or cases, but for those that are held against a limit. And a repeated count."""
        summary = self.summary
        if summary.contrast is None:
            return set()
        question = summary.standing.question
        limited = {row.measure for row in question.rows if not isinstance(row, Aim)}
        names = summary.measures.keys() - limited - question.exact
        headings = {self._heading(name) for name in names}
        repeated = {"shared"} if all(summary.contrast.shared[shown] == summary.counts[shown]) else set()
        return {"mean", "se", *headings, *(f"{heading} se" for heading in headings), *repeated}

    def _table(self, columns: dict[str, list[Any]], shown: list[int]) -> Table:
        standing = self.summary.standing
        own = self._own()
        headings = [name.replace("_", " ") if name in own else name for name in columns]
        rows = [[standing.names[i], *(cell(c[i], name) for name, c in columns.items())] for i in shown]
        if not self.goal.keeps_a_subset:
            return Table(["system", *headings], rows)
        marked = [[row[0], "kept" if standing.is_kept[i] else "", *row[1:]] for i, row in zip(shown, rows, strict=True)]
        return Table(["system", "", *headings], marked, labels=2)

    def shown(self, shows_all: bool) -> Iterator[str | Table]:
        """The contenders, and what is left out. Measures that decided nothing are shown only if they fit."""
        standing = self.summary.standing
        k = len(standing.names)
        shown = self.goal.order(standing)[: n_shown(k, len(standing.kept), shows_all)]
        columns = {name: column for name, column in self._named().items() if set(column) != {None}}
        for heading in self._incomparable_headings(shown):
            columns.pop(heading, None)
        table = self._table(columns, shown)
        hidden = set() if shows_all or table.fits() else self._idle_headings()
        yield self._table({name: column for name, column in columns.items() if name not in hidden}, shown)
        yield from about_the_rest(len(shown), k)
        if hidden & columns.keys() and len(shown) == k:
            yield "Further measures are not shown; --all, --csv and to_frame() have all."
