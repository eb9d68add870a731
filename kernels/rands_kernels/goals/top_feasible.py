"""The answer is m survivors, or fewer if no desirable system is left out. Its gap is to the best of those."""

import numpy as np

from rands_kernels.base.jit import DONE, kernel
from rands_kernels.goals.best_feasible import learn_the_truth
from rands_kernels.goals.judge import (
    BAD,
    DESIRABLE,
    NONE,
    SUBSET,
    UNACCEPTABLE,
    Judge,
    note,
    note_the_gap,
    note_the_verdict,
    note_what_was_earned,
)
from rands_kernels.run import NEVER, Run


@kernel
def assess(run: Run, judge: Judge) -> int:
    if run.changed:
        learn_the_truth(run, judge)
    worst_kept = np.inf
    best_left_out = -np.inf
    kept = 0
    has_a_bad_one = False
    for i in range(run.k):
        if run.left[i] == NEVER:
            worst_kept = min(worst_kept, run.means[i])
            has_a_bad_one |= judge.standing[i] == BAD
            kept += 1
        elif judge.standing[i] == DESIRABLE:
            best_left_out = max(best_left_out, run.means[i])
    note_the_gap(run, judge, worst_kept, best_left_out)
    if has_a_bad_one or (kept < judge.m and best_left_out > -np.inf):
        note_the_verdict(judge, False, judge.worst_loss)
        note_what_was_earned(run, judge, np.inf)
    note(judge, SUBSET, kept)
    note(judge, UNACCEPTABLE, has_a_bad_one)
    note(judge, NONE, kept == 0)
    return DONE
