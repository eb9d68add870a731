"""The best system that meets the constraints, or none."""

from rands_fast.goals.goal import Answer, Goal


def _words(answer: Answer) -> str:
    if answer.kept:
        return f"selected {answer.kept[0]}"
    if answer.is_truncated:
        return "was stopped before it could tell whether any system is feasible,"
    return "found no feasible system"


_OUTCOMES = ("unacceptable", "none_feasible")
BEST_FEASIBLE = Goal("BEST_FEASIBLE", "the best feasible system", "best_feasible", _words, _OUTCOMES)
