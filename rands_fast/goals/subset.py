"""Any number of systems, among them the best."""

from rands_fast.goals.goal import Answer, Goal


def _words(answer: Answer) -> str:
    return f"kept {len(answer.kept):,} that could be the best ({answer.listed()})"


SUBSET = Goal("SUBSET", "a subset that holds a best system", "subset", _words, ("subset_size",), keeps_a_subset=True)
