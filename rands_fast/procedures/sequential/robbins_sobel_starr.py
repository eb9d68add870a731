"""RobbinsSobelStarr: Robbins et al. (1968)."""

from dataclasses import dataclass

from rands_fast.constants.means import bechhofer_h
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    COMMON,
    INDEPENDENT_NORMAL,
    Facts,
)
from rands_fast.procedures.options import first_stage
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class RobbinsSobelStarr(IndifferenceZone):
    """Sample all systems until n >= h²S²(n)/δ², with S² the pooled variance. Valid as δ → 0.

    Robbins, Sobel and Starr (1968); section 6.1 of Kim and Nelson (2006).
    """

    name = "robbins-sobel-starr"
    facts = Facts("asymptotic", (*INDEPENDENT_NORMAL, COMMON), "Robbins et al. (1968)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.sequential import robbins_sobel_starr as kernel

        k, h = problem.k, bechhofer_h(problem.k, self.alpha)
        return Plan(kernel.advance, lambda: kernel.init(k, self.n0, h, self.delta), first=k * self.n0)
