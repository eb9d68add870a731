"""BIZUnknown: Frazier (2014)."""

import math
from dataclasses import dataclass
from typing import Any

from rands_fast.constants.means import sidak
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    INDEPENDENT_NORMAL,
    Facts,
)
from rands_fast.procedures.options import first_stage
from rands_fast.procedures.plan import Plan, Problem, unknown_variance_cap


def paced_biz(procedure: IndifferenceZone, k: int, n0: int, cap: float, **more: Any) -> Plan:
    from rands_kernels.procedures.sequential import biz_unknown as kernel

    c, pcs = sidak(procedure.alpha, k), 1 - procedure.alpha
    return Plan(kernel.advance, lambda: kernel.init(k, n0, procedure.delta, c, pcs), first=k * n0, cap=cap, **more)


@dataclass(frozen=True, kw_only=True, repr=False)
class BIZUnknown(IndifferenceZone):
    """BIZ with sample variances, updated at every stage, and counts kept in proportion to them. Frazier (2014).

    q_i ∝ exp(δ X̄_i Σn_l / ΣS²_l), over the survivors.
    """

    name = "biz-unknown"
    facts = Facts("empirical", INDEPENDENT_NORMAL, "Frazier (2014)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        cap = unknown_variance_cap(problem, math.log(problem.k / self.alpha), self.delta, self.n0)
        return paced_biz(self, problem.k, self.n0, cap)
