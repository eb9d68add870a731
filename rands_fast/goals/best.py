"""One system."""

from rands_fast.goals.goal import Answer, Goal


def _words(answer: Answer) -> str:
    return f"selected {answer.kept[0]}" if answer.kept else "selected the standard"


BEST = Goal("BEST", "a system with the best mean", "best", _words)
LIKELIEST = Goal("LIKELIEST", "the system that is likeliest to give the best observation", "best", _words)
