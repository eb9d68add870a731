"""This project, after Ma and Henderson (2017)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    GOOD,
    IID,
    NORMAL,
    Facts,
)
from rands_fast.procedures.options import count, first_stage, option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support.checks import Array

# Each line's slope over δ, its share of its side's α, and its start if that is after n0. They were tuned by
# simulation, and the proof holds for any. The two least slopes add up to less than 1, which makes every run end.
_UPPER = ((0.4, 0.04, 100), (0.62, 0.9, 40), (1.5, 0.03, 0), (5.0, 0.03, 0))


_LOWER = ((0.15, 0.2, 600), (0.27, 0.3, 300), (0.5, 0.35, 150), (0.8, 0.15, 0))


EAGERNESS = 1.25
"""How readily the largest mean is sampled, against the largest upper bound."""


def lines(k: int, alpha: float, n0: int, delta: float) -> Array:
    """Rows λ, a and m. The best crosses an upper line, or anybody a lower one, with probability at most α in all."""
    slope, share, start = np.array(_UPPER + _LOWER).T
    alpha_lower, m = alpha * (0.12 + 0.28 / np.sqrt(k)), np.maximum(start, n0)
    p = share * np.repeat([alpha - alpha_lower, alpha_lower / k], 4)
    return np.array([slope * delta, (m - 1) * np.expm1(-2 * np.log(p) / (m - 1)) / (4 * slope * delta), m])


@dataclass(frozen=True, kw_only=True, repr=False)
class Bracket(IndifferenceZone):
    """Keep a lower and an upper bound on each mean, and stop once one system's lower is within δ of all others' upper.

    Only the best system's upper bound has to hold, so the cost of each rival does not grow with k. Variances may be
    unknown and unequal, and random numbers common. A run that is stopped early has earned a wider δ, which it reports.
    It builds on Ma and Henderson (2017) and on Simchowitz, Jamieson and Recht (2017).
    Each bound is the tightest so far of several lines X̄_i ± (λ + aS²_i/n_i). It stops once L_l + δ >= U_i for i ≠ l.

    >>> model = rf.Normal(rf.configs.means("sc", k=1000, delta=0.3))
    >>> both = rf.compare([rf.KN(delta=0.3), rf.Bracket(delta=0.3)], model, macroreps=300, seed=1)
    >>> both[1].rep.value < 0.5 * both[0].rep.value
    True
    """

    name = "bracket"
    facts = Facts("proven", (NORMAL, IID), "This project, after Ma and Henderson (2017)", GOOD)

    n0: int = first_stage()
    batch_size: int = option(1, count(1, 10**6), "Ask for about so many replications at a time, or more.")

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.large_k import bracket as kernel

        k, table = problem.k, lines(problem.k, self.alpha, self.n0, self.delta)
        settings = self.n0, self.delta, table, EAGERNESS, self.batch_size
        return Plan(kernel.advance, lambda: kernel.init(k, *settings), first=k * self.n0, bounds=_bounds)


def _bounds(state: Any) -> tuple[float, float, float]:
    l, least = state.leader, float(state.lower[state.leader])
    return least, float(state.upper.max()), max(float(np.delete(state.upper, l).max()) - least, 0.0)
