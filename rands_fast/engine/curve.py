"""`curve`: procedures compared at every budget."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from rands_fast.engine.comparison import Comparison, unlike
from rands_fast.engine.estimates import MEANINGLESS, Estimate, Z, with_margin
from rands_fast.engine.outcomes import LABELS, RECORDED
from rands_fast.engine.result import RESULT_FORMAT, details_of, estimates_of, setting_of
from rands_fast.engine.simulate import Interrupted, Settings, counted_by_system, listed, run_comparisons
from rands_fast.models.base import Model
from rands_fast.procedures.base import Procedure, terms_of
from rands_fast.procedures.budget.shared import with_budget
from rands_fast.procedures.labels import names_in_print
from rands_fast.procedures.setup import require_procedure
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.extras import require
from rands_fast.support.printing import Printable, Table

MOST_BUDGETS = 2_000
_MOST_ROWS_SHOWN = 10
_SHARES = ("pcs", "pgs", "pcs_e", "pcs_min")


def _from_which_it_stays(shares: list[float], target: float) -> int:
    """The number of the first point from which all are at the target. It is past the last if there is none."""
    return max((n + 1 for n, share in enumerate(shares) if share < target), default=0)


def _budget_for(budgets: Sequence[int], shares: list[Estimate], target: float) -> Estimate:
    ends = [*budgets, math.inf]
    values = [share.value for share in shares]
    n = _from_which_it_stays(values, target)
    value = np.interp(target, values[n - 1 : n + 1], budgets[n - 1 : n + 1]) if 0 < n < len(budgets) else ends[n]
    surely_short = list(itertools.takewhile(lambda share: share.high < target, shares))
    low = budgets[len(surely_short) - 1] if surely_short else 0
    high = ends[_from_which_it_stays([share.low for share in shares], target)]
    return Estimate(float(value), (high - low) / (2 * Z), float(low), float(high))


class Curve(Printable):
    """What `curve` found. It is a sequence of a `Comparison` for each of the `budgets`, in rising order.

    `labels` tells the procedures apart, and `target` is the PCS for which it prints the budgets.
    """

    def __init__(self, budgets: Sequence[int], comparisons: Sequence[Comparison], target: float) -> None:
        self.budgets = tuple(budgets)
        self.comparisons = tuple(comparisons)
        self.target = target
        self.macroreps = comparisons[0].macroreps
        self.seed = comparisons[0].seed
        self.labels = comparisons[0].labels

    def __len__(self) -> int:
        return len(self.budgets)

    def __getitem__(self, index: int) -> Comparison:
        return self.comparisons[index]

    def __iter__(self) -> Iterator[Comparison]:
        return iter(self.comparisons)

    def at(self, budget: int) -> Comparison:
        if budget not in self.budgets:
            raise InputError(f"{checks.show(budget)} is not one of the curve's budgets")
        return self[self.budgets.index(budget)]

    def budget_for(self, target: float | None = None, measure: str = "pcs") -> tuple[Estimate, ...]:
        """For each procedure, the budget from which its PCS stays at the target; between points, on a line.

        `measure` may also be ``"pgs"``, or in contexts ``"pcs_e"`` or ``"pcs_min"``.
        The interval runs from the last budget that is surely too small to the first that is surely enough, since
        nothing is known between two points: closer budgets narrow it. What lies beyond the largest budget is
        infinite. If even the least reaches the target, that is the value, and `low` is 0.
        """
        target = checks.probability("target", self.target if target is None else target)
        of_all = (name for name in _SHARES if all(name in estimates_of(result) for result in self[0]))
        measure = checks.choice("measure", measure, list(of_all))
        lines = ([getattr(result, measure) for result in own] for own in zip(*self, strict=True))
        return tuple(_budget_for(self.budgets, line, target) for line in lines)

    def to_dict(self) -> dict[str, Any]:
        comparisons: Sequence[Comparison] = self.comparisons
        if not len(details_of(self[0][0]).tally.usage):
            comparisons = counted_by_system([result for each in self for result in each], len(self.labels))
        points = [{"budget": budget, **each.to_dict()} for budget, each in zip(self.budgets, comparisons, strict=True)]
        needed = [estimate.to_dict() for estimate in self.budget_for()]
        return {
            "format": RESULT_FORMAT,
            "labels": list(self.labels),
            "points": points,
            "target": self.target,
            "budget_for": needed,
        }

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each procedure and budget: `budget`, and the columns of a `Comparison`."""
        frames = {budget: each.to_frame() for budget, each in zip(self.budgets, self, strict=True)}
        frame = require("pandas", "tables").concat(frames, names=["budget", "number"])
        return frame.sort_index(level="number").reset_index("budget").reset_index(drop=True)

    def to_latex(self, measure: str = "pcs", labels: Sequence[str] | None = None) -> str:
        """A table with a row for each budget, and the longer side of each 95% interval. It needs the package booktabs.

        `measure` is ``"pcs"``, ``"pgs"``, ``"eoc"`` or another estimate of a `Result`, or a name that was recorded.
        """
        columns = zip(*(map(with_margin, line) for line in lines_of(self, measure)), strict=True)
        rows = [[f"{budget:,}", *cells] for budget, cells in zip(self.budgets, columns, strict=True)]
        names = names_in_print([each.procedure for each in self[-1]], labels)
        return Table(["Budget", *names], rows, labels=0).latex()

    def _needed(self, estimate: Estimate) -> str:
        if estimate.value == math.inf:
            return f"over {self.budgets[-1]:,}"
        return (
            f"{self.budgets[0]:,} or less"
            if estimate.high <= self.budgets[0]
            else f"{estimate.value:,.0f} [{estimate.low:,.0f}, {estimate.high:,.0f}]"
        )

    def _parts(self) -> Iterator[str | Table]:
        yield repr(self[0][0].model)
        yield f"{setting_of(self[0][0])}; {LABELS['pcs']}, with 95% intervals"
        shown = dict.fromkeys(np.linspace(0, len(self) - 1, _MOST_ROWS_SHOWN).round().astype(int).tolist())
        rows = [[f"{self.budgets[n]:,}", *(with_margin(result.pcs) for result in self[n])] for n in shown]
        yield Table(["budget", *self.labels], rows, labels=0)
        for name in _SHARES[2:]:
            if all(name in estimates_of(result) for result in self[0]):
                cells = ([with_margin(estimates_of(result)[name]) for result in self[n]] for n in shown)
                yield f"{LABELS[name]}:"
                rows = [[f"{self.budgets[n]:,}", *own] for n, own in zip(shown, cells, strict=True)]
                yield Table(["budget", *self.labels], rows, labels=0)
        if len(shown) < len(self):
            yield f"{len(shown)} of {len(self):,} budgets are shown; --json and to_frame() have all, and more measures."
        needs = zip(self.labels, self[-1], self.budget_for(), strict=True)
        rows = [[label, result.guarantee, self._needed(needed)] for label, result, needed in needs]
        yield Table(["procedure", "guarantee", f"budget for PCS {self.target:g}"], rows, labels=2)
        yield from unlike(self[-1])
        for label, result in zip(self.labels, self[-1], strict=True):
            yield from (f"{label}: {warning}" for warning in details_of(result).warnings)
            if result.broken_assumptions:
                yield f"{label}: this model breaks its assumptions of {', '.join(result.broken_assumptions)}."
            if result.truncated:
                yield f"{label}: at the largest budget, max_observations truncated {result.truncated:,} runs."


