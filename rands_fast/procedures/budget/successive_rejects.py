"""SuccessiveRejects: Audibert et al. (2010)."""

import math
from dataclasses import dataclass

import numpy as np

from rands_fast.procedures.base import kernel_of
from rands_fast.procedures.budget.shared import Budgeted, budget_of
from rands_fast.procedures.facts import SPENDS, Facts
from rands_fast.procedures.plan import Plan, Problem, require_budget

_ROUNDING = 1 - 1e-15  # so that a size which is whole is not rounded up


@dataclass(frozen=True, kw_only=True, repr=False)
class SuccessiveRejects(Budgeted):
    """k - 1 phases, after each of which the survivor with the least mean leaves.

    With budget T and L = 1/2 + 1/2 + 1/3 + ... + 1/k, phase j brings each survivor to ⌈(T - k)/(L(k + 1 - j))⌉
    observations. That spends at most T, and at least T - k. Audibert, Bubeck and Munos (2010).
    """

    name = "successive-rejects"
    facts = Facts("empirical", (), "Audibert et al. (2010)", SPENDS)

    def _plan(self, problem: Problem) -> Plan:
        k = problem.k
        budget = budget_of(self, k)
        require_budget(budget, k + 1, f"its first phase to sample each of {k} systems")
        contenders = np.arange(k, 1, -1)
        log_bar = 0.5 + math.fsum(1 / contenders)
        by_phase = np.ceil((budget - k) / (log_bar * contenders) * _ROUNDING).astype(np.int64)
        sizes, phases = np.unique(by_phase, return_counts=True)
        kept = k - np.cumsum(phases)
        kernel = kernel_of(self)
        return Plan(kernel.advance, lambda: kernel.init(k, sizes, kept), first=k * int(sizes[0]), singly=0)
