"""DudewiczZaino: Dudewicz (1976)."""

from dataclasses import dataclass

from rands_fast.constants.means import dudewicz_dalal_h
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    INDEPENDENT,
    NORMAL,
    Facts,
)
from rands_fast.procedures.options import first_stage
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class DudewiczZaino(IndifferenceZone):
    """Dudewicz and Dalal's sizes, times (1 + ρ̂)/(1 - ρ̂) where the lag-one correlation ρ̂ differs from 0 at the 5% level.

    A heuristic for AR(1)-like output. Dudewicz (1976), section III.
    """

    name = "dudewicz-zaino"
    facts = Facts("empirical", (NORMAL, INDEPENDENT), "Dudewicz (1976)")

    n0: int = first_stage(30, low=4)

    def _plan(self, problem: Problem) -> Plan:
        from scipy.special import stdtrit

        from rands_kernels.procedures.steady_state import dudewicz_zaino as kernel

        k, n0 = problem.k, self.n0
        h, t = dudewicz_dalal_h(k, self.alpha, n0), float(stdtrit(n0 - 3, 0.975))
        return Plan(
            kernel.advance, lambda: kernel.init(k, n0, h, self.delta, t), first=k * n0, memory=8 * k * n0, singly=k * n0
        )