def lines_of(curve: Curve, measure: str) -> list[list[Estimate]]:
    """By procedure and budget. An estimate that a result lacks is NaN."""
    recorded = [name for result in curve[-1] for name in result.recorded]
    name = RECORDED + measure if measure in recorded else checks.choice("measure", measure, [*LABELS, *recorded])
    return [[estimates_of(result).get(name, MEANINGLESS) for result in own] for own in zip(*curve, strict=True)]


def _checked(budgets: Any) -> list[int]:
    if not isinstance(budgets, Iterable) or isinstance(budgets, str):
        raise InputError(f"budgets must be a list or a range of whole numbers; got {checks.show(budgets)}")
    given = [budget for _, budget in zip(range(MOST_BUDGETS + 1), budgets, strict=False)]
    if not 0 < len(given) <= MOST_BUDGETS:
        raise InputError(f"there must be 1 to {MOST_BUDGETS:,} budgets")
    return sorted({checks.whole("each budget", budget, 2, checks.MOST_OBSERVATIONS) for budget in given})


def curve(
    procedures: Iterable[Procedure],
    model: Model,
    budgets: Iterable[int],
    macroreps: int | None = None,
    seed: int | None = None,
    *,
    target: float = 0.95,
    precision: float | None = None,
    minimize: bool | None = None,
    max_observations: int | None = None,
    threads: int | None = None,
    chunk_size: int | None = None,
    keep: bool = False,
    progress: bool | None = None,
) -> Curve:
    """Compare procedures at each of the budgets, which replace their own. The other arguments are those of `compare`.

    Every point is exactly the separate run with that budget and seed. A procedure whose choices do not depend on its
    budget is run only once. `target` is the PCS whose budget the result prints.

    >>> model = rf.Normal(rf.configs.means("mdm", k=10, delta=0.3))
    >>> found = rf.curve([rf.EqualAllocation(), rf.AOAP()], model, range(100, 1001, 50), macroreps=2_000, seed=1)
    >>> equal, aoap = found.budget_for(0.95)
    >>> aoap.high < equal.low
    True
    """
    settings = Settings(macroreps, seed, precision, minimize, max_observations, threads, chunk_size, keep, progress)
    procedures = listed(procedures)
    budgets = _checked(budgets)
    target = checks.probability("target", target)
    for procedure in procedures:
        require_procedure(procedure)
        if not terms_of(procedure).takes_budget:
            raise InputError(f"{procedure.name} takes no budget, so it has no curve; use compare")
    points = [with_budget(procedure, budget) for budget in budgets for procedure in procedures]
    try:
        return Curve(budgets, run_comparisons(points, len(procedures), model, settings), target)
    except Interrupted as stop:
        raise Interrupted(stop.result and Curve(budgets, stop.result, target)) from None
