"""The answer is one design, and it is correct if its least mean over the contexts is the greatest.

A user's function that is truncated may leave no answer. That counts as the worst one.
"""

import math

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, kernel
from rands_kernels.frames.cells import least_of_design
from rands_kernels.goals.judge import Judge, note_the_gap
from rands_kernels.run import NO_ANSWER, Run


@kernel
def assess(run: Run, judge: Judge) -> int:
    m = len(judge.layout.weights)
    best = -math.inf
    worst = math.inf
    for design in range(run.k // m):
        least = least_of_design(run.means, design, m)
        best = max(best, least)
        worst = min(worst, least)
    got = worst if run.answer_kind == NO_ANSWER else least_of_design(run.means, i64(run.answer[0]), m)
    note_the_gap(run, judge, got, best)
    return DONE
