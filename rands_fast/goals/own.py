"""Whatever a user's own judge takes for an answer."""

import numpy as np

from rands_fast.goals.goal import Goal
from rands_fast.goals.standing import Standing, listed


class Own(Goal):
    def words(self, standing: Standing) -> str:
        return f"answered {listed([] if standing.own is None else np.atleast_1d(standing.own).tolist())}"

    def by_sample_means(self, standing: Standing) -> list[int]:
        return []


OWN: Goal = Own(
    "OWN",
    "an answer of its own",
    "own",
    fewest_systems=1,
    has_a_loss=False,
    lists_its_answer=True,
    has_an_objective=False,
    has_a_leader=False,
)
