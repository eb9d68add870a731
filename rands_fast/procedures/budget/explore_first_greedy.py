"""ExploreFirstGreedy: Li et al. (2024)."""

import math
from dataclasses import dataclass
from fractions import Fraction

from rands_fast.procedures.budget.shared import Budgeted, budget_of
from rands_fast.procedures.facts import (
    SPENDS,
    Facts,
)
from rands_fast.procedures.options import option
from rands_fast.procedures.plan import Plan, Problem, require_budget
from rands_fast.support import checks


@dataclass(frozen=True, kw_only=True, repr=False)
class ExploreFirstGreedy(Budgeted):
    """A `share` of the budget equally, and then always the system with the largest mean. Li, Fan and Hong (2024)."""

    name = "explore-first-greedy"
    facts = Facts("empirical", (), "Li et al. (2024)", SPENDS)

    share: float = option(
        0.8, lambda name, value: checks.real(name, value, 1e-6, 1), "The share of the budget spent equally."
    )

    def _plan(self, problem: Problem) -> Plan:
        k, budget, share = problem.k, budget_of(self, problem.k), Fraction(str(self.share))
        require_budget(budget, math.ceil(k / share), f"its share to give one observation to each of {k} systems")
        from rands_kernels.procedures.budget import explore_first_greedy as kernel

        n0 = budget * share // k
        return Plan(kernel.advance, lambda: kernel.init(k, n0, budget), first=k * n0)
