"""What the procedures of this family share."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from rands_fast import goals
from rands_fast.procedures.base import Procedure, kernel_of
from rands_fast.procedures.facts import Facts
from rands_fast.procedures.options import count, first_stage, option, optional_delta
from rands_fast.procedures.plan import Plan, Problem, require_budget
from rands_fast.support import checks
from rands_fast.support.checks import InputError


def budget_option(default: int | None = None) -> Any:
    return option(
        default, lambda name, value: None if value is None else count(2)(name, value), "Observations to spend in all."
    )


def each_option() -> Any:
    return option(None, count(1), "Or so many for each system.", added_later=True)


def budget_of(procedure: Any, k: int) -> Any:
    """In all. None only for a procedure that may go without."""
    if procedure.budget_each is None:
        return procedure.budget
    return checks.whole("budget_each times k", k * procedure.budget_each, 2, checks.MOST_OBSERVATIONS)


def with_budget(procedure: Any, budget: int) -> Any:
    return replace(procedure, budget=budget, budget_each=None)


def require_one_budget(procedure: Any, is_needed: bool) -> None:
    if procedure.budget and procedure.budget_each:
        raise InputError(f"procedure {procedure.name} takes either budget or budget_each")
    if is_needed and not (procedure.budget or procedure.budget_each):
        raise InputError(f"procedure {procedure.name} needs a value for budget, or budget_each")


@dataclass(frozen=True, kw_only=True, repr=False)
class MayWantSeveral(Procedure):
    m: int | None = option(None, count(1, checks.MOST_SYSTEMS), "How many of the best to select.", added_later=True)

    def _own_facts(self) -> Facts:
        facts = super()._own_facts()
        return replace(facts, goal=goals.TOP) if (self.m or 1) > 1 else facts

    def _wanted(self, k: int) -> int:
        return checks.whole(f"m, with k = {k},", self.m or 1, 1, k - 1)


@dataclass(frozen=True, kw_only=True, repr=False)
class Budgeted(Procedure):
    budget: int | None = budget_option()
    budget_each: int | None = each_option()
    delta: float | None = optional_delta()

    def _total(self, k: int, each: int) -> int:
        """The budget, which must cover so many of each system."""
        require_budget(total := budget_of(self, k), k * each, f"{each} of each of {k} systems")
        return int(total)


def rounds_plan(procedure: Budgeted, problem: Problem, shares: list[Fraction], in_pairs: bool) -> Plan:
    k = problem.k
    budget = budget_of(procedure, problem.k)
    left = [-(-k // 2**r) for r in range(len(shares))]
    each = [share / (n - n % 2 * in_pairs) for share, n in zip(shares, left, strict=True)]
    require_budget(budget, math.ceil(1 / min(each)), "one observation of each contestant in every round")
    kernel = kernel_of(procedure)

    sizes = np.array([math.floor(budget * part) for part in each])
    return Plan(
        kernel.advance,
        lambda: kernel.init(k, sizes, in_pairs, problem.shared),
        first=int(sizes[0]) * (k - k % 2 * in_pairs),
        singly=0,
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class Stepwise(Budgeted):
    """One observation at a time, by a rule that does not look at the budget."""

    n0: int = first_stage(10)

    def _settings(self, problem: Problem) -> tuple[Any, ...]:
        return ()

    def _first_stage(self) -> int:
        return self.n0

    def _kernel(self) -> Any:
        return kernel_of(self)

    def _plan(self, problem: Problem) -> Plan:
        k = problem.k
        n0 = self._first_stage()
        budget = self._total(k, n0)
        settings = self._settings(problem)
        kernel = self._kernel()
        stops = range(k * n0, budget)
        return Plan(kernel.advance, lambda: kernel.init(k, n0, *settings), k * n0, budget=budget, stops=stops)
