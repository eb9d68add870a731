"""The answer is each design's d coefficients b_i, and so the policy x → argmax x'b_i.

It is right at x if its pick is less than δ below the best there. Means over x are taken at points that are drawn afresh
for each run, so they have no bias, and their noise is part of the interval. All else is judged on a grid.
"""

import math

from rands_kernels.base.jit import DONE, device, inline, kernel
from rands_kernels.base.struct import Reals
from rands_kernels.goals.judge import CORRECT, GAP, GOOD, RIGHT_SHARE, Judge, note
from rands_kernels.goals.layout import Layout
from rands_kernels.run import Run, ticket

DRAWS = 256
_LEVEL = 1e-9  # of δ: a smaller gap is the rounding of the true coefficients


@device
def _find_the_true_coefficients(run: Run, layout: Layout) -> None:
    """Less the first design's, which changes no gap. They go in `run.estimates`, in the order of the answer."""
    d, m = layout.fit.shape
    for i in range(run.k // m):
        for c in range(d):
            coefficient = 0.0
            for j in range(m):
                coefficient += layout.fit[c, j] * (run.means[i * m + j] - run.means[j])
            run.estimates[i * d + c] = coefficient


@device
def _gap_at(run: Run, layout: Layout, x: Reals) -> float:
    d, m = layout.fit.shape
    best = best_estimate = got = -math.inf
    for i in range(run.k // m):
        mean = estimate = 0.0
        for c in range(d):
            mean += x[c] * run.estimates[i * d + c]
            estimate += x[c] * run.answer[i * d + c]
        best = max(best, mean)
        got = mean if estimate > best_estimate else got
        best_estimate = max(best_estimate, estimate)
    return best - got


@inline
def _draw_a_point(run: Run, layout: Layout, number: int) -> None:
    """From the tickets of contests that a procedure with this goal never holds."""
    layout.x[0] = 1.0
    for c in range(len(layout.low)):
        uniform = (ticket(run, number, c + 1) + 0.5) * 2.0**-32
        layout.x[c + 1] = layout.low[c] + uniform * (layout.high[c] - layout.low[c])


@kernel
def assess(run: Run, judge: Judge) -> int:
    layout = judge.layout
    _find_the_true_coefficients(run, layout)
    largest_gap = 0.0
    for p in range(len(layout.probes)):
        gap = _gap_at(run, layout, layout.probes[p])
        layout.right[judge.point, p] += gap < judge.good_gap
        largest_gap = max(largest_gap, gap)
    note(judge, CORRECT, largest_gap < _LEVEL * judge.good_gap)
    note(judge, GOOD, largest_gap < judge.good_gap)
    wrong = gaps = 0.0
    for number in range(DRAWS):
        _draw_a_point(run, layout, number)
        gap = _gap_at(run, layout, layout.x)
        wrong += gap >= judge.good_gap
        gaps += gap
    note(judge, RIGHT_SHARE, 1.0 - wrong / DRAWS)
    note(judge, GAP, gaps / DRAWS)
    return DONE
