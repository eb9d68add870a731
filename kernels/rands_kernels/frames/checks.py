"""Checking constraints in lockstep, after Andradóttir and Kim (2010).

A constraint is met once the sum of its slack reaches R = max(0, h²S²/(2ε) - εr/2), and failed once that is at most -R.
"""

import numpy as np

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import LANES
from rands_kernels.base.struct import Ints, Matrix, Struct
from rands_kernels.run import NEVER, NONE, WINDOW, Run, ahead, begin

_MET = -np.inf  # in place of a height


class Checks(Struct):
    """The matrices have a row for the objective, and one for each constraint."""

    n0: int
    h2: float
    sums: Matrix
    origin: Matrix  # first observations
    deviations: Matrix  # from those
    heights: Matrix  # h²S²/(2ε); in the first stage, the squares of the deviations
    unmet: Ints  # constraints of each system; 0 once it has been found feasible


def new_checks(k: int, constraints: int, n0: int, h2: float) -> Checks:
    tables = dict.fromkeys(("sums", "origin", "deviations", "heights"), (1 + constraints, k + -k % LANES))
    return Checks(n0=n0, h2=h2, unmet=k, **tables)


@device
def start(run: Run, checks: Checks) -> None:
    begin(run, True)
    for c in range(len(checks.sums)):
        for i in range(run.k):
            checks.sums[c, i] = checks.deviations[c, i] = checks.heights[c, i] = 0.0
            checks.unmet[i] = len(run.tolerances)
    run.switches = run.k


@inline
def is_capped(run: Run) -> bool:
    run.truncated = run.spent + run.n_alive > run.cap
    return run.truncated != 0


@inline
def lacks_the_stage(run: Run, checks: Checks) -> bool:
    """If so it is asked for, and `advance` must return MORE."""
    run.all_need = max(run.stage + 1, checks.n0)
    run.n_asked = run.n_alive
    return run.stage >= run.all_have


@device
def _add_to_the_first_stage(run: Run, checks: Checks) -> None:
    n0 = checks.n0
    r = run.stage
    for c in range(1, len(checks.sums)):
        for i in range(run.k):
            x = run.window[i + c * run.k, r & (WINDOW - 1)]
            origin = checks.origin[c, i] = checks.origin[c, i] if r else x
            checks.deviations[c, i] += x - origin
            checks.heights[c, i] += (x - origin) ** 2
        if r + 1 == n0:
            for i in range(run.k):
                variance = max(checks.heights[c, i] - checks.deviations[c, i] ** 2 / n0, 0.0) / (n0 - 1)
                checks.heights[c, i] = checks.h2 * variance / (2.0 * run.tolerances[c - 1])


@inline
def observe(run: Run, checks: Checks) -> None:
    """One more observation of each system in `alive`."""
    column = u64(run.stage & (WINDOW - 1))
    for c in range(len(checks.sums)):
        sums = checks.sums[c]
        window = run.window[c * run.k :]
        for p in range(run.n_alive):
            sums[run.alive[p]] += window[run.alive[p], column]
    for p in range(run.n_alive):
        run.used[run.alive[p]] = run.stage + 1
    if run.stage < checks.n0:
        _add_to_the_first_stage(run, checks)
    else:
        run.switches += run.n_alive * (run.n_alive > 1)
    run.stage = run.stage + 1
    run.spent = run.spent + run.n_alive


@inline
def is_newly_feasible(run: Run, checks: Checks, i: int) -> bool:
    """Check a system's open constraints. One that fails any leaves."""
    if not checks.unmet[i]:
        return False
    for c in range(1, len(checks.sums)):
        height, slack = checks.heights[u64(c), i], checks.sums[u64(c), i]
        room = max(height - run.tolerances[u64(c - 1)] * run.stage / 2.0, 0.0)
        if abs(slack) >= room and height != _MET:
            if slack < room:
                run.left[i] = run.stage
                return False
            checks.heights[c, i] = _MET
            checks.unmet[i] = checks.unmet[i] - 1
    return checks.unmet[i] == 0


@device
def select_the_best_left(run: Run, checks: Checks) -> None:
    """A truncated run first drops those whose open constraints look broken."""
    best = NONE
    top = 0.0
    for i in range(run.k):
        for c in range(1, len(checks.sums)):
            if run.left[i] == NEVER and checks.heights[c, i] != _MET and checks.sums[c, i] < 0.0:
                run.left[i] = run.stage
        mean = checks.sums[0, i] / run.used[i]
        if run.left[i] == NEVER and (best == NONE or ahead(run, i, mean, best, top)):
            best = i
            top = mean
    run.selected = best
