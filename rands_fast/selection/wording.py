"""The sentences about a selection's answer that are the same for every goal."""

from collections.abc import Iterator

from rands_fast.goals import Goal
from rands_fast.goals.standing import Standing
from rands_fast.selection.summary import Summary

_LONGEST_HEADLINE = 100


def what_it_did(goal: Goal, summary: Summary) -> str:
    standing = summary.standing
    if standing.is_stopped and not summary.counts.any() and not standing.kept:
        return "was stopped before any call had finished, and has no answer,"
    return goal.words(standing)


def headline(goal: Goal, summary: Summary) -> str:
    """The answer, for somebody who knows no procedure."""
    k = len(summary.counts)
    if (name := goal.sole_answer(summary.standing)) is not None:
        return f"Selected, of {k:,} systems: {name}"
    words = what_it_did(goal, summary).rstrip(",")
    if len(words) > _LONGEST_HEADLINE:
        words = words.partition(" (")[0]  # the table lists them
    return f"Of {k:,} systems, the run {words}"


def about_the_differences(summary: Summary) -> Iterator[str]:
    contrast = summary.contrast
    if contrast is None:
        return
    l = contrast.reference
    own = []
    for measure in contrast.axes:
        means, errors = summary.measures.get(measure.name, (summary.means, summary.errors))
        error = f" (se {errors[l]:.3g})" if errors[l] > 0 else ""
        own.append(f"{measure.name or 'mean'} is {means[l]:.7g}{error}")
    named = " and ".join(measure.name for measure in contrast.axes)
    differences = f"Differences in {named}" if named else "Differences"
    yield (
        f"{differences} are from {summary.standing.names[l]}, whose {' and '.join(own)}, on the replications that the "
        f"two share. Low and high are {contrast.intervals}."
    )


def about_the_bounds(standing: Standing, selected_bound: float, best_bound: float) -> Iterator[str]:
    question = standing.question
    if question.objective in question.exact or len(standing.kept) > 1:
        return
    own, best = ("at most", "below") if question.minimize else ("at least", "above")
    of = " of a system that meets the constraints by their tolerances" if question.rows else ""
    yield (
        f"With that same probability, the selected mean is {own} {selected_bound:.7g} "
        f"and no mean{of} is {best} {best_bound:.7g}."
    )
