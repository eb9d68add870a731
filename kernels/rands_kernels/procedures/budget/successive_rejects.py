"""Successive rejects: bring every survivor to the phase's size, and drop the worst mean.

Phases that add no observations are run together with the one before, as one round that drops several.
"""

import math

from rands_kernels.base.jit import DONE, MORE, inline, kernel
from rands_kernels.base.struct import Ints, Struct
from rands_kernels.frames.bulk import Totals, commit, gather_sums, mean, new_totals, start, want
from rands_kernels.frames.order import split
from rands_kernels.run import Run, leader


class State(Struct):
    totals: Totals
    sizes: Ints  # by round: each survivor's observations in all
    kept: Ints  # and how many survive it


def init(k: int, sizes: Ints, kept: Ints) -> State:
    return State(totals=new_totals(k), sizes=sizes, kept=kept)


@inline
def _open_round(run: Run, state: State) -> bool:
    for p in range(run.n_alive):
        want(run, run.alive[p], state.sizes[run.stage])
    return commit(run)


@inline
def _reject(run: Run, state: State) -> None:
    for p in range(run.n_alive):
        run.estimates[run.alive[p]] = mean(run, state.totals, run.alive[p])
    kept = state.kept[run.stage - 1]
    split(run, run.alive, run.estimates, run.n_alive, kept)
    for p in range(kept, run.n_alive):
        run.left[run.alive[p]] = run.stage
    run.n_alive = kept


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase == 0:
        start(run, state.totals)
        run.estimates[:] = -math.inf
        _open_round(run, state)
    while gather_sums(run, state.totals):
        _reject(run, state)
        if run.n_alive == 1 or not _open_round(run, state):
            run.selected = leader(run, run.estimates)
            return DONE
    return MORE
