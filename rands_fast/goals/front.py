"""A few systems that stand for the trade-off between several measures."""

from rands_fast.goals.goal import Answer, Goal


def _words(answer: Answer) -> str:
    return f"found a front of {len(answer.kept):,} ({answer.listed()})"


FRONT = Goal("FRONT", "the Pareto front", "front", _words, ("subset_size",), keeps_a_subset=True)
