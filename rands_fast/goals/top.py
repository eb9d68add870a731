"""The best m systems, in no order."""

from rands_fast.goals.goal import Goal, closeness
from rands_fast.goals.standing import Standing, listed


class Top(Goal):
    who = "each system kept"
    rivals = "the best that is left out"

    def words(self, standing: Standing) -> str:
        return f"selected the best {len(standing.kept):,} ({listed(standing.kept)})"

    def claim(self, standing: Standing, earned: float) -> str:
        return f"{self.who} {closeness(earned)} {self.rivals}"


TOP: Goal = Top("TOP", "the best m systems", "top", ("subset_size",), keeps_a_subset=True)
