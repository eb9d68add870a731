"""The result of running several procedures on the same observations."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from rands_fast.engine import estimates
from rands_fast.engine.estimates import MEANINGLESS, Estimate, with_margin
from rands_fast.engine.estimators import COUNTING
from rands_fast.engine.outcomes import OUTCOMES, RECORDED, SHARP, Outcome, Pair
from rands_fast.engine.result import (
    RESULT_FORMAT,
    Result,
    all_estimates_of,
    details_of,
    estimates_of,
    is_redundant,
    remarks_on,
    setting_of,
    too_few_runs,
)
from rands_fast.engine.tally import Moments
from rands_fast.procedures.labels import labels_of, names_in_print
from rands_fast.support import checks
from rands_fast.support.extras import require
from rands_fast.support.printing import Printable, Table

_OF_THE_ANSWER = ("pcs", "pgs", "eoc", "pcs_e")


@dataclass(frozen=True)
class Difference:
    """One procedure minus another, paired by macro-replication.

    If the two answer different questions, such as the best system and the best two, all but `rep` are NaN.
    Truncated runs of either leave the interval of `rep` open on that side.
    """

    pcs: Estimate
    pgs: Estimate
    rep: Estimate
    eoc: Estimate
    recorded: dict[str, Estimate] = field(default_factory=dict, hash=False)
    """The quantities that both recorded. One is NaN unless every run did."""
    pcs_e: Estimate | None = None
    """Where both have one."""


def _in_the_table(difference: Difference) -> dict[str, Estimate]:
    return {name: each for name, each in vars(difference).items() if isinstance(each, Estimate)}


def _by_name(difference: Difference) -> dict[str, Estimate]:
    own = {RECORDED + name: estimate for name, estimate in difference.recorded.items()}
    return _in_the_table(difference) | own


def _as_plain(difference: Difference) -> dict[str, Any]:
    plain: dict[str, Any] = {name: estimate.to_dict() for name, estimate in _in_the_table(difference).items()}
    if difference.recorded:
        plain["recorded"] = {name: estimate.to_dict() for name, estimate in difference.recorded.items()}
    return plain


class Comparison(Printable):
    """What `compare` found. It is a sequence of the procedures' results, which are also in `results`.

    `labels` tells the procedures apart.
    """

    def __init__(self, results: Sequence[Result], differences: dict[tuple[int, int, str], Pair]) -> None:
        self.results = tuple(results)
        self._differences = differences
        self.macroreps = results[0].macroreps
        self.seed = results[0].seed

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
        own = (each for each in details_of(self[a]).outcomes if each.row is not None and each.label in self[b].recorded)
        of_both = (each for each in OUTCOMES.values() if all(each.name in estimates_of(self[n]) for n in (a, b)))
        return Difference(
            **{outcome.name: self._difference(a, b, outcome) for outcome in of_both if outcome.is_paired},
            recorded={outcome.label: self._difference(a, b, outcome) for outcome in own},
        )

    def _difference(self, a: int, b: int, outcome: Outcome) -> Estimate:
        first, second = details_of(self[a]), details_of(self[b])
        if first.question != second.question and outcome.name in _OF_THE_ANSWER:
            return MEANINGLESS
        if not (outcome.name in first.estimates and outcome.name in second.estimates):
            return MEANINGLESS
        if outcome.name == "eoc" and not self[a].procedure.facts.goal.has_a_loss:
            return MEANINGLESS
        if outcome.unless and any(each.tally.sums.get(outcome.unless, True) for each in (first, second)):
            return MEANINGLESS  # some runs have no value to pair
        if outcome.name == "pcs" and self._is_sharp(a, b):
            return estimates.mean(self._pair(b, a, SHARP)[0], self.macroreps)
        losses = first.tally["gap"] + second.tally["gap"]
        unseen = float(losses.squares / losses.total) if losses.total else first.worst_loss
        pair = self._pair(a, b, outcome)
        if outcome.row is not None and all(
            estimates.is_zero_or_one(each.tally[outcome.key]) for each in (first, second)
        ):
            return estimates.paired_proportions(pair[0], self.macroreps)
        difference = outcome.kind.difference(pair, self.macroreps, unseen if a != b else 0.0)
        if outcome.grows and a != b:
            return estimates.bounded(difference, self[a].truncated > 0, self[b].truncated > 0)
        return difference

    def _is_sharp(self, a: int, b: int) -> bool:
        """Whether their difference in PCS can be. It has a skewness of its own, and may be 0 in all these runs."""
        if COUNTING in (self[a].estimator, self[b].estimator):
            return False
        moments = self._pair(a, b, SHARP)[0]
        if a != b and estimates.never_varied(moments, self.macroreps):
            return False
        return self.macroreps >= estimates.runs_to_trust(moments, self.macroreps)

    def _pair(self, a: int, b: int, outcome: Outcome) -> Pair:
        if a == b:
            return Moments(), Moments()
        stored = self._differences[max(a, b), min(a, b), outcome.key]
        return stored if a > b else outcome.kind.turned(stored)

    def to_dict(self) -> dict[str, Any]:
        differences = [{"a": a, "b": b, **_as_plain(self.difference(a, b))} for a in range(len(self)) for b in range(a)]
        return {"format": RESULT_FORMAT, "results": [result.to_dict() for result in self], "differences": differences}

    def to_frame(self) -> Any:
        """A pandas data frame with one row for each procedure: its estimates, and its differences from the first."""
        rows = []
        for a, result in enumerate(self):
            differences = {f"{name}_difference": each for name, each in _by_name(self.difference(a)).items()}
            parts = all_estimates_of(result) | differences
            rows.append({"procedure": repr(result.procedure), "guarantee": result.guarantee, **flatten(parts)})
        return require("pandas", "tables").DataFrame(rows)

    def to_latex(self, labels: Sequence[str] | None = None) -> str:
        """A table of the estimates, each with the longer side of its 95% interval. It needs the package booktabs."""
        shown = self._outcomes_shown()
        rows = [
            [name, *(_with_margin(estimates_of(result).get(outcome.name)) for outcome in shown)]
            for name, result in zip(names_in_print([each.procedure for each in self], labels), self, strict=True)
        ]
        return Table(["Procedure", *(outcome.label for outcome in shown)], rows).latex()

    def _outcomes_shown(self) -> list[Outcome]:
        """Those that say something of their own, for some procedure."""
        telling = {
            outcome.name: outcome
            for result in self
            for outcome in details_of(result).outcomes
            if outcome.is_in_tables and not is_redundant(result, outcome.name)
        }
        return [telling[name] for name in OUTCOMES | telling if name in telling]

    def _table_of_estimates(self) -> Table:
        shown = self._outcomes_shown()
        rows = [
            [f"{a} {label}", *(str(estimates_of(self[a]).get(outcome.name, "")) for outcome in shown)]
            for a, label in enumerate(self.labels)
        ]
        return Table(["", *(outcome.label for outcome in shown)], rows)

    def _table_of_differences(self) -> Table:
        shown = [outcome for outcome in self._outcomes_shown() if outcome.is_paired]
        rows = [
            [f"{a} minus 0", *(_cell(self._difference(a, 0, outcome)) for outcome in shown)]
            for a in range(1, len(self))
        ]
        return Table(["paired", *(outcome.label for outcome in shown)], rows)

    def _parts(self) -> Iterator[str | Table]:
        yield repr(self[0].model)
        yield f"{setting_of(self[0])}; 95% intervals"
        yield self._table_of_estimates()
        if len(self) > 1:
            yield self._table_of_differences()
        yield from unlike(self)
        if OUTCOMES["pgs"] in self._outcomes_shown() and len({details_of(result).delta for result in self}) > 1:
            yield "Each PGS is for that procedure's own delta, and these differ."
        for a in range(1, len(self)):
            if {self[a].estimator, self[0].estimator} != {COUNTING} and not self._is_sharp(a, 0):
                yield f"PCS of {a} minus 0 is counted."
            yield from too_few_runs(f"REP of {a} minus 0", self._pair(a, 0, OUTCOMES["rep"])[0], self.macroreps)
        for a, result in enumerate(self):
            yield f"{a}: {result.procedure!r}. {' '.join(remarks_on(result))}"


def _with_margin(estimate: Estimate | None) -> str:
    return "" if estimate is None or math.isnan(estimate.value) else with_margin(estimate)


def _cell(difference: Estimate) -> str:
    return "" if difference is MEANINGLESS else str(difference)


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
