"""KnowledgeGradient: Frazier et al. (2008)."""

from dataclasses import dataclass

from rands_fast.procedures.budget.shared import Budgeted
from rands_fast.procedures.facts import (
    IID,
    INDEPENDENT,
    NORMAL,
    SPENDS,
    Facts,
)
from rands_fast.procedures.options import first_stage
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class KnowledgeGradient(Budgeted):
    """Each observation goes where it most raises the expected largest mean, by the sample variances so far.

    Frazier, Powell and Dayanik (2008).
    It samples the largest σ̃ (ζΦ(ζ) + φ(ζ)), with σ̃ = s_i/√(n_i(n_i + 1)) and
    ζ = -|X̄_i - the best other mean|/σ̃.
    """

    name = "knowledge-gradient"
    facts = Facts("empirical", (NORMAL, IID, INDEPENDENT), "Frazier et al. (2008)", SPENDS)

    n0: int = first_stage(10)

    def _plan(self, problem: Problem) -> Plan:
        budget = self._total(problem.k, self.n0)
        from rands_kernels.procedures.budget import knowledge_gradient as kernel

        return Plan(kernel.advance, lambda: kernel.init(problem.k, self.n0, budget), first=problem.k * self.n0)
