"""The answer is one system or none, and its gap is to the best desirable system.

An unacceptable system, or "none" when one is desirable, costs the whole range of the means.
"""

import numpy as np

from rands_kernels.base.jit import DONE, device, kernel
from rands_kernels.goals.judge import (
    BAD,
    DESIRABLE,
    EARNED_TRUE,
    NONE,
    UNACCEPTABLE,
    Judge,
    find_standings,
    note,
    note_the_gap,
    note_the_verdict,
    two_largest,
)
from rands_kernels.run import Run


@device
def learn_the_truth(run: Run, judge: Judge) -> None:
    find_standings(run, judge)
    top = two_largest(run.means)[0]
    judge.best = -np.inf
    judge.worst_loss = 0.0
    for i in range(run.k):
        judge.worst_loss = max(judge.worst_loss, top - run.means[i])
        if judge.standing[i] == DESIRABLE:
            judge.best = max(judge.best, run.means[i])


@kernel
def assess(run: Run, judge: Judge) -> int:
    if run.changed:
        learn_the_truth(run, judge)
    is_none = run.selected < 0
    is_wrong = judge.best > -np.inf if is_none else judge.standing[run.selected] == BAD
    note_the_gap(run, judge, 0.0 if is_none else run.means[run.selected], judge.best)
    if is_wrong:
        note_the_verdict(judge, False, judge.worst_loss)
        note(judge, EARNED_TRUE, run.earned == np.inf)
    note(judge, UNACCEPTABLE, is_wrong and not is_none)
    note(judge, NONE, is_none)
    return DONE
