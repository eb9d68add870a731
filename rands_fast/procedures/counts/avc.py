"""AVC: Miller et al. (1998)."""

from dataclasses import dataclass

from rands_fast import goals
from rands_fast.constants import counts
from rands_fast.procedures.counts.shared import Ratio
from rands_fast.procedures.facts import IID, INDEPENDENT, LIKELIEST, Facts
from rands_fast.procedures.options import count, option
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class AVC(Ratio):
    """The system that wins most of all n^k vectors of one observation from each. By default n is BEM's.

    Miller, Nelson and Reilly (1998), who show that it does at least as well as BEM in large samples.
    """

    name = "avc"
    facts = Facts("asymptotic", (IID, INDEPENDENT), "Miller et al. (1998)", LIKELIEST, goals.LIKELIEST)

    n: int | None = option(None, count(1, counts.MOST_TRIALS), "Observations of each system.")

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.counts import avc

        k = problem.k
        n = self.n or counts.bem_size(problem.k, self.alpha, self.theta)
        return Plan(avc.advance, lambda: avc.init(k, n), first=k * n, memory=8 * k * n)
