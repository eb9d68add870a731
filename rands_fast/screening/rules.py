"""For each goal that can be screened for, the rule that says which systems are kept."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rands_fast import goals
from rands_fast.goals.front import could_be_on_the_front
from rands_fast.goals.standing import FEASIBLE, INFEASIBLE
from rands_fast.screening.comparisons import Comparisons, Scan, scan
from rands_fast.screening.measures import Estimates, bounds_on_merits, level_of_each, statuses
from rands_fast.screening.questions import Questions


class Given(NamedTuple):
    asked: Questions
    rule: Comparisons
    objective: Estimates
    measures: dict[str, Estimates]


class Kept(NamedTuple):
    is_kept: Any
    leader: int | None
    level: float  # of each bound on a single mean
    compared: Scan | None = None  # unless the objective was judged by such bounds alone
    status: list[str] | None = None
    notes: tuple[str, ...] = ()


def _unbeaten_by_bounds(given: Given, level: float, among: Any) -> Any:
    lower, upper = bounds_on_merits(given.objective, given.asked.sign, level)
    return upper >= lower[among].max(initial=-np.inf)


def _best(given: Given) -> Kept:
    rule = given.rule
    level = level_of_each(given.asked.alpha, rule.k, 0)
    leader = int(rule.means.argmax())
    if given.objective.is_binary:
        return Kept(_unbeaten_by_bounds(given, level, slice(None)), leader, level)
    compared = scan(rule, given.asked.alpha)
    return Kept(compared.is_kept, leader, level, compared)


def _best_feasible(given: Given) -> Kept:
    rule = given.rule
    constraints = given.asked.constraints
    level = level_of_each(given.asked.alpha, rule.k, len(constraints))
    status = statuses(constraints, given.measures, level)
    feasible, infeasible = (np.array(status) == mark for mark in (FEASIBLE, INFEASIBLE))
    compared = None if given.objective.is_binary else scan(rule, rule.alpha_for(level), feasible)
    unbeaten = compared.is_kept if compared else _unbeaten_by_bounds(given, level, feasible)
    leader = int(np.where(feasible, rule.means, -np.inf).argmax()) if feasible.any() else None
    note = "Tolerances play no part here: a design is judged against the limit itself."
    notes = (note,) if any(constraint.tolerance for constraint in constraints) else ()
    return Kept(unbeaten & ~infeasible, leader, level, compared, status, notes)


def _front(given: Given) -> Kept:
    aims = given.asked.aims
    level = given.asked.alpha / (2 * given.rule.k * len(aims))
    bounds = np.stack([bounds_on_merits(given.measures[aim.measure], aim.sign, level) for aim in aims], 2)
    note = "Deltas play no part here: a system is dropped only if another surely beats it."
    return Kept(could_be_on_the_front(*bounds), None, level, notes=(note,) if any(a.tolerance for a in aims) else ())


RULES: dict[goals.Goal, Callable[[Given], Kept]] = {
    goals.BEST: _best,
    goals.BEST_FEASIBLE: _best_feasible,
    goals.FRONT: _front,
}
