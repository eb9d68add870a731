"""The answer is whatever a user's own judge takes, and that has given its verdict."""

from rands_kernels.base.jit import DONE, kernel
from rands_kernels.goals.judge import CORRECT, GAP, GOOD, Judge, note
from rands_kernels.run import Run

WHOLLY_RIGHT = 2.0**62
"""The verdict on an answer is a whole number: this, times the share of it that is right."""


@kernel
def assess(run: Run, judge: Judge) -> int:
    share = run.verdict / WHOLLY_RIGHT
    note(judge, CORRECT, share)
    note(judge, GOOD, share)
    note(judge, GAP, 0.0)
    return DONE
