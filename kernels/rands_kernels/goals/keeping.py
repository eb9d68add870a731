"""Each run's whole answer, for `keep=True`: a set of systems, or a user's own."""

from rands_kernels.base.jit import DONE, kernel
from rands_kernels.base.struct import Cube, Struct
from rands_kernels.goals.judge import Judge
from rands_kernels.run import NEVER, WHOLE, Run

KIND, LENGTH, FIRST = range(3)


class Keeping(Struct):
    judge: Judge
    is_own: int
    answers: Cube  # by point and macro-replication: the kind, the length, and then the numbers


@kernel
def keep(run: Run, keeping: Keeping) -> int:
    row = keeping.answers[keeping.judge.point, keeping.judge.macrorep]
    if keeping.is_own:
        row[KIND] = run.answer_kind
        row[LENGTH] = run.answer_length
        for p in range(min(abs(run.answer_length), len(run.answer))):
            row[FIRST + p] = run.answer[p]
        return DONE
    n = 0
    for i in range(run.k):
        row[FIRST + n] = i
        n += run.left[i] == NEVER
    row[KIND] = WHOLE
    row[LENGTH] = n
    return DONE
