"""All systems that meet the constraints."""

from rands_fast.goals.goal import Goal
from rands_fast.goals.standing import Standing, listed


class Feasible(Goal):
    def words(self, standing: Standing) -> str:
        kept = standing.kept
        if standing.is_stopped:
            return f"was stopped with {len(kept):,} that look feasible ({listed(kept)})"
        return f"found {len(kept):,} feasible ({listed(kept)})"


_OUTCOMES = ("subset_size", "unacceptable", "none_feasible")
FEASIBLE: Goal = Feasible(
    "FEASIBLE", "the set of feasible systems", "feasible", _OUTCOMES, keeps_a_subset=True, has_an_objective=False
)
