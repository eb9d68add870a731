"""The answer is the survivors, and the aims are the window's last rows, with the tolerances for their δ.

It is good if each system has a member less than δ below it on every aim, and none is δ above a member on every aim.
Under constraints only desirable systems count for that, and no member may be unacceptable.
"""

import numpy as np

from rands_kernels.base.jit import DONE, device, kernel
from rands_kernels.goals.judge import (
    BAD,
    DESIRABLE,
    SUBSET,
    Judge,
    note,
    note_the_verdict,
    note_what_was_earned,
    standing_of,
)
from rands_kernels.run import NEVER, Run
from rands_kernels.slack import true_value

_NEARLY_ONE = 1 - 1e-9


@device
def _true_multiple(run: Run, judge: Judge, n: int) -> float:
    """The least multiple of δ beyond which both hold. The n members are listed in `judge.standing`."""
    slack = judge.slack
    multiple = 0.0
    for j in range(run.k):
        standing = standing_of(run, judge, j, judge.constraints)
        if standing == BAD and run.left[j] == NEVER:
            return np.inf
        if standing != DESIRABLE:
            continue
        cover = np.inf
        for i in judge.standing[:n]:
            greatest = -np.inf
            least = np.inf
            for d in range(judge.constraints, len(run.tolerances)):
                lead = true_value(judge.block, slack, d, j) - true_value(judge.block, slack, d, i)
                greatest = max(greatest, lead * slack.signs[d] / run.tolerances[d])
                least = min(least, lead * slack.signs[d] / run.tolerances[d])
            cover = min(cover, greatest)
            multiple = max(multiple, least)
        multiple = max(multiple, cover)
    return multiple


@kernel
def assess(run: Run, judge: Judge) -> int:
    kept = 0
    for i in range(run.k):
        if run.left[i] == NEVER:
            judge.standing[kept] = i
            kept += 1
    multiple = _true_multiple(run, judge, kept)
    note_the_verdict(judge, multiple < _NEARLY_ONE, 0.0)
    note_what_was_earned(run, judge, multiple)
    note(judge, SUBSET, kept)
    return DONE
