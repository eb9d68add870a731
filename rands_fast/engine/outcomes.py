"""The one table of what is estimated. Tallies, results, comparisons, studies, JSON and figures all go by it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.engine import estimates
from rands_fast.engine.estimates import Estimate
from rands_fast.engine.tally import Moments
from rands_fast.support.checks import Array

Pair = tuple[Moments, ...]
"""The sums of one procedure's values less another's."""


@dataclass(frozen=True)
class Amount:
    """How the values of an outcome are summed, estimated and compared. These are any real numbers."""

    def sum(self, values: Array) -> Any:
        return Moments.with_cubes(values)

    def estimate(self, total: Any, n: int, worst: float) -> Estimate:
        """`worst` is the largest loss that there can be."""
        return estimates.mean(total, n)

    def pair(self, differences: Array) -> Pair:
        return (self.sum(differences),)

    def turned(self, pair: Pair) -> Pair:
        return (-pair[0],)

    def difference(self, pair: Pair, n: int, unseen: float) -> Estimate:
        return estimates.mean(pair[0], n)


class Count(Amount):
    def sum(self, values: Array) -> Any:
        return Moments.of(values.astype(np.int64))


class Chance(Amount):
    """A sharp estimator's values. They vary about as much as they are large, so their powers may be rounded."""

    def sum(self, values: Array) -> Any:
        return Moments.with_rounded_cubes(values)


class Recorded(Amount):
    """A user's own quantity. One that has only been 0 or 1 gets the exact interval of a share."""

    def estimate(self, total: Any, n: int, worst: float) -> Estimate:
        if estimates.is_zero_or_one(total):
            return estimates.proportion(int(total.total), n)
        return estimates.mean(total, n)


def _are_whole(values: Array) -> bool:
    return np.array_equal(values, np.floor(values))


class Share(Amount):
    """0 or 1, which are counted. A user's judge, or a share of contexts, may give anything between."""

    def sum(self, values: Array) -> Any:
        return int(values.sum()) if _are_whole(values) else Moments.with_cubes(values)

    def estimate(self, total: Any, n: int, worst: float) -> Estimate:
        return estimates.proportion(total, n)

    def pair(self, differences: Array) -> Pair:
        return (
            Moments.of(differences.astype(np.int64)) if _are_whole(differences) else Moments.with_cubes(differences),
        )

    def difference(self, pair: Pair, n: int, unseen: float) -> Estimate:
        return estimates.paired_proportions(pair[0], n)


class LeastShare(Amount):
    """The least of several shares. Its judge counts each itself, and a run has no value of its own."""

    def estimate(self, total: Any, n: int, worst: float) -> Estimate:
        return estimates.least_proportion(total, n)


class Loss(Amount):
    """Mostly 0. A difference is kept as its positive and its negative part."""

    def sum(self, values: Array) -> Any:
        return Moments.of(values)

    def estimate(self, total: Any, n: int, worst: float) -> Estimate:
        return estimates.rare_loss(total, n, worst)

    def pair(self, differences: Array) -> Pair:
        return Moments.of(np.maximum(differences, 0)), Moments.of(np.maximum(-differences, 0))

    def turned(self, pair: Pair) -> Pair:
        return pair[::-1]

    def difference(self, pair: Pair, n: int, unseen: float) -> Estimate:
        return estimates.paired_losses(pair[0], pair[1], n, unseen)


@dataclass(frozen=True)
class Outcome:
    name: str  # of its estimate: in a result, in JSON and in a study's columns
    label: str
    key: str  # of its sum, in a tally and in a study's store; in capitals, of its row in `rands_kernels/goals/judge.py`
    kind: Amount
    is_universal: bool = False  # if not, it is there where a goal or a plan names it
    is_paired: bool = False
    grows: bool = False  # as a run goes on, so that truncated runs give only a lower bound
    is_in_tables: bool = True  # of several results
    row: int | None = None  # of a user's own quantity, counted from the first of those
    unless: str | None = None  # the key of the runs that have no value for it, and note 0


_TABLE = (
    Outcome("pcs", "PCS", "correct", Share(), is_universal=True, is_paired=True),
    Outcome("pgs", "PGS", "good", Share(), is_universal=True, is_paired=True),
    Outcome("rep", "REP", "observations", Count(), is_universal=True, is_paired=True, grows=True),
    Outcome("eoc", "EOC", "gap", Loss(), is_universal=True, is_paired=True),
    Outcome("switches", "Switches", "switches", Count(), is_universal=True, grows=True, is_in_tables=False),
    Outcome("pcs_e", "PCS_E", "right_share", Share(), is_paired=True),
    Outcome("pcs_min", "PCS_min", "right_by_context", LeastShare()),
    Outcome("subset_size", "Subset size", "subset", Count()),
    Outcome("mcb_coverage", "MCB coverage", "covered", Share()),
    Outcome("unacceptable", "Unacceptable", "unacceptable", Share()),
    Outcome("none_feasible", "None feasible", "none", Share(), is_in_tables=False),
    Outcome("earned_delta", "Earned delta", "earned", Amount(), unless="unbounded"),
    Outcome("earned_true", "Earned delta true", "earned_true", Share()),
    Outcome("unbounded", "No delta earned", "unbounded", Share()),
)
OUTCOMES = {outcome.name: outcome for outcome in _TABLE}
LABELS = {outcome.name: outcome.label for outcome in _TABLE}
SHARP = Outcome("pics", "1 − PCS", "sharp", Chance(), is_paired=True)
"""A sharp estimator's values, which no judge writes. They stand in for PCS where `sharp.py` trusts them."""
LIKE_PCS = ("pgs", "mcb_coverage")
"""These are not shown where they equal it."""
COUNTED = ("truncated", "wrong_at_the_cap", "ties_to_first", "ties_to_others")
"""The keys of events that are counted in every run, and not estimated."""


def outcomes_named(names: tuple[str, ...]) -> tuple[Outcome, ...]:
    """With those that every run has."""
    return tuple(outcome for outcome in _TABLE if outcome.is_universal or outcome.name in names)


RECORDED = "recorded_"
"""It begins the name of a user's own quantity."""


def outcomes_recorded(names: tuple[str, ...]) -> tuple[Outcome, ...]:
    return tuple(
        Outcome(RECORDED + name, name, RECORDED + name, Recorded(), is_paired=True, row=row, unless=f"without_{name}")
        for row, name in enumerate(names)
    )
