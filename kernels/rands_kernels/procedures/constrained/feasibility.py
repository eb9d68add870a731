"""Feasibility: each system is sampled until it has met all its constraints, or failed one."""

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import DONE, MORE, kernel
from rands_kernels.frames.checks import (
    Checks,
    is_capped,
    is_newly_feasible,
    lacks_the_stage,
    new_checks,
    observe,
    select_the_best_left,
    start,
)
from rands_kernels.run import NEVER, Run

init = new_checks


@kernel
def advance(run: Run, checks: Checks) -> int:
    if run.phase == 0:
        start(run, checks)
    while run.n_alive and not is_capped(run):
        if lacks_the_stage(run, checks):
            return MORE
        observe(run, checks)
        if run.stage >= checks.n0:
            undecided = 0
            for p in range(run.n_alive):
                i = run.alive[u64(undecided)] = run.alive[p]
                undecided += not is_newly_feasible(run, checks, i) and run.left[i] == NEVER
            run.n_alive = undecided
    select_the_best_left(run, checks)
    return DONE
