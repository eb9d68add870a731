"""How a real selection or a screening stands, in the one form that every goal reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rands_fast.drawing.picture import Axis
from rands_fast.support import checks
from rands_fast.support.checks import Array
from rands_fast.support.constraints import Constraint

FEASIBLE, INFEASIBLE, UNDECIDED = "feasible", "infeasible", "undecided"
"""The marks that constraints give a system."""


class Question(NamedTuple):
    objective: str | None
    minimize: bool
    rows: tuple[Constraint, ...]  # the constraints, or the aims
    exact: frozenset[str] = frozenset()  # the measures that need no run
    m: int | None = None  # how many of the best are wanted

    @property
    def extreme(self) -> str:
        return "smallest" if self.minimize else "largest"


@dataclass(frozen=True)
class Standing:
    """Arrays are by system."""

    question: Question
    names: Sequence[str]
    means: Array  # of the objective
    slacks: Array  # by row and system: how far each mean is on the right side of its limit, or along its aim
    is_kept: Any
    marks: Any  # empty texts if no constraint gave any
    precedence: tuple[Any, ...] = ()  # keys that order the systems before their means do, the lowest first
    is_shortlist: bool = False  # whether those kept could be the answer, as in a screening, rather than are
    leader: int | None = None  # the likeliest to be the answer, where that is not settled
    is_stopped: bool = False  # before the procedure was done, or had bounds on an answer
    has_standard: bool = False
    own: Any = None  # the answer for a user's own judge

    @property
    def kept(self) -> list[str]:
        return [self.names[i] for i in np.flatnonzero(self.is_kept).tolist()]

    @property
    def share(self) -> str:
        return f"{np.count_nonzero(self.is_kept):,} of {len(self.names):,} systems"


AxisOf = Callable[[int], Axis]
"""The objective's for 0, and from 1 each row's."""


def listed(items: Sequence[Any]) -> str:
    few = 6 if sum(len(str(each)) for each in items[:6]) <= 120 else 3
    return checks.first_few(items, few, "; ") or "none"
