"""Frazier's Bayes-inspired indifference-zone procedure, for a common known variance.

With q_i ∝ exp(δS_i/σ²) over the survivors: stop when max q >= P; otherwise, while min q <= c, drop that system and
divide P by 1 - min q. Dropping scales max q and P alike, so it cannot bring about a stop.
"""

import numpy as np

from rands_kernels.base.casts import u64
from rands_kernels.base.elementary import exp
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.simd import bits, first_bit, maximum, store_row
from rands_kernels.base.struct import Matrix, Reals, Struct, Systems
from rands_kernels.frames.race import (
    Race,
    close_pass,
    every_stage,
    extended,
    finish,
    leave,
    load_stages,
    new_race,
    next_lanes,
    pause,
    rewind,
    start,
    take,
)
from rands_kernels.run import NEVER, STAGES, Run, ahead, compact


class State(Struct):
    race: Race
    rate: float  # δ/σ²
    c: float
    pcs: float
    goal: float  # P
    weight: Matrix  # q before it is normalised: 1 for the leader of each lane
    mass: Reals
    suspects: Systems
    doomed: Systems


def init(k: int, rate: float, c: float, pcs: float) -> State:
    return State(race=new_race(k), rate=rate, c=c, pcs=pcs, weight=(k, STAGES), mass=STAGES, suspects=k, doomed=k)


@inline
def _weigh(run: Run, state: State, lanes: int) -> tuple[int, int]:
    """Returns the number of suspects and their lanes. The mass only falls, so nobody else can leave in this pass."""
    race, base = state.race, state.race.base
    top, mass, n, busy = every_stage(-np.inf), every_stage(0.0), 0, 0
    for p in range(run.n_alive):
        top = maximum(extended(run, race, run.alive[p], base, lanes), top)
    for p in range(run.n_alive):
        i = run.alive[p]
        weight = exp((load_stages(race.path, i) - top) * state.rate)
        store_row(state.weight, i, weight)
        mass += weight
    store_row(state.mass, 0, mass)
    for p in range(run.n_alive):
        i = run.alive[p]
        exposed = bits(load_stages(state.weight, i) <= mass * state.c) & lanes
        state.suspects[u64(n)] = i
        n, busy = n + (exposed != 0), busy | exposed
    return n, busy


@device
def _drop(run: Run, state: State, suspects: int, t: int) -> bool:
    """The eliminations of one stage. Returns whether the weights of later lanes can still be trusted."""
    race, weight, n, together = state.race, state.weight, 0, 0.0
    for p in range(suspects):
        i = state.suspects[p]
        exposed = (run.left[i] == NEVER) & (weight[i, t] <= state.c * state.mass[t])
        state.doomed[u64(n)] = i
        n, together = n + exposed, together + weight[i, t] * exposed
    certain, trusted = state.c * (state.mass[t] - together), True  # at or below this, the order does not matter
    while n:
        lowest = n - 1
        if weight[state.doomed[lowest], t] > certain:
            for p in range(n - 1):
                i, other = state.doomed[p], state.doomed[lowest]
                if ahead(run, other, race.path[other, t], i, race.path[i, t]):
                    lowest = p
                    if weight[i, t] <= certain:
                        break
        i, mass = state.doomed[lowest], state.mass[t]
        if weight[i, t] > state.c * mass:
            break
        leave(run, race, i, race.base + t + 1)
        state.goal *= mass / (mass - weight[i, t])
        store_row(state.mass, 0, load_stages(state.mass, 0) - load_stages(weight, i))
        trusted &= bits(load_stages(weight, i) >= 1.0) >> t == 0  # a later lane has lost its leader
        n -= 1
        state.doomed[lowest] = state.doomed[n]
    return trusted


@kernel
def advance(run: Run, state: State) -> int:
    race = state.race
    if run.phase == 0:
        start(run, race)
        state.goal = state.pcs
    while run.n_alive > 1:
        lanes = next_lanes(run, NEVER)
        if not lanes:
            return pause(run, race, 1)
        take(run, race, lanes)
        suspects, busy = _weigh(run, state, lanes)
        while True:
            stops = bits(load_stages(state.mass, 0) * state.goal <= 1.0) & lanes
            if not (stops | busy & lanes):
                close_pass(run, race, 1)
                break
            t = first_bit(stops | busy & lanes)
            stopped = stops >> t & 1
            if stopped or not _drop(run, state, suspects, t):
                race.gone = 0
                compact(run)
                rewind(run, race.base + t + 1)
                if stopped:
                    return finish(run, race, 1)
                break
            lanes &= -2 << t
    return finish(run, race, 1)
