"""EqualAllocation: Kim and Nelson (2006)."""

from dataclasses import dataclass

from rands_fast.procedures.budget.shared import Budgeted, MayWantSeveral
from rands_fast.procedures.facts import (
    SPENDS,
    Facts,
)
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class EqualAllocation(MayWantSeveral, Budgeted):
    """⌊budget / k⌋ observations of each system, then the largest mean, or the largest `m`."""

    name = "equal-allocation"
    facts = Facts("empirical", (), "Kim and Nelson (2006)", SPENDS)

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.budget import equal_allocation as kernel

        k = problem.k
        budget = self._total(problem.k, 1)
        m = self._wanted(k)
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, m),
            budget - budget % k,
            budget=budget,
            stops=range(k, budget),
            singly=0,
        )
