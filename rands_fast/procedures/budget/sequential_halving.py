"""SequentialHalving: Karnin et al. (2013)."""

from dataclasses import dataclass
from fractions import Fraction

from rands_fast.procedures.budget.shared import Budgeted, rounds_plan
from rands_fast.procedures.facts import (
    SPENDS,
    Facts,
)
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class SequentialHalving(Budgeted):
    """⌈log₂ k⌉ rounds of equal budget. The better half, rounded up, by that round's means, goes on.

    Karnin, Koren and Somekh (2013).
    """

    name = "sequential-halving"
    facts = Facts("empirical", (), "Karnin et al. (2013)", SPENDS)

    def _plan(self, problem: Problem) -> Plan:
        rounds = (problem.k - 1).bit_length()
        return rounds_plan(self, problem, [Fraction(1, rounds)] * rounds, in_pairs=False)
