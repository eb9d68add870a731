"""BernoulliWalk: Kim and Nelson (2006)."""

from dataclasses import dataclass

from rands_fast.procedures.counts.shared import BERNOULLI, Ratio
from rands_fast.procedures.facts import Facts, Promise
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class BernoulliWalk(Ratio):
    """Sample all systems until Σ θ^-(y_leader - y_i) <= α/(1 - α) on their counts of successes.

    At k = 2 this is the random walk of section 7.3 of Kim and Nelson (2006).
    """

    name = "bernoulli-walk"
    facts = Facts(
        "proven",
        BERNOULLI,
        "Kim and Nelson (2006)",
        Promise(
            "pcs", "select", "the best system with probability at least {pcs} if its odds are {theta} times any other's"
        ),
    )

    def _plan(self, problem: Problem) -> Plan:
        return self._walk(problem.k, False, None)
