"""Whether a run's MCB intervals hold, for every goal whose procedures give them."""

from rands_kernels.base.jit import device
from rands_kernels.goals.judge import COVERED, Judge, note, two_largest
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


@device
def note_the_coverage(run: Run, judge: Judge) -> None:
    note(judge, COVERED, run.whisker > 0.0 and _covered(run))
