"""All systems that meet the constraints."""

from rands_fast.goals.goal import Answer, Goal


def _words(answer: Answer) -> str:
    if answer.is_truncated:
        return f"was stopped with {len(answer.kept):,} that look feasible ({answer.listed()})"
    return f"found {len(answer.kept):,} feasible ({answer.listed()})"


_OUTCOMES = ("subset_size", "unacceptable", "none_feasible")
FEASIBLE = Goal("FEASIBLE", "the set of feasible systems", "feasible", _words, _OUTCOMES, keeps_a_subset=True)
