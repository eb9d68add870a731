"""Judging each macro-replication against the true values."""

import numpy as np

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.struct import IntCube, IntMatrix, Ints, Matrix, Reals, Struct
from rands_kernels.run import NEVER, NONE, Run
from rands_kernels.streams.block import Block

SELECTED, OBSERVATIONS, CORRECT, GOOD, TRUNCATED, COVERED, SUBSET, SWITCHES, UNACCEPTABLE, TIE = range(10)
"""The rows of each point's `Judge.outcomes`."""
ROWS = 10
_DESIRABLE, _ACCEPTABLE, _UNACCEPTABLE = range(3)


class Judge(Struct):
    """Its arrays begin with the point of a curve, of which a plain run has one."""

    good_gap: float  # a selection is good if its gap is 0 or below this
    subset: int  # whether the outcome is the set of survivors
    all_kept: int  # whether all of those must be the best, and not just one
    standard: int  # the system to keep unless another is strictly better, or -1
    measures: Ints  # of each constraint, whose slack is sign × (measure - limit)
    signs: Reals
    limits: Reals
    standing: Ints  # of each system under those
    best: float  # the largest true mean; under constraints, of a desirable system
    worst_loss: float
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
    for i in range(usage.shape[1]):  # none on a long curve of many systems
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
def learn_the_truth(run: Run, judge: Judge, block: Block) -> None:
    judge.best = _two_largest(run.means)[0]
    if not len(judge.limits):
        return
    top, judge.best, judge.worst_loss = judge.best, -np.inf, 0.0
    for i in range(run.k):
        standing = _DESIRABLE
        for c in range(len(judge.limits)):
            y = block.further_means[judge.measures[c] - 1, i] if judge.measures[c] else block.means[i]
            slack, rounding = (y - judge.limits[c]) * judge.signs[c], 4e-16 * (abs(y) + abs(judge.limits[c]))
            edge = run.tolerances[c] * (1 - 1e-9) - rounding
            standing = max(standing, _DESIRABLE if slack >= edge else _UNACCEPTABLE if slack <= -edge else _ACCEPTABLE)
        judge.standing[i], judge.worst_loss = standing, max(judge.worst_loss, top - run.means[i])
        if standing == _DESIRABLE:
            judge.best = max(judge.best, run.means[i])


@inline
def _is_good(judge: Judge, gap: float, got: float, best: float) -> bool:
    """A gap of δ up to the rounding of the two means is not."""
    return gap == 0.0 or gap + 4e-16 * (abs(best) + abs(got)) < judge.good_gap


@device
def _record_the_feasible_set(run: Run, judge: Judge, point: int, m: int) -> None:
    kept, lacks_one, has_a_bad_one, out = 0, False, False, judge.outcomes[point]
    for i in range(run.k):
        kept += run.left[i] == NEVER
        lacks_one |= run.left[i] != NEVER and judge.standing[i] == _DESIRABLE
        has_a_bad_one |= run.left[i] == NEVER and judge.standing[i] == _UNACCEPTABLE
    out[CORRECT, m] = out[GOOD, m] = not (lacks_one or has_a_bad_one)
    out[SUBSET, m], out[UNACCEPTABLE, m], judge.gaps[point, m] = kept, has_a_bad_one, 0.0


@device
def _record_under_constraints(run: Run, judge: Judge, point: int, m: int) -> None:
    """An unacceptable system, or "none" when one is desirable, costs the whole range of the means."""
    out, is_none = judge.outcomes[point], run.selected == NONE
    is_wrong = judge.best > -np.inf if is_none else judge.standing[run.selected] == _UNACCEPTABLE
    got = 0.0 if is_none else run.means[run.selected]
    gap = judge.gaps[point, m] = judge.worst_loss if is_wrong else max(judge.best - got, 0.0)
    out[CORRECT, m], out[GOOD, m] = not is_wrong and gap == 0.0, not is_wrong and _is_good(judge, gap, got, judge.best)
    out[UNACCEPTABLE, m] = is_wrong and not is_none


@inline
def _record_the_answer(run: Run, judge: Judge, point: int, m: int) -> None:
    got, best, kept = _obtained(run, judge)
    gap, out = max(best - got, 0.0), judge.outcomes[point]
    standard_is_best = judge.standard >= 0 and run.means[judge.standard] == best
    judge.gaps[point, m] = gap
    out[CORRECT, m] = run.selected == judge.standard if standard_is_best else gap == 0.0
    out[GOOD, m] = _is_good(judge, gap, got, best)
    out[COVERED, m] = run.whisker > 0.0 and _covered(run)
    out[SUBSET, m] = kept


@device
def record(run: Run, judge: Judge, point: int, m: int) -> None:
    if not len(judge.limits):
        _record_the_answer(run, judge, point, m)
    elif judge.subset:
        _record_the_feasible_set(run, judge, point, m)
    else:
        _record_under_constraints(run, judge, point, m)
    out = judge.outcomes[point]
    out[SELECTED, m], out[OBSERVATIONS, m] = run.selected, _count(run, judge, point)
    out[TRUNCATED, m], out[SWITCHES, m] = run.truncated, run.switches
    out[TIE, m] = run.tie
