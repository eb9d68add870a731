"""The best m systems that meet the constraints, or as many as do."""

from rands_fast.goals.best_feasible import BEST_FEASIBLE, BestFeasible
from rands_fast.goals.goal import Goal
from rands_fast.goals.standing import Standing
from rands_fast.goals.top import TOP, Top


class TopFeasible(BestFeasible):
    who = Top.who
    rivals = Top.rivals

    def _selected(self, standing: Standing) -> str:
        return TOP.words(standing)


_OUTCOMES = TOP.outcomes + BEST_FEASIBLE.outcomes
TOP_FEASIBLE: Goal = TopFeasible(
    "TOP_FEASIBLE", "the best m feasible systems", "top_feasible", _OUTCOMES, keeps_a_subset=True
)
