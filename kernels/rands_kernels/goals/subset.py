"""The answer is the survivors, and it is correct if a best system is among them."""

from rands_kernels.base.jit import DONE, kernel
from rands_kernels.goals.judge import (
    SUBSET,
    Judge,
    note,
    note_the_gap,
)
from rands_kernels.goals.mcb import note_the_coverage
from rands_kernels.run import NEVER, Run


@kernel
def assess(run: Run, judge: Judge) -> int:
    got = best = run.means[run.selected]
    kept = 0
    for i in range(run.k):
        best = max(best, run.means[i])
        if run.left[i] == NEVER:
            got = max(got, run.means[i])
            kept += 1
    note_the_gap(run, judge, got, best)
    note(judge, SUBSET, kept)
    note_the_coverage(run, judge)
    return DONE
