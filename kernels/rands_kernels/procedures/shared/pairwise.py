"""Pairwise elimination with known variances: Procedure P, Paulson's procedure and KN for known variances.

System i leaves when S_l - S_i > max(0, a_il - λr) for a surviving l. As a_il = c_i + c_l, that needs
S_i + c_i - λr <= S_l - c_l, so one maximum of S_l - c_l screens everybody.
"""

import numpy as np

from rands_kernels.base.casts import u32, u64
from rands_kernels.base.jit import DONE, device, inline, kernel
from rands_kernels.base.simd import Vector, absolute, bits, first_bit, maximum, minimum, store, view, where
from rands_kernels.base.struct import Ints, Reals, Struct, Systems
from rands_kernels.frames.leap import Stretch, unsafe
from rands_kernels.frames.race import (
    Race,
    every_stage,
    extended,
    finish,
    in_play,
    leave,
    load_stages,
    new_race,
    next_lanes,
    pause,
    racing,
    settler,
    stages,
    start,
    suspect,
    take,
)
from rands_kernels.run import NEVER, STAGES, Run, ahead


class State(Struct):
    race: Race
    scale: float  # c_i = scale σ²_i
    slope: float  # λ
    c: Reals
    largest_c: float
    tag: int  # the last bits of S_l - c_l, which are made to hold l so that the maximum names its system
    strongest: Ints  # that system, in each lane
    exposed: Ints  # the lanes in which it might eliminate each system
    suspects: Systems


def init(k: int, scale: float, slope: float) -> State:
    tag = max(2 ** k.bit_length() - 1, 15)
    return State(race=new_race(k), scale=scale, slope=slope, c=k, tag=tag, strongest=STAGES, exposed=k, suspects=k)


@inline
def _eliminates(run: Run, state: State, l: int, i: int, t: int) -> bool:
    race = state.race
    room = state.c[i] + state.c[l] - state.slope * (race.base + t + 1)
    if not in_play(run, race, l, t):
        return False
    if room > 0.0:
        return race.path[l, t] - race.path[i, t] > room
    return l != i and ahead(run, l, race.path[l, t], i, race.path[i, t])


@kernel
def advance(run: Run, state: State) -> int:
    race = state.race
    if run.phase == 0:
        start(run, race)
        if run.changed:
            state.largest_c = 0.0
            for i in range(run.k):
                state.c[i] = state.scale * run.variances[i]
                state.largest_c = max(state.largest_c, state.c[i])
    while racing(run) > 1:
        lanes = next_lanes(run, NEVER)
        if not lanes:
            return pause(run, race, 1)
        take(run, race, lanes)
        _find_suspects(run, state, lanes)
        _settle(run, race, state)
    return finish(run, race, 1)


@kernel
def mark(stretch: Stretch, state: State) -> int:
    """A rival's margin is split: what exceeds the narrowest is taken off the slack, which errs on the safe side."""
    strongest, weakest, root, narrowest = every_stage(-np.inf), every_stage(np.inf), stretch.root, stretch.narrowest
    for row in range(stretch.first, stretch.stop):
        sums, l = load_stages(stretch.points, row), stretch.systems[u64(row)]
        c = state.c[l] - root * (stretch.margins[l] - narrowest)
        strongest, weakest = maximum(sums - c, strongest), minimum(sums + c, weakest)
    # Its slack against either of those two is c_i + `half` less its distance from their middle.
    middle = (strongest + weakest) * 0.5
    half = (weakest - strongest) * 0.5 - load_stages(stretch.stages, 0) * state.slope
    for row in range(stretch.first, stretch.stop):
        sums, i = load_stages(stretch.points, row), stretch.systems[u64(row)]
        slack = half + state.c[i] - absolute(sums - middle)
        stretch.busy[0, u64(row)] = unsafe(slack, root * (stretch.margins[i] + narrowest))
    return DONE


# From here on: finding whom `_eliminates` need be asked about.


@inline
def _threshold(state: State, strength: Vector) -> Vector:
    """With a margin for the tag, and because the exact test rounds otherwise."""
    closing = stages(state.race) * state.slope
    return strength + closing + (absolute(strength) + closing + (state.largest_c + 1e-280)) * (state.tag * 1e-15)


@inline
def _strongest_but(run: Run, state: State, i: int) -> Vector:
    strength = every_stage(-np.inf)
    for p in range(run.n_alive):
        l = run.alive[p]
        if l != i:
            strength = maximum(load_stages(state.race.path, l) - state.c[l], strength)
    return strength


@inline
def _find_suspects(run: Run, state: State, lanes: int) -> None:
    race, base = state.race, state.race.base
    first, tag = every_stage(-np.inf), state.tag
    for p in range(run.n_alive):
        l = run.alive[p]
        strength = extended(run, race, l, base, lanes) - state.c[l]
        first = maximum(view(view(strength, np.int64) & ~tag | l, np.float64), first)
    strongest = view(first, np.int64) & tag
    store(state.strongest, 0, strongest)
    first = where(lanes, _threshold(state, first), -np.inf)

    n = 0
    for p in range(run.n_alive):
        i = run.alive[p]
        exposed = state.exposed[i] = bits(load_stages(race.path, i) + state.c[i] <= first)
        state.suspects[u64(n)] = i
        n += exposed != 0
    for p in range(n):
        i = state.suspects[p]
        t = u32(first_bit(state.exposed[i]))
        l = u32(state.strongest[t])
        if state.exposed[l] == 0 and _eliminates(run, state, l, i, t):
            leave(run, race, i, base + t + 1)  # l outlasts this pass, so the order of events does not matter
        else:
            exposed = state.exposed[i]
            if exposed & bits(strongest == i):  # nobody is their own rival
                second = _threshold(state, _strongest_but(run, state, i))
                exposed &= bits(load_stages(race.path, i) + state.c[i] <= second)
            if exposed:
                suspect(race, i, exposed)


@device
def _anybody_eliminates(run: Run, state: State, i: int, t: int) -> bool:
    for p in range(run.n_alive):  # noqa: SIM110 (Numba has no generator expressions)
        if _eliminates(run, state, run.alive[p], i, t):
            return True
    return False


@inline
def _beaten(run: Run, state: State, i: int, t: int) -> bool:
    return _eliminates(run, state, u32(state.strongest[t]), i, t) or _anybody_eliminates(run, state, i, t)


_settle = settler(_beaten, floor=1)
