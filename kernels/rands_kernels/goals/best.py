"""The answer is one system, and it is correct if its mean is the best."""

from rands_kernels.base.jit import DONE, kernel
from rands_kernels.goals.judge import CORRECT, Judge, note, note_the_gap, two_largest
from rands_kernels.goals.mcb import note_the_coverage
from rands_kernels.run import Run


@kernel
def assess(run: Run, judge: Judge) -> int:
    if run.changed:
        judge.best = two_largest(run.means)[0]
    note_the_gap(run, judge, run.means[run.selected], judge.best)
    if judge.standard >= 0 and run.means[judge.standard] == judge.best:
        note(judge, CORRECT, run.selected == judge.standard)
    note_the_coverage(run, judge)
    return DONE
