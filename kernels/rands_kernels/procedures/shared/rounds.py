"""Rounds of fixed sizes, each judged on its own observations: sequential halving, and the fixed-budget knockout.

In halving the better half, rounded up, goes on. In the knockout the better of each pair does, and one left over has
a bye. The pairs are drawn by lot at the start. Under common random numbers, a pair plays on the same replications.
"""

import math

from rands_kernels.base.jit import DONE, MORE, inline, kernel
from rands_kernels.base.struct import Ints, Struct
from rands_kernels.frames.bulk import Totals, align, commit, gather_sums, new_totals, restart, start, sum_of, want
from rands_kernels.frames.order import draw_lots, split
from rands_kernels.run import Run, ahead, compact, leader


class State(Struct):
    totals: Totals
    sizes: Ints  # observations of each contestant, by round
    in_pairs: int
    aligned: int


def init(k: int, sizes: Ints, in_pairs: bool, aligned: bool) -> State:
    return State(totals=new_totals(k), sizes=sizes, in_pairs=in_pairs, aligned=aligned)


@inline
def _contestants(run: Run, state: State) -> int:
    return run.n_alive & -2 if state.in_pairs else run.n_alive


@inline
def _open_round(run: Run, state: State) -> bool:
    for p in range(_contestants(run, state)):
        i = run.alive[p]
        restart(state.totals, i)
        want(run, i, run.used[i] + state.sizes[run.stage])
    return commit(run)


@inline
def _judge(run: Run, state: State) -> None:
    alive, means = run.alive, run.estimates
    for p in range(_contestants(run, state)):
        means[alive[p]] = sum_of(state.totals, alive[p]) / state.sizes[run.stage - 1]
    if state.in_pairs:
        for p in range(0, run.n_alive - 1, 2):
            i, l = alive[p], alive[p + 1]
            run.left[l if ahead(run, i, means[i], l, means[l]) else i] = run.stage
    else:
        split(run, alive, means, run.n_alive, (run.n_alive + 1) // 2)
        for p in range((run.n_alive + 1) // 2, run.n_alive):
            run.left[alive[p]] = run.stage
    compact(run)


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase == 0:
        start(run, state.totals)
        if state.in_pairs:
            draw_lots(run)
        run.estimates[:] = -math.inf
        _open_round(run, state)
    while gather_sums(run, state.totals):
        if run.skipping:
            run.skipping = False
        else:
            _judge(run, state)
            if state.aligned and state.in_pairs:
                for p in range(0, run.n_alive - 1, 2):
                    align(run, p, p + 2)
        if not run.skipping and (run.n_alive == 1 or not _open_round(run, state)):
            run.selected = leader(run, run.estimates)
            return DONE
    return MORE
