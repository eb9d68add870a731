"""What every goal has. Its methods are those of a goal that wants the best mean, and others override what differs."""

import importlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rands_fast.drawing import picture
from rands_fast.drawing.picture import Axis
from rands_fast.goals.standing import INFEASIBLE, UNDECIDED, AxisOf, Question, Standing
from rands_fast.support import checks
from rands_fast.support.checks import Array
from rands_fast.support.rounding import rounded_up


class Verdicts(NamedTuple):
    """A word for each of a picture's kinds."""

    answer: str
    open: str
    out: str
    infeasible: str


@dataclass(frozen=True, eq=False, repr=False)
class Goal:
    """What a correct answer is, and how it is worded and shown. Its judge is `assess` in `rands_kernels/goals`."""

    name: str
    value: str  # the answer, in a few words
    judge: str  # that kernel's file
    outcomes: tuple[str, ...] = ()  # that its judge notes, beyond those of every goal
    keeps_a_subset: bool = False
    fewest_systems: int = 2
    has_a_loss: bool = True  # for EOC
    has_an_objective: bool = True
    has_a_leader: bool = True  # whether one system of the answer is the best
    lists_its_answer: bool = False  # whether that is the numbers in `run.answer`, and not a set of systems
    needs_contexts: bool = False

    def kernel(self) -> Any:
        return importlib.import_module(f"rands_kernels.goals.{self.judge}").assess

    def told(self, contexts: Any, points: int) -> dict[str, Any]:
        """The fields of its judge's `Layout`, for a curve of so many points."""
        return {}

    # Its words.

    def asks(self, question: Question) -> str:
        """As in "the smallest cost and wait <= 3"."""
        best = [f"the {question.extreme} {question.objective or 'mean'}"] if self.has_an_objective else []
        return checks.first_few([*best, *question.rows], 8, " and ") or self.value

    def words(self, standing: Standing) -> str:
        """What a procedure did, as in "selected 3"."""
        raise NotImplementedError

    def sole_answer(self, standing: Standing) -> str | None:
        """The name of the one system that is selected, if that is all there is to say."""
        return None if self.keeps_a_subset else next(iter(standing.kept), None)

    def claim(self, standing: Standing, earned: float) -> str:
        """What holds with probability 1 - α, once bounds have earned that δ."""
        return f"the selected system {closeness(earned)} the best"

    def so_far(self, leader: str, earned: float) -> str:
        return f"the leader so far, {leader}, is good to within delta = {rounded_up(earned)}"

    def progress(self, leader: str, earned: float) -> str:
        """The same, for the end of a progress bar."""
        return f"delta {rounded_up(earned)}, leader {leader}"

    def shortlist_claim(self, sought: str) -> str:
        """What a screening promises, where `sought` is such as "the best system"."""
        return f"{sought} is among those kept"

    def shortlist_words(self, standing: Standing, leading: str) -> Iterator[str]:
        """What a screening found, in a sentence or more. `leading` is such as "smallest mean"."""
        yield f"{standing.share} could be the best. The {leading} is that of {standing.names[standing.leader or 0]}."

    # Its verdicts.

    def verdicts(self, standing: Standing) -> Verdicts:
        if standing.is_shortlist:
            return Verdicts("could be the best", "undecided, could be the best", "screened out", "infeasible")
        return Verdicts("selected", "limit not settled", "not selected", "ruled out by a limit")

    def kinds(self, standing: Standing) -> Any:
        """Which of the verdicts each system has."""
        is_undecided = standing.marks == UNDECIDED
        is_open = is_undecided & standing.is_kept if standing.is_shortlist else is_undecided & ~standing.is_kept
        cases = [is_open, standing.is_kept, standing.marks == INFEASIBLE]
        return np.select(cases, [picture.OPEN, picture.ANSWER, picture.INFEASIBLE], picture.OUT)

    # Its order of rows.

    def merits(self, standing: Standing) -> Array:
        """Larger is better."""
        return -standing.means if standing.question.minimize else standing.means

    def looks_right(self, standing: Standing) -> Any:
        """Marks those that could be in the answer if the sample means were true."""
        return np.all(standing.slacks >= 0, axis=0)

    def by_sample_means(self, standing: Standing) -> list[int]:
        """The answer of a run that was stopped with no bounds, the best first. Those kept are its survivors."""
        merits = self.merits(standing)
        hopeful = np.flatnonzero(standing.is_kept & self.looks_right(standing))
        ranked = hopeful[np.argsort(-merits[hopeful], kind="stable")]
        if self.keeps_a_subset and not standing.question.m:
            return list(ranked.tolist())
        return list(ranked[~np.isnan(merits[ranked])][: standing.question.m or 1].tolist())

    def order(self, standing: Standing) -> list[int]:
        """The systems that matter most come first."""
        keys = [~standing.is_kept, *standing.precedence]
        if standing.is_shortlist:
            is_leader = np.arange(len(standing.names)) == standing.leader
            keys = [~is_leader, *keys, standing.marks == INFEASIBLE, ~self.looks_right(standing)]
        return list(np.lexsort([-self.merits(standing), *reversed(keys)]).tolist())

    # Its axes.

    def axes(self, standing: Standing, axis_of: AxisOf, constraint: int) -> tuple[Axis, Axis | None]:
        """The objective; and across, that one of the constraints that are simulated, if there are any."""
        question = standing.question
        simulated = [c for c, row in enumerate(question.rows, 1) if row.measure not in question.exact]
        return axis_of(0), axis_of(simulated[constraint]) if simulated else None

    def line(self, standing: Standing) -> list[int]:
        """The systems that the figure joins."""
        return []

    def pictured(self, standing: Standing, axis_of: AxisOf, intervals: str, constraint: int = 0) -> picture.Picture:
        verdicts = self.kinds(standing), self.verdicts(standing)
        axes = self.axes(standing, axis_of, constraint)
        return picture.Picture(standing.names, *verdicts, self.order(standing), intervals, *axes, self.line(standing))

    def __reduce__(self) -> tuple[Any, ...]:
        return _goal_called, (self.name,)

    def __repr__(self) -> str:
        return f"Goal.{self.name}"


def closeness(earned: float) -> str:
    return f"is within {rounded_up(earned)} of" if earned else "is as good as"


def _goal_called(name: str) -> Any:
    return getattr(importlib.import_module("rands_fast.goals"), name)
