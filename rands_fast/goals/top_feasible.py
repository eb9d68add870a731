"""The best m systems that meet the constraints, or as many as do."""

from rands_fast.goals.best_feasible import BEST_FEASIBLE
from rands_fast.goals.goal import Answer, Goal
from rands_fast.goals.top import TOP


def _words(answer: Answer) -> str:
    return (TOP if answer.kept else BEST_FEASIBLE).words(answer)


_OUTCOMES = TOP.outcomes + BEST_FEASIBLE.outcomes

TOP_FEASIBLE = Goal(
    "TOP_FEASIBLE", "the best m feasible systems", "top_feasible", _words, _OUTCOMES, keeps_a_subset=True
)
