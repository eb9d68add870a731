"""This project, after Ma and Henderson (2017)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.procedures.base import IndifferenceZone, constraints_of
from rands_fast.procedures.facts import (
    GOOD,
    IID,
    NORMAL,
    Facts,
)
from rands_fast.procedures.options import Texts, count, first_stage, option, optional_constraints
from rands_fast.procedures.plan import Certificate, Plan, Problem
from rands_fast.support.checks import Array

# Each line's slope over δ, its share of its side's α, and its start if that is after n0. They were tuned by
# simulation, and the proof holds for any. The two least slopes add up to less than 1, which makes every run end.
_UPPER = ((0.4, 0.04, 100), (0.62, 0.9, 40), (1.5, 0.03, 0), (5.0, 0.03, 0))
_LOWER = ((0.15, 0.2, 600), (0.27, 0.3, 300), (0.5, 0.35, 150), (0.8, 0.15, 0))
EAGERNESS = 1.25
"""How readily the largest mean is sampled, against the largest upper bound."""

# The same under constraints, for the objective and for a slack. The kernel needs both to have the same starts.
_UPPER_OF_OBJECTIVE = ((0.45, 0.01, 100), (0.7, 0.975, 32), (1.3, 0.01, 0), (5.0, 0.005, 0))
_UPPER_OF_SLACK = ((0.3, 0.01, 100), (0.47, 0.975, 32), (1.0, 0.01, 0), (4.0, 0.005, 0))
_LOWER_OF_BOTH = ((0.15, 0.45, 600), (0.27, 0.2, 300), (0.5, 0.25, 150), (0.8, 0.1, 0))
_OBJECTIVE_SHARE = 0.65  # of the upper lines' α; the constraints share the rest equally
CONSTRAINED_EAGERNESS = 1.6
_VERDICTS = ("", "cleared", "struck", "cleared")  # by the kernel's status


def _lines(table: Any, alpha_upper: float, alpha_lower: float, n0: int, delta: float) -> Array:
    """Rows λ, a and m. A mean crosses one of a side's lines with probability at most that side's α."""
    slope, share, start = np.array(table).T
    p = share * np.repeat([alpha_upper, alpha_lower], 4)
    m = np.maximum(start, n0)
    return np.array([slope * delta, (m - 1) * np.expm1(-2 * np.log(p) / (m - 1)) / (4 * slope * delta), m])


def lines(k: int, alpha: float, n0: int, delta: float, may_be_best: int = 1) -> Array:
    """The best crosses an upper line, or anybody a lower one, with probability at most α in all."""
    alpha_lower = alpha * (0.12 + 0.28 / np.sqrt(k))
    return _lines(_UPPER + _LOWER, (alpha - alpha_lower) / may_be_best, alpha_lower / k, n0, delta)


def lines_by_measure(procedure: "Bracket", k: int, is_known: bool, may_be_best: int = 1) -> Array:
    """For the objective, and then for the slack of each constraint, where twice the tolerance stands for δ."""
    constraints = constraints_of(procedure)
    alpha_lower = procedure.alpha * (0.035 + 0.28 / np.sqrt(k))
    alpha_upper = (procedure.alpha - alpha_lower) / may_be_best
    left = 1.0 if is_known else 1 - _OBJECTIVE_SHARE
    sides = [(_UPPER_OF_OBJECTIVE + _LOWER_OF_BOTH, _OBJECTIVE_SHARE, procedure.delta)]
    sides += [(_UPPER_OF_SLACK + _LOWER_OF_BOTH, left / len(constraints), 2 * each.tolerance) for each in constraints]
    return np.array(
        [_lines(table, alpha_upper * share, alpha_lower / k, procedure.n0, unit) for table, share, unit in sides]
    )


def _counts(problem: Problem) -> tuple[int, int]:
    """The first k, and how many upper bounds must hold. After a drop, any system may be the best of the rest."""
    k = problem.k + len(problem.dropped)
    return k, k if problem.dropped else 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Bracket(IndifferenceZone):
    """Keep a lower and an upper bound on each mean, and stop once one system's lower is within δ of all others' upper.

    Only the best system's upper bound has to hold, so the cost of each rival does not grow with k. Variances may be
    unknown and unequal, and random numbers common. A run that is stopped early has earned a wider δ, which it reports.
    It builds on Ma and Henderson (2017) and on Simchowitz, Jamieson and Recht (2017).
    Each bound is the tightest so far of several lines X̄_i ± (λ + aS²_i/n_i). It stops once L_l + δ >= U_i for i ≠ l.

    With `constraints` it bounds each of those too. A system is cleared once it surely breaks none by its tolerance, and
    struck once it surely does not meet one by that much. Only a cleared l is selected, and a struck i is no rival.

    >>> model = rf.Normal(rf.configs.means("sc", k=1000, delta=0.3))
    >>> both = rf.compare([rf.KN(delta=0.3), rf.Bracket(delta=0.3)], model, macroreps=300, seed=1)
    >>> both[1].rep.value < 0.5 * both[0].rep.value
    True
    """

    name = "bracket"
    facts = Facts("proven", (NORMAL, IID), "This project, after Ma and Henderson (2017)", GOOD)

    n0: int = first_stage()
    batch_size: int = option(1, count(1, 10**6), "Ask for about so many replications at a time, or more.")
    constraints: Texts | None = optional_constraints()

    def _plan_under_constraints(self, problem: Problem) -> Plan:
        from rands_kernels.frames.lines import new_lines
        from rands_kernels.procedures.large_k.bracket_constrained import advance

        k = problem.k
        known = problem.objective
        first_k, may_be_best = _counts(problem)
        table = lines_by_measure(self, first_k, known is not None, may_be_best)
        return Plan(
            advance,
            lambda: new_lines(k, self.n0, self.delta, table, CONSTRAINED_EAGERNESS, self.batch_size, known),
            first=self.n0 * (k if known is None else 1),
            takes_known_objective=True,
            verdicts=verdicts_of,
            allows_for_drops=True,
            certificate=certificate_of,
        )

    def _plan(self, problem: Problem) -> Plan:
        if self.constraints:
            return self._plan_under_constraints(problem)
        from rands_kernels.frames.lines import new_lines
        from rands_kernels.procedures.large_k.bracket import advance

        k = problem.k
        first_k, may_be_best = _counts(problem)
        table = lines(first_k, self.alpha, self.n0, self.delta, may_be_best)[None]
        return Plan(
            advance,
            lambda: new_lines(k, self.n0, self.delta, table, EAGERNESS, self.batch_size, None),
            first=k * self.n0,
            allows_for_drops=True,
            certificate=certificate_of,
        )


def verdicts_of(state: Any) -> list[str]:
    return [_VERDICTS[status] for status in state.status.tolist()]


def certificate_of(run: Any, state: Any) -> Certificate | None:
    """The best is that of the systems that are not struck, which a desirable one never is."""
    from rands_kernels.frames.bounds import STRUCK

    if (l := state.leader) < 0:
        return None
    upper = np.where(state.status & STRUCK, -np.inf, state.upper[: len(state.status)])
    least = float(state.lower[l])
    most = float(max(upper.max(), state.upper[l]))
    earned = max(float(np.delete(upper, l).max()) - least, 0.0)
    return Certificate(
        earned, least, most, state.lower.reshape(-1, run.k).copy(), state.upper.reshape(-1, run.k).copy()
    )
