"""The answer is a design for each context. It is as good as in the context where it is furthest from the best.

A user's function that is truncated may leave no answer. That counts as the worst one.
"""

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, kernel
from rands_kernels.goals.judge import GAP, RIGHT_SHARE, Judge, note, note_the_gap
from rands_kernels.run import NO_ANSWER, Run


@kernel
def assess(run: Run, judge: Judge) -> int:
    layout = judge.layout
    m = len(layout.weights)
    wrong_share = mean_gap = 0.0
    furthest = (0.0, 0.0)
    for j in range(m):
        best = worst = run.means[j]
        for cell in range(j, run.k, m):
            best = max(best, run.means[cell])
            worst = min(worst, run.means[cell])
        got = worst if run.answer_kind == NO_ANSWER else run.means[i64(run.answer[j]) * m + j]
        layout.right[judge.point, j] += got == best
        wrong_share += layout.weights[j] * (got < best)
        mean_gap += layout.weights[j] * (best - got)
        if best - got > furthest[1] - furthest[0]:
            furthest = (got, best)
    note_the_gap(run, judge, furthest[0], furthest[1])
    note(judge, GAP, mean_gap)
    note(judge, RIGHT_SHARE, max(1.0 - wrong_share, 0.0))
    return DONE
