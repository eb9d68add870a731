"""One system."""

from rands_fast.goals.goal import Goal
from rands_fast.goals.standing import Standing


class Best(Goal):
    def words(self, standing: Standing) -> str:
        if standing.kept:
            return f"selected {standing.kept[0]}"
        return "selected the standard" if standing.has_standard else "selected no system"


BEST: Goal = Best("BEST", "a system with the best mean", "best")
LIKELIEST: Goal = Best("LIKELIEST", "the system that is likeliest to give the best observation", "best")
