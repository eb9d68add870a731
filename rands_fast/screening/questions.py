"""What a screening is asked."""

from dataclasses import dataclass, field
from typing import Any

from rands_fast import goals
from rands_fast.data.replications import Replications
from rands_fast.screening.by_case import WithinCases
from rands_fast.support.constraints import Constraint

MOST_PAIRED = 50_000


@dataclass(frozen=True)
class Questions:
    objective: str | None = None
    measures: dict[str, Replications] = field(default_factory=dict)  # those of the rows, and those to show
    within_chances: dict[str, Replications] = field(default_factory=dict)  # the measures in each P(...), as read
    goal: goals.Goal = goals.BEST
    minimize: bool = False
    paired: bool = False
    alpha: float = 0.05
    delta: float | None = None
    constraints: tuple[Constraint, ...] = ()
    aims: tuple[Constraint, ...] = ()
    baseline: str | None = None
    ranks: bool = False  # whether the table holds those
    within: WithinCases | None = None
    reading: dict[str, Any] = field(default_factory=dict)

    @property
    def rows(self) -> tuple[Constraint, ...]:
        return self.constraints + self.aims

    @property
    def sign(self) -> float:
        """That makes larger better."""
        return -1.0 if self.minimize or self.ranks else 1.0
