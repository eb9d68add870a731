"""Judging each macro-replication against the true values."""

import numpy as np

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.struct import IntCube, IntMatrix, Matrix, Reals, Struct
from rands_kernels.run import NEVER, Run

SELECTED, OBSERVATIONS, CORRECT, GOOD, TRUNCATED, COVERED, SUBSET, SWITCHES = range(8)
"""The rows of each point's `Judge.outcomes`."""
ROWS = 8


class Judge(Struct):
    """Its arrays begin with the point of a curve, of which a plain run has one."""

    good_gap: float  # a selection is good if its gap is 0 or below this
    subset: int  # whether the outcome is the set of survivors
    all_kept: int  # whether all of those must be the best, and not just one
    standard: int  # the system to keep unless another is strictly better, or -1
    best: float  # the largest true mean
    outcomes: IntCube
    gaps: Matrix
    usage: IntCube  # for each system's count n = 2¹⁶a + b: the sums of n, a², ab and b², which cannot overflow
    cubes: IntCube  # and of n³, as four digits to the base 2³⁰


@device
def _two_largest(values: Reals) -> tuple[float, float]:
    first = second = -np.inf
    for value in values:
        first, second = max(first, value), max(second, min(first, value))
    return first, second


@device
def _covered(run: Run) -> bool:
    """Whether every MCB interval holds its μ_i - max of the other means (handbook, equation 9)."""
    true_1, true_2 = _two_largest(run.means)
    seen_1, seen_2 = _two_largest(run.estimates)
    covered = True
    for i in range(run.k):
        true = run.means[i] - (true_2 if run.means[i] == true_1 else true_1)
        seen = run.estimates[i] - (seen_2 if run.estimates[i] == seen_1 else seen_1)
        covered &= (min(0.0, seen - run.whisker) <= true) & (true <= max(0.0, seen + run.whisker))
    return covered


@inline
def _add_usage(usage: IntMatrix, cubes: IntMatrix, i: int, n: int) -> None:
    usage[0, i] += n
    if n < 1024:
        usage[3, i] += n * n
        cubes[0, i] += n * n * n
        return
    usage[1, i] += (n >> 16) * (n >> 16)
    usage[2, i] += (n >> 16) * (n & 0xFFFF)
    usage[3, i] += (n & 0xFFFF) * (n & 0xFFFF)
    cube = float(n) * n * n
    for digit in range(4):
        higher = np.floor(cube * 2.0**-30)
        cubes[digit, i] += i64(cube - higher * 2.0**30)
        cube = higher


@inline
def _count(run: Run, judge: Judge, point: int) -> int:
    """The observations that were used."""
    for g in range(run.n_gaps):
        run.used[run.gaps[g, 0]] -= run.gaps[g, 2] - run.gaps[g, 1]
    observations, usage, cubes = 0, judge.usage[point], judge.cubes[point]
    for i in range(run.sampled):
        observations += run.used[i]
        _add_usage(usage, cubes, i, run.used[i])
    return observations


@inline
def _obtained(run: Run, judge: Judge) -> tuple[float, float, int]:
    """The true mean that the answer obtains, the one that it should have, and the size of its subset."""
    got, best, kept = run.means[run.selected], judge.best, 0
    if judge.subset:
        for i in range(run.k):
            if run.left[i] == NEVER:
                got, kept = max(got, run.means[i]), kept + 1
    if judge.all_kept:  # the worst that is kept, against the best that is not
        best = -np.inf
        for i in range(run.k):
            got, best = (min(got, run.means[i]), best) if run.left[i] == NEVER else (got, max(best, run.means[i]))
    return got, best, kept


@device
def learn_the_truth(run: Run, judge: Judge) -> None:
    judge.best = _two_largest(run.means)[0]


@device
def record(run: Run, judge: Judge, point: int, m: int) -> None:
    got, best, kept = _obtained(run, judge)
    gap, out = max(best - got, 0.0), judge.outcomes[point]
    standard_is_best = judge.standard >= 0 and run.means[judge.standard] == best
    judge.gaps[point, m] = gap
    out[SELECTED, m] = run.selected
    out[OBSERVATIONS, m] = _count(run, judge, point)
    out[CORRECT, m] = run.selected == judge.standard if standard_is_best else gap == 0.0
    # A gap of δ up to the rounding of the two means is not good.
    out[GOOD, m] = gap == 0.0 or gap + 4e-16 * (abs(best) + abs(got)) < judge.good_gap
    out[TRUNCATED, m] = run.truncated
    out[COVERED, m] = run.whisker > 0.0 and _covered(run)
    out[SUBSET, m] = kept
    out[SWITCHES, m] = run.switches
