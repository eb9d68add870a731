"""BIZ: Frazier (2014)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.constants.means import sidak
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    COMMON,
    INDEPENDENT_NORMAL,
    KNOWN,
    Facts,
)
from rands_fast.procedures.options import known_variances
from rands_fast.procedures.plan import Plan, Problem, open_ended_cap
from rands_fast.procedures.sequential.biz_unknown import paced_biz


@dataclass(frozen=True, kw_only=True, repr=False)
class BIZ(IndifferenceZone):
    """The Bayes-inspired indifference-zone procedure, with known variances. Frazier (2014).

    With q_i ∝ exp(δS_i/σ²), drop the least while min q <= 1 - (1 - α)^(1/(k-1)), and stop when max q reaches a target
    that starts at 1 - α. With unequal variances, counts are kept in proportion to them and the guarantee is empirical.
    """

    name = "biz"
    facts = Facts("proven", (*INDEPENDENT_NORMAL, KNOWN, COMMON), "Frazier (2014)")

    variances: Any = known_variances()

    def _plan(self, problem: Problem) -> Plan:
        k, known = problem.k, problem.known
        cap = open_ended_cap(k, math.log(k / self.alpha), known, self.delta)
        if np.ptp(known) or not known.any():
            note = "The variances differ, so counts are kept in proportion to them."
            return paced_biz(self, k, 1, cap, **({"guarantee": "empirical", "notes": (note,)} if known.any() else {}))
        from rands_kernels.procedures.sequential import biz

        rate = self.delta / float(known[0])
        return Plan(biz.advance, lambda: biz.init(k, rate, sidak(self.alpha, k), 1 - self.alpha), first=k, cap=cap)
