"""FixedBudgetKnockout: Hong et al. (2022)."""

from dataclasses import dataclass
from fractions import Fraction

from rands_fast.procedures.budget.shared import Budgeted, rounds_plan
from rands_fast.procedures.facts import (
    SPENDS,
    Facts,
)
from rands_fast.procedures.options import option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support import checks


@dataclass(frozen=True, kw_only=True, repr=False)
class FixedBudgetKnockout(Budgeted):
    """Pairs are drawn by lot, and round r has the share r ((φ - 1)/φ)^r / (φ (φ - 1)) of the budget.

    The larger mean of that round's observations goes on. The shares add up to 1 only over endless rounds, so at small
    k much of the budget is not spent. Hong, Jiang and Zhong (2022).
    """

    name = "fixed-budget-knockout"
    facts = Facts("empirical", (), "Hong et al. (2022)", SPENDS)

    decay: float = option(3.0, lambda name, value: checks.real(name, value, 2, 100), "The paper's phi.")

    def _plan(self, problem: Problem) -> Plan:
        phi, rounds = Fraction(self.decay), range(1, (problem.k - 1).bit_length() + 1)
        return rounds_plan(self, problem, [r * (1 - 1 / phi) ** r / (phi * (phi - 1)) for r in rounds], in_pairs=True)
