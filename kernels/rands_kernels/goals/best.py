"""The answer is one system, and it is correct if its mean is the best."""

from rands_kernels.base.jit import DONE, device, kernel
from rands_kernels.goals.judge import (
    CORRECT,
    COVERED,
    Judge,
    note,
    note_the_gap,
    two_largest,
)
from rands_kernels.run import Run


@device
def _covered(run: Run) -> bool:
    """Whether every MCB interval holds its μ_i - max of the other means (handbook, equation 9)."""
    true_1, true_2 = two_largest(run.means)
    seen_1, seen_2 = two_largest(run.estimates)
    covered = True
    for i in range(run.k):
        true = run.means[i] - (true_2 if run.means[i] == true_1 else true_1)
        seen = run.estimates[i] - (seen_2 if run.estimates[i] == seen_1 else seen_1)
        covered &= (min(0.0, seen - run.whisker) <= true) & (true <= max(0.0, seen + run.whisker))
    return covered


@kernel
def assess(run: Run, judge: Judge) -> int:
    if run.changed:
        judge.best = two_largest(run.means)[0]
    note_the_gap(run, judge, run.means[run.selected], judge.best)
    if judge.standard >= 0 and run.means[judge.standard] == judge.best:
        note(judge, CORRECT, run.selected == judge.standard)
    note(judge, COVERED, run.whisker > 0.0 and _covered(run))
    return DONE
