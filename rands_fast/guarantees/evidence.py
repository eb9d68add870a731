"""What a selection or a screening rests on, in the one form that every check reads."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rands_fast.support.checks import Array


def ranges_of(columns: Sequence[Array]) -> Array:
    """Each one's greatest value less its least; NaN where it has fewer than two."""
    counts = np.array([len(column) for column in columns])
    ranges = np.full(len(columns), np.nan)
    if counts.any():
        values = np.concatenate(columns)
        starts = (np.cumsum(counts) - counts)[counts > 0]
        ranges[counts > 0] = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    return np.where(counts > 1, ranges, np.nan)


@dataclass(frozen=True)
class Sample:
    """Values whose means were bounded: an objective, a constraint, an aim, paired differences or a case's runs."""

    name: str  # empty for an output that has none
    columns: Sequence[Array]  # one for each mean
    labels: Sequence[str]
    fates: Sequence[str]  # what came of each column, such as "passed" or "lost"; empty where nothing rests on it
    if_two_valued: str = ""  # what to do then. Without it, the claim is one for large samples, which allows for that
    is_differenced: bool = False  # whether the bounds are on its differences, which are a sample of their own
    first_stage: int | None = None  # if each variance comes from just so many values
    variances: Array | None = None  # if they were given as known
    from_a_table: Sequence[int] = ()  # how many of each column's first values were made in an earlier run
    narrowly_lost: Sequence[int] = ()  # the columns whose verdict a long right tail could overturn

    @functools.cached_property
    def ranges(self) -> Array:
        return ranges_of(self.columns)


@dataclass(frozen=True)
class ExactAnswer:
    """A system of the answer that has met every case, and the rivals whose bounds rest on differences from it."""

    label: str
    merits: Array  # on each case; larger is better
    worst_shared: dict[str, float]  # for each rival, the least of those on the cases that the two were compared on
    is_matched: bool  # whether some rival has met every case too


@dataclass(frozen=True)
class Evidence:
    who: str  # made the bounds
    samples: Sequence[Sample]  # without what is exact, or has exact bounds
    if_skewed: str  # what to do then
    if_steady: str  # and if some values never vary
    why_constant: str | None = None  # a likelier cause than a fixed seed, if none ever does
    shared: str = ""  # what the systems are known to have in common, such as "common random numbers"
    cases_met: tuple[int, int] = (0, 0)  # by the answer, and of how many
    exact_answers: Sequence[ExactAnswer] = ()  # for each measure that was paired
    least_range: float = 0.0  # below which the bounds' arithmetic underflows
    within_chances: Sequence[Sample] = ()  # the measures in each P(...), whose exact bounds still need random runs
