"""UVP: Hong (2006)."""

from dataclasses import dataclass

from rands_fast.constants import large_k as constants
from rands_fast.constants.means import sidak
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import INDEPENDENT_NORMAL, Facts
from rands_fast.procedures.options import first_stage
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class UVP(IndifferenceZone):
    """Sample the survivor with the least n_i/S_i; i leaves when X̄_l - X̄_i > max(0, a (S²_i/n_i + S²_l/n_l) - δ/2).

    It saves observations where variances differ. S² comes from the first stage. Hong (2006).
    """

    name = "uvp"
    facts = Facts("proven", INDEPENDENT_NORMAL, "Hong (2006)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.sequential import uvp as kernel

        k, a = problem.k, constants.uvp_a_delta(sidak(self.alpha, problem.k), self.n0) / self.delta
        return Plan(kernel.advance, lambda: kernel.init(k, self.n0, a, self.delta / 2), first=k * self.n0)
