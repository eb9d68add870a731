"""What every goal has."""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rands_fast.support import checks


class Answer(NamedTuple):
    kept: Sequence[Any]  # empty if there is none
    is_truncated: bool

    def listed(self) -> str:
        few = 6 if sum(len(str(each)) for each in self.kept[:6]) <= 120 else 3
        return checks.first_few(self.kept, few, "; ") or "none"


@dataclass(frozen=True, eq=False)
class Goal:
    """What a correct answer is. Its judge is the kernel `assess` in `rands_kernels/goals`."""

    name: str
    value: str  # the answer, in a few words
    judge: str  # that kernel's file
    words: Callable[[Answer], str]  # what a procedure did, as in "selected 3"
    outcomes: tuple[str, ...] = ()  # that its judge notes, beyond those of every goal
    keeps_a_subset: bool = False
    fewest_systems: int = 2
    has_a_loss: bool = True  # for EOC

    def kernel(self) -> Any:
        return importlib.import_module(f"rands_kernels.goals.{self.judge}").assess

    def __reduce__(self) -> tuple[Any, ...]:
        return _goal_called, (self.name,)

    def __repr__(self) -> str:
        return f"Goal.{self.name}"


def _goal_called(name: str) -> Any:
    return getattr(importlib.import_module("rands_fast.goals"), name)
