"""The answer is whatever a user's own judge takes, and that has given its verdict."""

from rands_kernels.base.jit import DONE, kernel
from rands_kernels.goals.judge import Judge, note_the_verdict
from rands_kernels.run import Run


@kernel
def assess(run: Run, judge: Judge) -> int:
    note_the_verdict(judge, run.verdict != 0, 0.0)
    return DONE
