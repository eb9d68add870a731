"""A few systems that stand for the trade-off between several measures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rands_fast.drawing.picture import Axis
from rands_fast.goals.goal import Goal, Verdicts
from rands_fast.goals.standing import INFEASIBLE, AxisOf, Standing, listed
from rands_fast.support.checks import Array
from rands_fast.support.constraints import Aim
from rands_fast.support.rounding import rounded_up


def could_be_on_the_front(lower: Array, upper: Array) -> Any:
    """By system and aim. One is out if another's L is at least its U on every aim, and above it on some.

    Only those whose L nobody's beats are tried as that other.
    """
    is_kept = np.ones(len(lower), bool)
    untried = np.lexsort(-lower.T)
    while len(untried):
        best = lower[untried[0]]
        is_kept &= ~(np.all(best >= upper, axis=1) & np.any(best > upper, axis=1))
        untried = untried[np.any(lower[untried] > best, axis=1)]
    return is_kept


def _constraints(standing: Standing) -> int:
    """How many rows come before the aims."""
    return sum(not isinstance(row, Aim) for row in standing.question.rows)


class Front(Goal):
    def words(self, standing: Standing) -> str:
        if _constraints(standing) and not standing.kept:
            return "found no feasible system" if np.all(standing.marks == INFEASIBLE) else "confirmed no system yet"
        return f"found a front of {len(standing.kept):,} ({listed(standing.kept)})"

    def claim(self, standing: Standing, earned: float) -> str:
        """`earned` is a multiple of each aim's δ."""
        if not standing.kept:
            return "no system meets every constraint by its tolerance"
        aims = [aim for aim in standing.question.rows[_constraints(standing) :] if aim.tolerance]
        deltas = ", ".join(f"{rounded_up(aim.tolerance * earned)} in {aim.measure}" for aim in aims) or "0"
        claim = (
            f"to within {deltas}, every system is matched on all aims by one of those kept, and none of those is "
            "beaten on all"
        )
        if not _constraints(standing):
            return claim
        return f"none that is kept breaks a constraint by its tolerance; and of those that meet all by theirs, {claim}"

    def so_far(self, leader: str, earned: float) -> str:
        return f"the front so far is good to within {rounded_up(earned)} times the deltas"

    def progress(self, leader: str, earned: float) -> str:
        return f"earned {rounded_up(earned)} times the deltas"

    def shortlist_claim(self, sought: str) -> str:
        return super().shortlist_claim("the whole front")

    def shortlist_words(self, standing: Standing, leading: str) -> Iterator[str]:
        yield f"{standing.share} could be on the front for {' and '.join(map(str, standing.question.rows))}."

    def verdicts(self, standing: Standing) -> Verdicts:
        answer = "could be on the front" if standing.is_shortlist else "on the front"
        return super().verdicts(standing)._replace(answer=answer)

    def merits(self, standing: Standing) -> Array:
        return np.asarray(standing.slacks[_constraints(standing)])

    def looks_right(self, standing: Standing) -> Any:
        first = _constraints(standing)
        looks_feasible = np.all(standing.slacks[:first] >= 0, axis=0)
        merits = np.where(looks_feasible, np.nan_to_num(standing.slacks[first:], nan=-np.inf), -np.inf).T
        return could_be_on_the_front(merits, merits) & looks_feasible

    def axes(self, standing: Standing, axis_of: AxisOf, constraint: int) -> tuple[Axis, Axis | None]:
        first = 1 + _constraints(standing)
        return axis_of(first).without_a_limit(), axis_of(first + 1).without_a_limit()

    def line(self, standing: Standing) -> list[int]:
        is_joined = self.looks_right(standing) if standing.is_shortlist else standing.is_kept
        return [i for i in np.argsort(-self.merits(standing), kind="stable").tolist() if is_joined[i]]


FRONT: Goal = Front(
    "FRONT",
    "the Pareto front",
    "front",
    ("subset_size",),
    keeps_a_subset=True,
    has_an_objective=False,
    has_a_leader=False,
)
