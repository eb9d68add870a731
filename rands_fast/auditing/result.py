"""What an audit found."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from rands_fast.auditing.trials import has_no_delta, ratios_in
from rands_fast.engine.estimators import COUNTING
from rands_fast.engine.outcomes import LABELS
from rands_fast.engine.result import Result
from rands_fast.models.base import Model, designs_of
from rands_fast.procedures.base import Procedure, promise_of, terms_of
from rands_fast.support.printing import Printable, Table

Columns = dict[str, list[str]]


def _span(ratios: tuple[float, float] | None) -> str:
    return " to ".join(dict.fromkeys(f"{ratio:.2g}" for ratio in ratios or ()))


def table_of(first: Columns, cells: Sequence[tuple[Procedure, Model]], last: Columns) -> Table:
    """With each cell's settings between those columns."""
    settings = {
        "k": [f"{designs_of(model):,}" for _, model in cells],
        "n0": [str(terms_of(procedure).n0 or "") for procedure, _ in cells],
        "delta/sd": [_span(ratios_in(procedure, model)) for procedure, model in cells],
    }
    columns = first | {heading: column for heading, column in settings.items() if any(column)} | last
    return Table(list(columns), list(zip(*columns.values(), strict=True)), labels=len(first))


@dataclass(frozen=True)
class AuditCell:
    """One configuration: a `description`, its `verdict`, and the `result`, which holds its procedure and model.

    `ratios` are the least and the greatest δ/σ of its systems, or None where that means nothing. `is_sharp` says
    that the verdict rests on a sharp estimate, and so is asymptotic.
    """

    description: str
    verdict: str
    result: Result

    @property
    def is_sharp(self) -> bool:
        return self.result.estimator != COUNTING

    @property
    def ratios(self) -> tuple[float, float] | None:
        return ratios_in(self.result.procedure, self.result.model)


@dataclass(frozen=True, repr=False)
class Audit(Printable):
    """What `audit` found. The `verdict` is "fails" if any of the `cells` fails, "holds" if all hold, else
    "undecided".
    """

    procedure: Procedure
    cells: tuple[AuditCell, ...]
    seed: int
    significance: float
    tolerance: float

    @property
    def verdict(self) -> str:
        verdicts = {cell.verdict for cell in self.cells}
        return next(word for word in ("fails", "undecided", "holds") if word in verdicts)

    def to_dict(self) -> dict[str, Any]:
        cells = [
            {"description": cell.description, "verdict": cell.verdict, "ratios": cell.ratios, **cell.result.to_dict()}
            for cell in self.cells
        ]
        settings = {name: getattr(self, name) for name in ("verdict", "seed", "significance", "tolerance")}
        return {"format": 1, "procedure": self.procedure.to_dict(), **settings, "cells": cells}

    def _parts(self) -> Iterator[str | Table]:
        yield f"Audit of {self.procedure!r}, seed {self.seed}"
        yield promise_of(self.procedure, self.procedure.guarantee)
        name = str(self.procedure.facts.promise.measure)
        measure = LABELS[name]
        results = [cell.result for cell in self.cells]
        first = {
            "configuration": [cell.description for cell in self.cells],
            "verdict": [f"{cell.verdict}, sharp" if cell.is_sharp else cell.verdict for cell in self.cells],
        }
        last = {
            measure: [str(getattr(cell.result, "pcs" if cell.is_sharp else name)) for cell in self.cells],
            "macroreps": [f"{result.macroreps:,}" for result in results],
        }
        has_unfinished = has_no_delta(self.procedure) and any(result.truncated for result in results)
        if has_unfinished:
            last["at the cap"] = [f"{result.truncated:,}" for result in results]
        yield table_of(first, [(result.procedure, result.model) for result in results], last)
        if has_unfinished:
            yield "A run that reached the cap has not answered. The verdicts do not count it as wrong."
        if any(cell.is_sharp for cell in self.cells):
            yield "A verdict marked sharp rests on a sharp estimate, so the chance below holds only asymptotically."
        pcs = 1 - self.procedure.alpha
        yield (
            f"Verdict: {self.verdict}. 'fails' means {measure} < {pcs:.15g} and "
            f"'holds' means {measure} > {pcs - self.tolerance:.15g}; the "
            f"chance of any wrong verdict is at most {self.significance:g}. "
            "The 95% intervals do not allow for early stopping."
        )
