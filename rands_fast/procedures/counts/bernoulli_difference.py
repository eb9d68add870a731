"""BernoulliDifference: Kim and Nelson (2006)."""

from dataclasses import dataclass, field

from rands_fast.constants import counts
from rands_fast.procedures.base import Procedure
from rands_fast.procedures.counts.shared import BERNOULLI
from rands_fast.procedures.facts import Facts
from rands_fast.procedures.options import about
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.single_stage.shared import fixed_plan
from rands_fast.support import checks


@dataclass(frozen=True, kw_only=True, repr=False)
class BernoulliDifference(Procedure):
    """One stage, of the least size whose exact PCS reaches 1 - α at every pair of probabilities δ apart."""

    name = "bernoulli-difference"
    facts = Facts("proven", BERNOULLI, "Kim and Nelson (2006)")

    delta: float = field(metadata=about(checks.probability, "Indifference zone: the least difference worth detecting."))

    def _plan(self, problem: Problem) -> Plan:
        return fixed_plan(self, problem.k, counts.difference_size(problem.k, self.alpha, self.delta))
