"""Pei et al. (2022)."""

from dataclasses import dataclass, replace

from rands_fast import goals
from rands_fast.constants import large_k as constants
from rands_fast.procedures.base import Procedure
from rands_fast.procedures.budget.shared import budget_of, budget_option, each_option
from rands_fast.procedures.facts import IID, INDEPENDENT, NORMAL, Facts, Promise, Terms
from rands_fast.procedures.options import count, first_stage, option, optional_delta
from rands_fast.procedures.plan import Plan, Problem, require_budget
from rands_fast.procedures.sequential.iz_free import MOST_EACH, NO_LIMIT, UNITS_MATTER, limit_text, most_each_option
from rands_fast.support import checks

_TRUST_IN_BIPASS = "Do not trust it on few systems whose variances differ widely: a noisy rival's luck drops the best."


@dataclass(frozen=True, kw_only=True, repr=False)
class BiPASS(Procedure):
    """With t = n/S²_i from the first stage, i leaves when t (μ̂ - X̄_i) >= g(t), where μ̂ is the survivors' average.

    It keeps a subset, and ends at `budget` or at `subset_size`. g is IZFree's, with a constant c that does not grow
    with k: 8.6 at α = 0.05 and n0 = 10 as published, and as cautious elsewhere. A run is correct if a best system is
    kept. Pei, Nelson and Hunter (2022).
    """

    name = "bi-pass"
    facts = Facts(
        "empirical",
        (NORMAL, IID, INDEPENDENT),
        "Pei et al. (2022)",
        Promise("pcs", "keep", "each best system with probability at least {pcs}"),
        goals.SUBSET,
    )

    budget: int | None = budget_option()
    budget_each: int | None = each_option()
    subset_size: int = option(1, count(1, checks.MOST_SYSTEMS), "Stop once no more than so many survive.")
    n0: int = first_stage(10)
    batch_size: int = option(10, count(1, 10**6), "Observations in a batch.")
    c: float | None = option(None, checks.positive, "The boundary's constant; by default from alpha and n0.")
    delta: float | None = optional_delta()
    most_each: int | None = most_each_option()

    def _terms(self) -> Terms:
        return replace(super()._terms(), needs_budget=False)

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.large_k import bi_pass as kernel

        budget = budget_of(self, problem.k)
        k = problem.k
        c = self.c or constants.bipass_c(self.alpha, self.n0)
        if budget:
            require_budget(budget, k * self.n0, f"{self.n0} of each of {k} systems")
        ends = budget or NO_LIMIT, self.subset_size, self.most_each or (NO_LIMIT if budget else MOST_EACH)
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, self.n0, c, self.batch_size, *ends),
            k * self.n0,
            limit=limit_text(ends[2]),
            notes=(UNITS_MATTER, _TRUST_IN_BIPASS),
        )
