"""What the procedures of this family share: their budgets, the tables of their bounds, and their certificates."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rands_fast.constants import sequences
from rands_fast.constants.sequences import Mixture
from rands_fast.procedures.base import Procedure, constraints_of, kernel_of
from rands_fast.procedures.budget.shared import budget_of, budget_option, each_option
from rands_fast.procedures.facts import NORMAL, Terms
from rands_fast.procedures.large_k.bracket import verdicts_of
from rands_fast.procedures.options import count, option
from rands_fast.procedures.plan import Certificate, Plan, Problem, require_budget
from rands_fast.support.checks import Array, InputError
from rands_fast.support.constraints import Constraint, event_of, require_tolerances

FIRST_BATCH = 0.8
"""Its share of α. The rest is kept for systems that may be added."""
_BUT_FOR_ROUNDING = 1 - 1e-9


def share_of_batch(batch: int) -> float:
    """From 0. They add up to 1."""
    return (1 - FIRST_BATCH) / (batch * (batch + 1)) if batch else FIRST_BATCH


class Row(NamedTuple):
    """One of the window's."""

    known: Array | None = None
    base: float | None = None  # if it is a chance, its values are 0 or 1 less this

    @property
    def is_normal(self) -> bool:
        return self.known is None and self.base is None


def row_for(quantity: Constraint, problem: Problem) -> Row:
    if quantity.measure in problem.exact:
        return Row(known=quantity.slack(problem.exact[quantity.measure]))
    if event_of(quantity.measure):
        return Row(base=quantity.limit if quantity.sign > 0 else 1 - quantity.limit)
    return Row()


def rows_for_constraints(constraints: tuple[Constraint, ...], problem: Problem) -> list[Row]:
    """An exact constraint is met or broken beyond any tolerance."""
    rows = (row_for(each, problem) for each in constraints)
    return [row if row.known is None else Row(np.where(row.known >= 0, np.inf, -np.inf)) for row in rows]


def edges_for(constraints: tuple[Constraint, ...], rows: list[Row]) -> Array:
    """For each, the least L that clears it and the least U that does not strike. Its row follows the objective's.

    A chance has no more room than certainty gives, whatever its tolerance.
    """
    edges = [
        (-each.tolerance, each.tolerance if row.base is None else min(each.tolerance, 1 - row.base))
        for each, row in zip(constraints, rows[1:], strict=False)
    ]
    return np.reshape(edges, (-1, 2)) * _BUT_FOR_ROUNDING


class Batch(NamedTuple):
    """Systems that joined together."""

    alpha: float
    size: int  # when they joined
    has_lost_some: bool  # if so, which is the best of the rest depends on the data


def batches_of(problem: Problem, alpha: float) -> tuple[Any, list[Batch]]:
    """The number of each system's batch, and the batches."""
    numbers = np.zeros(problem.k, np.int64) if problem.batches is None else np.array(problem.batches, np.int64)
    sizes = np.bincount(np.append(numbers, np.array(problem.dropped, np.int64))).tolist()
    return numbers, [Batch(alpha * share_of_batch(j), max(n, 1), j in problem.dropped) for j, n in enumerate(sizes)]


Levels = Callable[[Batch, int], tuple[float, float]]
"""From a batch and the number of a row: the levels of the upper and of the lower bounds."""


def _table(row: Row, levels: tuple[float, float], mixtures: tuple[Mixture, Mixture]) -> Array:
    rungs = len(sequences.ladder())
    if row.is_normal:
        return np.column_stack([sequences.on_the_ladder(*side) for side in zip(levels, mixtures, strict=True)])
    return np.zeros((rungs, 2)) if row.base is None else np.tile(np.log(levels), (rungs, 1))


def tables_for(
    rows: list[Row], problem: Problem, alpha: float, levels: Levels, mixtures: tuple[Mixture, Mixture]
) -> dict[str, Any]:
    """The fields of the kernel's state that say how its bounds are made."""
    from rands_kernels.frames import sequences as frame

    numbers, batches = batches_of(problem, alpha)
    factors = [_table(row, levels(batch, c), mixtures) for batch in batches for c, row in enumerate(rows)]
    kinds = [frame.NORMAL if row.is_normal else frame.CHANCE if row.known is None else frame.EXACT for row in rows]
    known = [np.zeros(problem.k) if row.known is None else row.known for row in rows]
    return {
        "kinds": np.array(kinds, np.int64),
        "bases": np.array([row.base or 0.0 for row in rows]),
        "known": np.concatenate(known),
        "ladder": np.array(sequences.ladder(), np.int64),
        "factors": np.array(factors),
        "tables": numbers * len(rows),
    }


