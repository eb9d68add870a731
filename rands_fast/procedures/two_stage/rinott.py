"""Rinott: Rinott (1978)."""

from dataclasses import dataclass

from rands_fast.constants.means import rinott_h
from rands_fast.procedures.base import IndifferenceZone, kernel_of
from rands_fast.procedures.facts import INDEPENDENT_NORMAL, Facts
from rands_fast.procedures.options import first_stage
from rands_fast.procedures.plan import Plan, Problem


def rinott_plan(procedure: IndifferenceZone, k: int, n0: int, h: float) -> Plan:
    rinott = kernel_of(procedure)
    delta = procedure.delta

    return Plan(
        rinott.advance, lambda: rinott.init(k, n0, h, delta), first=k * n0, outcomes=("mcb_coverage",), singly=k * n0
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class Rinott(IndifferenceZone):
    """N_i = max(n0, ⌈h²S²_i/δ²⌉), then the largest mean, with MCB intervals of half-width δ. Rinott (1978)."""

    name = "rinott"
    facts = Facts("proven", INDEPENDENT_NORMAL, "Rinott (1978)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        return rinott_plan(self, problem.k, self.n0, rinott_h(problem.k, self.alpha, self.n0))
