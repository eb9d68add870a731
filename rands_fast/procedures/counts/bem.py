"""BEM: Bechhofer et al. (1959)."""

from dataclasses import dataclass

from rands_fast import goals
from rands_fast.constants import counts
from rands_fast.procedures.counts.shared import Ratio
from rands_fast.procedures.facts import IID, LIKELIEST, Facts
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class BEM(Ratio):
    """The system that wins most of n trials, where a trial is one observation of each. REP counts kn.

    Bechhofer, Elmaghraby and Morse (1959).
    """

    name = "bem"
    facts = Facts("proven", (IID,), "Bechhofer et al. (1959)", LIKELIEST, goals.LIKELIEST)

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.counts import bem as kernel

        k = problem.k
        n = counts.bem_size(problem.k, self.alpha, self.theta)
        return Plan(kernel.advance, lambda: kernel.init(k, True, 0.0, 0.0, n), first=k * n)
