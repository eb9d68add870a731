"""MinimumSwitching: Hong and Nelson (2005)."""

import math
from dataclasses import dataclass

from rands_fast.constants.means import sidak
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    INDEPENDENT_NORMAL,
    Facts,
)
from rands_fast.procedures.options import first_stage
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support import checks


@dataclass(frozen=True, kw_only=True, repr=False)
class MinimumSwitching(IndifferenceZone):
    """A triangular region as in KN, but each system is sampled in at most two unbroken runs. Hong and Nelson (2005).

    After a screen at n0, the leader B gets its largest need, max ⌈a_Bl/λ⌉, at once, with λ = δ/2. Each other system C
    in turn is sampled until |Z_BC| >= max(0, a_BC - λn), where Z is the difference of sums. The loser leaves.
    """

    name = "minimum-switching"
    facts = Facts("proven", INDEPENDENT_NORMAL, "Hong and Nelson (2005)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.sequential import minimum_switching as kernel

        k, n0 = problem.k, self.n0
        checks.whole("k, for MinimumSwitching, whose first screen takes time k²,", k, 2, 100_000)
        scale = (n0 - 1) / (2 * self.delta) * math.expm1(-2 * math.log(2 * sidak(self.alpha, k)) / (n0 - 1))
        return Plan(kernel.advance, lambda: kernel.init(k, n0, scale, self.delta / 2), first=k * n0, memory=8 * k * n0)
