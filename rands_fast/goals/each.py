"""A design for each context."""

from typing import Any

from rands_fast.goals.goal import Goal, closeness
from rands_fast.goals.standing import Standing, listed


class Each(Goal):
    def told(self, contexts: Any, points: int) -> dict[str, Any]:
        return {"weights": contexts.shares, "right": (points, contexts.count)}

    def words(self, standing: Standing) -> str:
        return f"selected a design for each context ({listed(standing.kept)})"

    def claim(self, standing: Standing, earned: float) -> str:
        return f"in every context the selected design {closeness(earned)} the best"


EACH = Each(
    "EACH",
    "the best design in each context",
    "each",
    ("pcs_e", "pcs_min"),
    has_a_leader=False,
    lists_its_answer=True,
    needs_contexts=True,
)
