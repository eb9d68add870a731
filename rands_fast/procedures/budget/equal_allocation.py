"""EqualAllocation: Kim and Nelson (2006)."""

from dataclasses import dataclass, replace
from typing import Any

from rands_fast.procedures.budget.shared import Budgeted, MayWantSeveral
from rands_fast.procedures.facts import (
    SPENDS,
    Facts,
)
from rands_fast.procedures.goal_option import goal_option, with_goal
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support.checks import InputError


@dataclass(frozen=True, kw_only=True, repr=False)
class EqualAllocation(MayWantSeveral, Budgeted):
    """⌊budget / k⌋ observations of each system, then the largest mean, or the largest `m`.

    In contexts it answers by the sample means, for the `goal` "each" unless another is given.
    """

    name = "equal-allocation"
    facts = Facts("empirical", (), "Kim and Nelson (2006)", SPENDS)

    goal: str | None = goal_option(None, added_later=True)

    def _own_facts(self) -> Facts:
        if self.goal and (self.m or 1) > 1:
            raise InputError("in contexts, EqualAllocation selects one design, so it takes no m")
        return with_goal(super()._own_facts(), self.goal) if self.goal else super()._own_facts()

    def _in_contexts(self) -> "EqualAllocation":
        return replace(self, goal=self.goal or "each")

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.budget import equal_allocation as plain
        from rands_kernels.procedures.contexts import equal_allocation as by_cell

        k = problem.k
        budget = self._total(problem.k, 1)
        kernel: Any = by_cell if problem.contexts else plain
        settings = (problem.contexts.count, self.goal == "each") if problem.contexts else (self._wanted(k),)
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, *settings),
            budget - budget % k,
            budget=budget,
            stops=range(k, budget),
            singly=0,
        )
