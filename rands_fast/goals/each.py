"""A design for each context."""

from typing import Any

import numpy as np

from rands_fast.drawing.picture import ANSWER, OUT, Picture
from rands_fast.goals.each_and_worst import VERDICTS, Grid, InContexts, Shown
from rands_fast.goals.goal import Goal, closeness
from rands_fast.goals.standing import Question
from rands_fast.support.checks import Array, counted
from rands_fast.support.rounding import rounded_up


def _among_the_others(grid: Grid, values: Array) -> Array:
    is_other = np.arange(len(grid.designs))[:, None] != grid.picks
    return np.asarray(np.where(is_other & ~np.isnan(values), values, -np.inf))


def _earned(grid: Grid) -> Array:
    """By each case alone."""
    lower, upper = (grid.low, grid.high) if grid.sign > 0 else (-grid.high, -grid.low)
    own = lower[grid.picks, np.arange(len(grid.cases))]
    return np.asarray(np.maximum(_among_the_others(grid, upper).max(axis=0) - own, 0))


def _picture(grid: Grid, runners_up: Any) -> Picture:
    """Each case's design, and beneath it the runner-up."""
    designs = np.column_stack([grid.picks, runners_up]).ravel()
    cases = np.arange(len(grid.cases)).repeat(2)
    names = [f"{grid.cases[j]}: {grid.designs[i]}" for i, j in zip(designs.tolist(), cases.tolist(), strict=True)]
    kinds = np.tile([ANSWER, OUT], len(grid.cases))
    words = (*VERDICTS[:2], "runner-up", "")
    return Picture(names, kinds, words, range(len(names)), grid.intervals, grid.axis(grid.objective, (designs, cases)))


class Each(InContexts):
    def told(self, contexts: Any, points: int) -> dict[str, Any]:
        return {"weights": contexts.shares, "right": (points, contexts.count)}

    def asks(self, question: Question) -> str:
        return f"{super().asks(question)} in each case"

    def claim(self, standing: Any, earned: float) -> str:
        return f"in every case the selected design {closeness(earned)} the best"

    def so_far(self, leader: str, earned: float) -> str:
        return f"the leaders so far are good to within delta = {rounded_up(earned)}"

    def progress(self, leader: str, earned: float) -> str:
        return f"delta {rounded_up(earned)}"

    def picks_by(self, merits: Array) -> Any:
        return merits.argmax(axis=0)

    def shown(self, grid: Grid) -> Shown:
        cases = np.arange(len(grid.cases))
        runners_up = _among_the_others(grid, grid.merits).argmax(axis=0)
        columns = {
            "case": list(grid.cases),
            "system": grid.picks.tolist(),
            "runner_up": [grid.designs[i] for i in runners_up],
            "count": grid.counts[grid.picks, cases].tolist(),
            "mean": grid.means[grid.picks, cases].tolist(),
            "se": grid.errors[grid.picks, cases].tolist(),
        }
        key = "The count, the mean and its standard error are those of the selected design in that case."
        if grid.has_bounds:
            columns["within"] = _earned(grid).tolist()
            key += " By the guarantee it is 'within' so much of the best there."
        words = f"selected a design for each of {counted(len(cases), 'case')}"
        return Shown(words, "The design for each case", key, columns, cases.tolist(), _picture(grid, runners_up))


EACH: Goal = Each(
    "EACH",
    "the best design in each context",
    "each",
    ("pcs_e", "pcs_min"),
    has_a_leader=False,
    lists_its_answer=True,
    needs_contexts=True,
)
