"""The best system that meets the constraints, or none."""

from collections.abc import Iterator

import numpy as np

from rands_fast.goals.goal import Goal, Verdicts, closeness
from rands_fast.goals.standing import FEASIBLE, INFEASIBLE, UNDECIDED, Standing, listed


def _is_unconfirmed(standing: Standing) -> bool:
    """Whether the run ended with some systems still in question, and none of its answer cleared."""
    is_decided = np.any(standing.marks[standing.is_kept] == FEASIBLE) or np.all(standing.marks == INFEASIBLE)
    return standing.is_stopped and not is_decided


class BestFeasible(Goal):
    who = "the selected system"
    rivals = "the best"

    def _selected(self, standing: Standing) -> str:
        return f"selected {standing.kept[0]}"

    def words(self, standing: Standing) -> str:
        if not _is_unconfirmed(standing):
            return self._selected(standing) if standing.kept else "found no feasible system"
        likeliest = standing.kept or ([] if standing.leader is None else [standing.names[standing.leader]])
        named = f" (the likeliest: {listed(likeliest)})" if likeliest else ""
        return f"ended before it could tell whether any system is feasible: none confirmed yet{named},"

    def sole_answer(self, standing: Standing) -> str | None:
        return None if _is_unconfirmed(standing) else super().sole_answer(standing)

    def claim(self, standing: Standing, earned: float) -> str:
        question = standing.question
        has_tolerances = any(row.tolerance for row in question.rows if row.measure not in question.exact)
        if not standing.kept:
            return f"no system meets every constraint{' by its tolerance' if has_tolerances else ''}"
        close = f"{closeness(earned)} {self.rivals}"
        if has_tolerances:
            return f"{self.who} breaks no constraint by its tolerance, and {close} of those that meet all by theirs"
        return f"{self.who} is feasible, and {close} of the feasible ones"

    def shortlist_claim(self, sought: str) -> str:
        return f"every mark is right and {super().shortlist_claim(sought.replace('best', 'best feasible'))}"

    def shortlist_words(self, standing: Standing, leading: str) -> Iterator[str]:
        question = standing.question
        found = f"{standing.share} could be the best feasible one."
        if standing.leader is not None:
            leader = standing.names[standing.leader]
            found += f" Of those marked feasible, {leader} has the {question.extreme} {question.objective}."
        yield found
        tally = (f"{np.count_nonzero(standing.marks == mark):,} {mark}" for mark in (FEASIBLE, UNDECIDED, INFEASIBLE))
        yield f"For {' and '.join(map(str, question.rows))}: {', '.join(tally)}."

    def verdicts(self, standing: Standing) -> Verdicts:
        usual = super().verdicts(standing)
        if standing.is_shortlist:
            return usual._replace(answer="feasible, could be the best")
        return usual._replace(answer="likeliest, not confirmed") if _is_unconfirmed(standing) else usual


BEST_FEASIBLE: Goal = BestFeasible(
    "BEST_FEASIBLE", "the best feasible system", "best_feasible", ("unacceptable", "none_feasible")
)
