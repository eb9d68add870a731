"""The design whose least mean over the contexts is the greatest."""

from typing import Any

from rands_fast.goals.goal import Goal, closeness
from rands_fast.goals.standing import Standing, listed


class Worst(Goal):
    def told(self, contexts: Any, points: int) -> dict[str, Any]:
        return {"weights": contexts.shares}

    def words(self, standing: Standing) -> str:
        return f"selected the design that is best at its worst ({listed(standing.kept)})"

    def claim(self, standing: Standing, earned: float) -> str:
        return f"the selected design at its worst {closeness(earned)} any other at its worst"


WORST = Worst("WORST", "the design that is best at its worst", "worst", lists_its_answer=True, needs_contexts=True)
