"""OCBA: Chen et al. (2000)."""

from dataclasses import dataclass

from rands_fast.procedures.base import kernel_of
from rands_fast.procedures.budget.shared import Budgeted
from rands_fast.procedures.facts import IID, INDEPENDENT, NORMAL, SPENDS, Facts
from rands_fast.procedures.options import count, first_stage, option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.variances import MayKnowVariances


@dataclass(frozen=True, kw_only=True, repr=False)
class OCBA(MayKnowVariances, Budgeted):
    """Optimal computing budget allocation: N_i ∝ (s_i/d_i)² and N_b = s_b √Σ(N_i/s_i)², in increments.

    It spends the budget exactly. Chen, Chen and Yücesan (2000).
    """

    name = "ocba"
    facts = Facts("empirical", (NORMAL, IID, INDEPENDENT), "Chen et al. (2000)", SPENDS)

    n0: int = first_stage(10)
    increment: int | None = option(None, count(1), "Observations allocated at each step; default k, and at least 10.")

    def _sizes(self, k: int) -> tuple[int, ...]:
        return self.n0, self.increment or max(k, 10)

    def _plan(self, problem: Problem) -> Plan:
        k = problem.k
        sizes = self._sizes(problem.k)
        budget = self._total(problem.k, self.n0)
        kernel = kernel_of(self)
        stops = range(k * self.n0, budget, sizes[1])
        known = {"knows_variances": bool(self._source(problem))}
        return Plan(kernel.advance, lambda: kernel.init(k, *sizes, **known), k * self.n0, budget=budget, stops=stops)
