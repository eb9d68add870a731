"""What all judges share. Each notes its outcomes, in the rows that `rands_fast/engine/outcomes.py` names."""

import numpy as np

from rands_kernels.base.jit import device, inline
from rands_kernels.base.struct import Cube, Ints, Reals, Struct
from rands_kernels.goals.layout import Layout
from rands_kernels.run import Run
from rands_kernels.slack import Slack, true_value
from rands_kernels.streams.block import Block

SELECTED, OBSERVATIONS, TRUNCATED, WRONG_AT_THE_CAP, SWITCHES, TIES_TO_FIRST, TIES_TO_OTHERS = range(7)
"""The driver notes these."""
CORRECT, GOOD, GAP, SUBSET, COVERED, UNACCEPTABLE, NONE, EARNED, EARNED_TRUE, UNBOUNDED, RIGHT_SHARE = range(7, 18)
ROWS = 18
"""A user's recorded quantities follow."""

DESIRABLE, ACCEPTABLE, BAD = range(3)
ROUNDING = 4e-16


class Judge(Struct):
    outcomes: Cube  # by the point of a curve, of which a plain run has one; by row; and by macro-replication
    point: int
    macrorep: int  # from the chunk's first

    good_gap: float  # an answer is good if its gap is 0 or below this
    m: int  # how many systems are wanted
    constraints: int  # how many rows come before the aims, if there are any
    standard: int  # the system to keep unless another is strictly better, or -1
    block: Block
    slack: Slack
    layout: Layout

    best: float  # these are worked out whenever the truth has changed
    worst_loss: float
    standing: Ints


@inline
def note(judge: Judge, row: int, value: float) -> None:
    judge.outcomes[judge.point, row, judge.macrorep] = value


@device
def two_largest(values: Reals) -> tuple[float, float]:
    first = second = -np.inf
    for value in values:
        second = max(second, min(first, value))
        first = max(first, value)
    return first, second


@inline
def note_what_was_earned(run: Run, judge: Judge, gap: float) -> None:
    note(judge, UNBOUNDED, run.earned == np.inf)
    note(judge, EARNED, run.earned if run.earned < np.inf else 0.0)
    note(judge, EARNED_TRUE, gap <= run.earned)


@device
def note_the_gap(run: Run, judge: Judge, got: float, best: float) -> None:
    """From the true mean that the answer obtains, and the one that it should have. A gap of δ is not good."""
    gap = max(best - got, 0.0)
    note(judge, GAP, gap)
    note(judge, CORRECT, gap == 0.0)
    note(judge, GOOD, gap == 0.0 or gap + ROUNDING * (abs(best) + abs(got)) < judge.good_gap)
    note_what_was_earned(run, judge, gap)


@inline
def note_the_verdict(judge: Judge, is_right: bool, loss: float) -> None:
    note(judge, GAP, loss)
    note(judge, CORRECT, is_right)
    note(judge, GOOD, is_right)


@inline
def standing_of(run: Run, judge: Judge, i: int, constraints: int) -> int:
    """Under the first so many rows. With no tolerance, a system on the limit is desirable."""
    slack = judge.slack
    standing = DESIRABLE
    for c in range(constraints):
        y = true_value(judge.block, slack, c, i)
        room = (y - slack.limits[c]) * slack.signs[c]
        edge = run.tolerances[c] * (1 - 1e-9) - ROUNDING * (abs(y) + abs(slack.limits[c]))
        if room < edge:
            standing = max(standing, BAD if room <= -edge else ACCEPTABLE)
    return standing


@device
def find_standings(run: Run, judge: Judge) -> None:
    for i in range(run.k):
        judge.standing[i] = standing_of(run, judge, i, len(judge.slack.limits))
