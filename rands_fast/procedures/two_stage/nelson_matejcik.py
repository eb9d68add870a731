"""NelsonMatejcik: Nelson and Matejcik (1995)."""

from dataclasses import dataclass

from rands_fast.constants.means import t_quantile
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    IID,
    NORMAL,
    SPHERICITY,
    Facts,
)
from rands_fast.procedures.options import first_stage
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class NelsonMatejcik(IndifferenceZone):
    """N = max(n0, ⌈g²S²/δ²⌉) for all systems, where S² estimates the variance of a difference under CRN.

    Nelson and Matejcik (1995).
    """

    name = "nelson-matejcik"
    facts = Facts("proven", (NORMAL, IID, SPHERICITY), "Nelson and Matejcik (1995)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.two_stage import nelson_matejcik as kernel

        k = problem.k
        n0 = self.n0
        g = max(t_quantile(k - 1, self.alpha, (k - 1) * (n0 - 1)), 0.0)
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, n0, g, self.delta),
            k * n0,
            memory=8 * k * n0,
            outcomes=("mcb_coverage",),
            singly=k * n0,
        )
