"""The design whose worst mean over the contexts is the best."""

from typing import Any

import numpy as np

from rands_fast.drawing.picture import ANSWER, OUT, Axis, Picture
from rands_fast.goals.each_and_worst import VERDICTS, Grid, InContexts, Shown
from rands_fast.goals.goal import Goal, closeness
from rands_fast.goals.standing import Question
from rands_fast.support.checks import Array, counted


def _axis(grid: Grid, worst: Any) -> Axis:
    """Bounds on a worst mean are the worst of the bounds, in whichever cases those are."""
    axis = grid.axis(f"{grid.objective} in the worst case", worst)
    if not grid.has_bounds:
        return axis
    low, high = (grid.sign * (grid.sign * side).min(axis=1) for side in (grid.low, grid.high))
    return Axis(axis.name, axis.means, low, high)


class Worst(InContexts):
    def told(self, contexts: Any, points: int) -> dict[str, Any]:
        return {"weights": contexts.shares}

    def asks(self, question: Question) -> str:
        return f"{super().asks(question)} in a design's worst case"

    def claim(self, standing: Any, earned: float) -> str:
        return f"the selected design at its worst {closeness(earned)} any other at its worst"

    def picks_by(self, merits: Array) -> Any:
        return np.full(merits.shape[1], merits.min(axis=1).argmax())

    def shown(self, grid: Grid) -> Shown:
        designs = np.arange(len(grid.designs))
        is_kept = designs == grid.picks[0]
        cases = grid.merits.argmin(axis=1)
        axis = _axis(grid, (designs, cases))
        columns = {
            "system": designs.tolist(),
            "worst_case": [grid.cases[j] if grid.counts[i, j] else "" for i, j in enumerate(cases)],
            "count": grid.counts.sum(axis=1).tolist(),
            "mean": axis.means.tolist(),
            "low": axis.low.tolist(),
            "high": axis.high.tolist(),
            "kept": is_kept.tolist(),
        }
        order = np.lexsort([-grid.merits.min(axis=1), ~is_kept]).tolist()
        picture = Picture(grid.designs, np.where(is_kept, ANSWER, OUT), VERDICTS, order, grid.intervals, axis)
        words = f"selected {grid.designs[order[0]]} as the best at its worst in {counted(len(grid.cases), 'case')}"
        key = (
            "The count is over all cases, and the mean is in the case that looks worst. "
            f"Low and high are {grid.intervals}."
        )
        return Shown(words, "Each design at its worst", key, columns, order, picture)


WORST: Goal = Worst(
    "WORST", "the design that is best at its worst", "worst", lists_its_answer=True, needs_contexts=True
)
