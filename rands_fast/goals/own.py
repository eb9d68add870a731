"""Whatever a user's own judge takes for an answer."""

from rands_fast.goals.goal import Answer, Goal


def _words(answer: Answer) -> str:
    return f"answered {answer.listed()}"


OWN = Goal("OWN", "an answer of its own", "own", _words, fewest_systems=1, has_a_loss=False)
