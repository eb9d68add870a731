"""What a screening says that it found."""

from collections.abc import Iterator

from rands_fast.screening.summary import Summary
from rands_fast.support.checks import counted


def findings(summary: Summary, is_void: bool) -> Iterator[str]:
    """The first is the answer. `is_void` says whether its guarantee is."""
    asked = summary.asked
    leading = "best mean rank" if asked.ranks else f"{summary.standing.question.extreme} mean"
    yield from asked.goal.shortlist_words(summary.standing, leading)
    if asked.within:
        yield (
            f"'cases kept' counts where a system could be the best, of the {counted(len(asked.within.cases), 'case')} "
            f"in which all have 2 runs or more. Each case is screened alone, unpaired, at level {1 - asked.alpha:g}."
        )
    if summary.versus_baseline:
        tally = ", ".join(f"{summary.versus_baseline.count(w):,} {w}" for w in ("better", "worse", "undecided"))
        claim = (
            f" The intervals hold together with probability {1 - asked.alpha:g}. That claim and the guarantee "
            f"are separate: both hold with at least {1 - 2 * asked.alpha:g}."
        )
        yield f"Against {asked.baseline}: {tally}.{'' if is_void else claim}"


def about_the_plan(summary: Summary) -> Iterator[str]:
    if summary.clean_up is None:
        return
    more, passing = summary.clean_up
    alpha = summary.asked.alpha
    if passing == 1:
        yield f"No more replications are needed: only one system passes at level {1 - alpha / 2:g}."
        return
    yield (
        f"With {counted(sum(more.tolist()), 'more replication')}, the best overall mean among the {passing:,} systems "
        f"that pass at level {1 - alpha / 2:g} is the best system with probability at least {1 - alpha:g}, "
        f"if that leads by {summary.asked.delta:g} or more."
    )
