"""The best m systems, in no order."""

from rands_fast.goals.goal import Answer, Goal


def _words(answer: Answer) -> str:
    return f"selected the best {len(answer.kept):,} ({answer.listed()})"


TOP = Goal("TOP", "the best m systems", "top", _words, ("subset_size",), keeps_a_subset=True)
