"""The result of running several procedures on the same observations."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from rands_fast.engine import estimates
from rands_fast.engine.estimates import Estimate
from rands_fast.engine.result import (
    RESULT_FORMAT,
    Result,
    details_of,
    estimates_of,
    is_redundant,
    remarks_on,
    setting_of,
    too_few_runs,
)
from rands_fast.engine.tally import Moments
from rands_fast.procedures.labels import labels_of
from rands_fast.support import checks
from rands_fast.support.extras import require
from rands_fast.support.printing import Printable, Table

_MEASURES = ("pcs", "pgs", "rep", "eoc")
_MEANINGLESS = Estimate(math.nan, math.nan, math.nan, math.nan)
_LOSSES = ("more_loss", "less_loss")


@dataclass(frozen=True)
class Difference:
    """One procedure minus another, paired by macro-replication.

    If the two answer different questions, such as the best system and the best two, all but `rep` are NaN.
    """

    pcs: Estimate
    pgs: Estimate
    rep: Estimate
    eoc: Estimate


class Comparison(Printable):
    """What `compare` found. It is a sequence of the procedures' results, which are also in `results`.

    `labels` tells the procedures apart.
    """

    def __init__(self, results: Sequence[Result], differences: dict[tuple[int, int, str], Moments]) -> None:
        self.results, self._differences = tuple(results), differences
        self.macroreps, self.seed = results[0].macroreps, results[0].seed

    @property
    def labels(self) -> tuple[str, ...]:
        return labels_of([result.procedure for result in self])

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, index: int) -> Result:
        return self.results[index]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def difference(self, a: int, b: int = 0) -> Difference:
        """Procedure number a minus procedure number b."""
        a, b = checks.whole("a", a, 0, len(self) - 1), checks.whole("b", b, 0, len(self) - 1)
        n, shares = self.macroreps, estimates.paired_proportions
        correct, good, observations = (self._paired(a, b, name) for name in ("correct", "good", "observations"))
        if details_of(self[a]).question != details_of(self[b]).question:
            return Difference(_MEANINGLESS, _MEANINGLESS, estimates.mean(observations, n), _MEANINGLESS)
        more, less = (
            self._differences.get((max(a, b), min(a, b), name), Moments()) for name in _LOSSES[:: 1 if a > b else -1]
        )
        losses = details_of(self[a]).tally.gap + details_of(self[b]).tally.gap
        unseen = float(losses.squares / losses.total) if losses.total else details_of(self[a]).worst_loss
        eoc = estimates.paired_losses(more, less, n, unseen if a != b else 0.0)
        return Difference(shares(correct, n), shares(good, n), estimates.mean(observations, n), eoc)

    def _paired(self, a: int, b: int, name: str) -> Moments:
        stored = self._differences.get((max(a, b), min(a, b), name), Moments())
        return stored if a > b else -stored

    def to_dict(self) -> dict[str, Any]:
        differences = [
            {"a": a, "b": b, **{name: estimate.to_dict() for name, estimate in vars(self.difference(a, b)).items()}}
            for a in range(len(self))
            for b in range(a)
        ]
        return {"format": RESULT_FORMAT, "results": [result.to_dict() for result in self], "differences": differences}

    def to_frame(self) -> Any:
        """A pandas data frame with one row for each procedure: its estimates, and its differences from the first."""
        rows = []
        for a, result in enumerate(self):
            parts = estimates_of(result) | {f"{name}_difference": e for name, e in vars(self.difference(a)).items()}
            rows.append({"procedure": repr(result.procedure), "guarantee": result.guarantee, **flatten(parts)})
        return require("pandas", "tables").DataFrame(rows)

    def _table_of_estimates(self, names: list[str]) -> Table:
        header = ["", *map(str.upper, names)]
        labels = self.labels
        rows = [[f"{a} {labels[a]}", *(str(getattr(r, name)) for name in names)] for a, r in enumerate(self)]
        if any(result.unacceptable for result in self):
            header.append("Unacceptable")
            for row, result in zip(rows, self, strict=True):
                row.append(str(result.unacceptable or ""))
        return Table(header, rows)

    def _table_of_differences(self, names: list[str]) -> Table:
        rows = [[f"{a} minus 0", *(_cell(getattr(self.difference(a), n)) for n in names)] for a in range(1, len(self))]
        return Table(["paired", *map(str.upper, names)], rows)

    def _parts(self) -> Iterator[str | Table]:
        yield repr(self[0].model)
        yield f"{setting_of(self[0])}; 95% intervals"
        names = [name for name in _MEASURES if not all(is_redundant(result, name) for result in self)]
        yield self._table_of_estimates(names)
        if len(self) > 1:
            yield self._table_of_differences(names)
        yield from unlike(self)
        if "pgs" in names and len({details_of(result).delta for result in self}) > 1:
            yield "Each PGS is for that procedure's own delta, and these differ."
        for a in range(1, len(self)):
            yield from too_few_runs(f"REP of {a} minus 0", self._paired(a, 0, "observations"), self.macroreps)
        for a, result in enumerate(self):
            yield f"{a}: {result.procedure!r}. {' '.join(remarks_on(result))}"


def _cell(difference: Estimate) -> str:
    return "" if difference is _MEANINGLESS else str(difference)


def unlike(comparison: Comparison) -> Iterator[str]:
    """A remark, if the procedures answer different questions."""
    labels = comparison.labels
    questions = [details_of(result).question for result in comparison]
    if others := [label for label, question in zip(labels, questions, strict=True) if question != questions[0]]:
        yield (
            f"A correct answer is another thing for {labels[0]} than for {', '.join(others)}, "
            "so their PCS, PGS and EOC cannot be compared."
        )


def flatten(parts: dict[str, Estimate]) -> dict[str, float]:
    """Columns such as pcs, pcs_se, pcs_low and pcs_high."""
    return {
        name if part == "value" else f"{name}_{part}": number
        for name, estimate in parts.items()
        for part, number in vars(estimate).items()
    }
