"""What both goals keep. Bounds are by cell; tournaments are by context for "each", and by design for "worst"."""

from typing import Any

from rands_kernels.base.struct import Ints, Reals
from rands_kernels.frames.sequences import Sequences, sequences_fields


class State(Sequences):
    m: int  # contexts
    is_for_each: int
    caution: float  # standard errors that a score lies below the mean
    eagerness: float  # the leader's effort, as a share of its rivals'
    scores: Reals  # by cell
    next: Ints  # by context or design, the cell that it would sample
    is_finished: int


def init(cells: int, rows: int, **given: Any) -> State:
    return State(scores=cells, next=cells, **sequences_fields(cells, rows), **given)
