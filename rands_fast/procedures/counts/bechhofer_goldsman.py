"""BechhoferGoldsman: Bechhofer and Goldsman (1986)."""

from dataclasses import dataclass, replace

from rands_fast import goals
from rands_fast.constants import counts
from rands_fast.procedures.counts.shared import Ratio
from rands_fast.procedures.facts import (
    IID,
    LIKELIEST,
    Facts,
)
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class BechhoferGoldsman(Ratio):
    """Trials until Σ θ^-(y_leader - y_i) <= α/(1 - α), or the leader cannot be caught, or a truncation point.

    The truncation point is the least that keeps 1 - α. Where the exact search for it is too large, the rule runs
    untruncated, which also keeps 1 - α, and the result says so. Bechhofer and Goldsman (1986).
    """

    name = "bechhofer-goldsman"
    facts = Facts("proven", (IID,), "Bechhofer and Goldsman (1986)", LIKELIEST, goals.LIKELIEST)

    def _plan(self, problem: Problem) -> Plan:
        last = counts.truncation_point(problem.k, self.alpha, self.theta)
        note = f"At most {last:,} trials." if last else "No truncation point was found, so the rule runs untruncated."
        return replace(self._walk(problem.k, True, last), notes=(note,))