@dataclass(frozen=True, kw_only=True, repr=False)
class Open(Procedure):
    budget: int | None = budget_option()
    budget_each: int | None = each_option()
    batch_size: int = option(1, count(1, 10**6), "Ask for about so many replications at a time, or more.")

    @property
    def _has_budget(self) -> bool:
        return bool(self.budget or self.budget_each)

    def _terms(self) -> Terms:
        return dataclasses.replace(super()._terms(), needs_budget=False)

    def _require_tolerances(self, problem: Problem) -> None:
        if self._has_budget or problem.is_timed:
            return
        try:
            require_tolerances(tuple(each for each in constraints_of(self) if each.measure not in problem.exact))
        except InputError as error:
            raise InputError(f"{error}; or give a budget, since without one the run might never end") from None

    def _plan_with(self, problem: Problem, rows: list[Row], firsts: Any, kernel: Any = None, **settings: Any) -> Plan:
        """`firsts` are the least counts of the first stage, for the systems that break no exact constraint."""
        constraints = constraints_of(self)
        firsts = np.full(problem.k, firsts, np.int64)
        for row in rows[1 : 1 + len(constraints)]:
            if row.known is not None:
                firsts[row.known < 0] = 0
        if problem.head_start is not None:
            firsts = np.maximum(firsts, problem.head_start)
        first = int(firsts.sum()) + sum(problem.visits.values())
        budget = budget_of(self, problem.k)
        if budget:
            had = "" if problem.head_start is None else "the replications that are there already, and "
            require_budget(budget, first, f"{had}the first few of each system")
        kernel = kernel or kernel_of(self)
        settings |= {"firsts": firsts, "batch": self.batch_size, "edges": edges_for(constraints, rows)}
        known = settings.pop("known")

        def certificate(run: Any, state: Any) -> Certificate:
            state.is_settling = True
            try:
                kernel.advance(run, state)
            finally:
                state.is_settling = False
            return _certificate(run, state)

        return Plan(
            kernel.advance,
            lambda: kernel.init(problem.k, len(rows), known=known.copy(), **settings),
            first=first,
            budget=budget,
            stops=range(first, budget or 0),
            outcomes=("earned_delta", "earned_true", "unbounded") if self._has_budget else (),
            spared=() if any(row.is_normal for row in rows) else (NORMAL,),
            takes_known_objective=True,
            allows_for_drops=True,
            verdicts=verdicts_of if constraints else None,
            certificate=certificate,
            make_exact=_make_exact,
        )


def _make_exact(state: Any, system: int, means: Array) -> None:
    from rands_kernels.frames.sequences import EXACT

    simulated = np.flatnonzero(state.kinds != EXACT)
    rows = system + simulated * len(state.is_exact)
    for side in (state.known, state.mean, state.lower, state.upper):
        side[rows] = np.asarray(means)[simulated]
    state.error[rows] = 0.0
    state.is_exact[system] = True


def _likeliest(run: Any, state: Any, is_open: Array) -> int | None:
    """Its least slack is the most standard errors above what would clear it. In a tie it has the best mean."""
    slacks = slice(1, 1 + len(state.edges))
    means = state.mean.reshape(-1, run.k)
    room = means[slacks] - state.edges[:, :1]
    errors = state.error.reshape(-1, run.k)[slacks]
    evidence = np.divide(room, errors, out=np.where(room >= 0, np.inf, -np.inf), where=errors > 0).min(axis=0)
    tried = np.flatnonzero(is_open & (run.used > 0)).tolist()
    return max(tried, key=lambda i: (evidence[i], means[0, i]), default=None)


def _certificate(run: Any, state: Any) -> Certificate:
    from rands_kernels.run import NEVER

    lower = state.lower.reshape(-1, run.k).copy()
    upper = state.upper.reshape(-1, run.k).copy()
    is_kept = run.left == NEVER
    slacks = slice(1, 1 + len(state.edges))
    is_cleared = np.all(lower[slacks] >= state.edges[:, :1], axis=0)
    is_open = np.all(upper[slacks] >= state.edges[:, 1:], axis=0)
    least = float(lower[0, is_kept].min(initial=math.inf))
    most = float(upper[0, is_kept | is_open].max(initial=-math.inf))
    likeliest = None if is_cleared.any() else _likeliest(run, state, is_open)
    return Certificate(run.earned, least, most, lower, upper, likeliest)
