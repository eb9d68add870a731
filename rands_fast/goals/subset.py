"""Any number of systems, among them the best."""

from rands_fast.goals.goal import Goal
from rands_fast.goals.standing import Standing, listed


class Subset(Goal):
    def words(self, standing: Standing) -> str:
        return f"kept {len(standing.kept):,} that could be the best ({listed(standing.kept)})"


SUBSET: Goal = Subset("SUBSET", "a subset that holds a best system", "subset", ("subset_size",), keeps_a_subset=True)
