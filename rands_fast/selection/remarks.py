"""What a selection says of its own worth: whether its δ settles anything, and what pairing would have saved."""

from collections.abc import Iterator

import numpy as np

from rands_fast.constants import sequences
from rands_fast.procedures.any_time.pairing import Pairable
from rands_fast.procedures.base import terms_of
from rands_fast.selection.contrast import compared_measures
from rands_fast.selection.record import Record
from rands_fast.selection.summary import Summary
from rands_fast.support.rounding import rounded_up

_FEWEST_PAIRS = 60  # of observations, before a correlation is believed
_WORTH_SAYING = 0.6  # a share of the observations


def about_a_wide_delta(record: Record, summary: Summary) -> Iterator[str]:
    """A front's δ is a multiple of each aim's, and settles something as soon as it does so on one."""
    earned = summary.ending.earned
    rows = terms_of(record.procedure).rows
    standing = summary.standing
    widths = []
    for measure in compared_measures(record) if earned and standing.kept else ():
        means = standing.slacks[measure.row - 1] if measure.row else standing.means
        unit = rows[measure.row - 1].tolerance if measure.row else 1.0
        widths.append((unit * (earned or 0.0), float(np.ptp(means[~np.isnan(means)]))))
    if widths and all(delta > spread for delta, spread in widths):
        delta, spread = widths[0]
        yield (
            f"The earned delta, {rounded_up(delta)}, is wider than the spread of the means, {spread:.3g}, so it "
            "settles nothing yet about which system is better."
        )


def _correlation(summary: Summary, name: str, answer: int) -> float:
    """Of the rivals with the answer, pooled, as far as it takes variance out of their differences."""
    of_differences = of_each = 0.0
    n = 0
    for i in range(len(summary.counts)):
        own, answers = summary.pairs.values(name, i, answer)
        if i != answer and len(own) > 1:
            of_differences += len(own) * float(np.var(own - answers))
            of_each += len(own) * float(np.var(own) + np.var(answers))
            n += len(own) - 1
    return 1 - of_differences / of_each if of_each and n >= _FEWEST_PAIRS else 0.0


def about_pairing(record: Record, summary: Summary) -> Iterator[str]:
    """The share is a line through the ratios of docs/methods/pairing.md at k = 100. Fewer systems gain more."""
    procedure = record.procedure
    may_share = record.shares_numbers or record.crn is None  # a selector need not have been told
    measures = compared_measures(record)
    answers = summary.ending.answers
    if not (isinstance(procedure, Pairable) and not procedure.paired and may_share and measures and answers):
        return
    correlation = min(_correlation(summary, measure.name, answers[0]) for measure in measures)
    least = sequences.FIRST * len(record.systems) + _FEWEST_PAIRS
    share = max(0.05 + 2 * (1 - correlation), least / summary.counts.sum())
    if share <= _WORTH_SAYING:
        yield (
            f"The systems move together (correlation {correlation:.2f}). A new run with paired=True (--paired) should "
            f"earn the same delta with roughly {100 * float(f'{share:.1g}'):.0f}% of these observations, or fewer."
        )
