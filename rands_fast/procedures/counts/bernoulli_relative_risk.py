"""BernoulliRelativeRisk: Kim and Nelson (2006)."""

from dataclasses import dataclass, field

from rands_fast.constants import counts
from rands_fast.procedures.counts.shared import BERNOULLI, Ratio
from rands_fast.procedures.facts import Facts, Promise
from rands_fast.procedures.options import about
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.single_stage.shared import fixed_plan
from rands_fast.support import checks


@dataclass(frozen=True, kw_only=True, repr=False)
class BernoulliRelativeRisk(Ratio):
    """One stage, of the least size whose exact PCS reaches 1 - α at every ratio θ with the best at `floor` or above.

    When smaller is better, a success is a 0.
    """

    name = "bernoulli-relative-risk"
    facts = Facts(
        "proven",
        BERNOULLI,
        "Kim and Nelson (2006)",
        Promise(
            "pcs",
            "select",
            "the best system with probability at least {pcs} if its probability of success is at least {floor} "
            "and {theta} times any other's",
        ),
    )

    floor: float = field(
        metadata=about(checks.probability, "A lower limit on the best system's probability of success.")
    )

    def _plan(self, problem: Problem) -> Plan:
        return fixed_plan(self, problem.k, counts.relative_risk_size(problem.k, self.alpha, self.theta, self.floor))
