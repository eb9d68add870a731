"""What the procedures of this family share."""

from dataclasses import dataclass
from typing import Any

from rands_fast import goals
from rands_fast.procedures.budget.shared import Stepwise
from rands_fast.procedures.facts import INDEPENDENT_NORMAL, SPENDS, Facts
from rands_fast.procedures.plan import Problem
from rands_fast.procedures.variances import MayKnowVariances
from rands_fast.support.contexts import Layout


def contexts_of(problem: Problem) -> Layout:
    """`Setup` has seen to it that a goal which needs them has them."""
    assert problem.contexts is not None
    return problem.contexts


def spending(source: str) -> Facts:
    return Facts("empirical", INDEPENDENT_NORMAL, source, SPENDS, goals.EACH)


@dataclass(frozen=True, kw_only=True, repr=False)
class StepwiseInContexts(MayKnowVariances, Stepwise):
    def _settings(self, problem: Problem) -> tuple[Any, ...]:
        return self._source(problem), contexts_of(problem).count
