"""DudewiczDalal: Dudewicz and Dalal (1975)."""

from dataclasses import dataclass

from rands_fast.constants.means import dudewicz_dalal_h
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    INDEPENDENT_NORMAL,
    Facts,
)
from rands_fast.procedures.options import first_stage
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class DudewiczDalal(IndifferenceZone):
    """N_i = max(n0 + 1, ⌈h²S²_i/δ²⌉), then the largest weighted mean. Its PCS under slippage is exactly 1 - α.

    Dudewicz and Dalal (1975).
    """

    name = "dudewicz-dalal"
    facts = Facts("proven", INDEPENDENT_NORMAL, "Dudewicz and Dalal (1975)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.two_stage import dudewicz_dalal as kernel

        k = problem.k
        h = dudewicz_dalal_h(problem.k, self.alpha, self.n0)
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, self.n0, h, self.delta),
            first=k * self.n0,
            outcomes=("mcb_coverage",),
            singly=k * self.n0,
        )
