"""The answer is the survivors. It is correct if it has every desirable system, and no unacceptable one."""

from rands_kernels.base.jit import DONE, kernel
from rands_kernels.goals.judge import (
    BAD,
    DESIRABLE,
    NONE,
    SUBSET,
    UNACCEPTABLE,
    Judge,
    find_standings,
    note,
    note_the_verdict,
)
from rands_kernels.run import NEVER, Run


@kernel
def assess(run: Run, judge: Judge) -> int:
    if run.changed:
        find_standings(run, judge)
    kept = 0
    lacks_one = has_a_bad_one = False
    for i in range(run.k):
        is_kept = run.left[i] == NEVER
        kept += is_kept
        lacks_one |= not is_kept and judge.standing[i] == DESIRABLE
        has_a_bad_one |= is_kept and judge.standing[i] == BAD
    note_the_verdict(judge, not (lacks_one or has_a_bad_one), 0.0)
    note(judge, SUBSET, kept)
    note(judge, UNACCEPTABLE, has_a_bad_one)
    note(judge, NONE, run.selected < 0)
    return DONE
