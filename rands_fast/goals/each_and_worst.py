"""What the two goals in contexts share. In a real selection the contexts are the cases."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rands_fast.drawing.picture import Axis, Picture
from rands_fast.goals.goal import Goal
from rands_fast.support.checks import Array

VERDICTS = ("selected", "", "not selected", "")


@dataclass(frozen=True)
class Grid:
    """How a real selection stands. Its tables are by design and case, and NaN where there is no observation."""

    designs: Sequence[str]
    cases: Sequence[str]
    objective: str
    sign: float  # -1 to minimise
    counts: Array
    means: Array
    errors: Array
    low: Array
    high: Array
    intervals: str  # what those are
    has_bounds: bool  # whether they are bounds on which a guarantee rests
    picks: Any  # the answer's design in each case

    @property
    def merits(self) -> Array:
        """Larger is better."""
        return np.asarray(np.where(np.isnan(self.means), -np.inf, self.sign * self.means))

    def axis(self, name: str, cells: Any) -> Axis:
        return Axis(name, self.means[cells], self.low[cells], self.high[cells])


class Shown(NamedTuple):
    words: str  # what a procedure did
    heading: str  # of the table, on a page
    key: str  # to its columns
    columns: dict[str, list[Any]]  # "system" has the designs' numbers
    order: list[int]  # of the rows, in a terminal and on a page
    picture: Picture


class InContexts(Goal):
    def picks_by(self, merits: Array) -> Any:
        """The answer's design in each context, if those were the true means."""
        raise NotImplementedError

    def shown(self, grid: Grid) -> Shown:
        raise NotImplementedError
