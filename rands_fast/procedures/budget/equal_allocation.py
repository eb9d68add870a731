"""EqualAllocation: Kim and Nelson (2006)."""

from dataclasses import dataclass

from rands_fast.procedures.budget.shared import Budgeted
from rands_fast.procedures.facts import (
    SPENDS,
    Facts,
)
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.single_stage.shared import fixed_plan


@dataclass(frozen=True, kw_only=True, repr=False)
class EqualAllocation(Budgeted):
    """⌊budget / k⌋ observations of each system, then the largest mean."""

    name = "equal-allocation"
    facts = Facts("empirical", (), "Kim and Nelson (2006)", SPENDS)

    def _plan(self, problem: Problem) -> Plan:
        return fixed_plan(self, problem.k, self._total(problem.k, 1) // problem.k)
