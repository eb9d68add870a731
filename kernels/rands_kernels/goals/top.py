"""The answer is m survivors. Its gap is from the worst of those to the best of the rest."""

import numpy as np

from rands_kernels.base.jit import DONE, kernel
from rands_kernels.goals.judge import (
    SUBSET,
    Judge,
    note,
    note_the_gap,
)
from rands_kernels.run import NEVER, Run


@kernel
def assess(run: Run, judge: Judge) -> int:
    worst_kept = run.means[run.selected]
    best_left_out = -np.inf
    kept = 0
    for i in range(run.k):
        if run.left[i] == NEVER:
            worst_kept = min(worst_kept, run.means[i])
            kept += 1
        else:
            best_left_out = max(best_left_out, run.means[i])
    note_the_gap(run, judge, worst_kept, best_left_out)
    note(judge, SUBSET, kept)
    return DONE
