"""AOAP for the best m: sample whichever of the closest member and outsider would most raise the least z² of any pair.

Every other system leaves that least z² as it is. Each member keeps its closest outsider, so a step costs about k + m.
"""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, device, inline, kernel
from rands_kernels.base.simd import LANES, bits, first_bit, load, minimum, smallest, splat, store
from rands_kernels.base.struct import Ints, Reals, Struct
from rands_kernels.frames.stepwise import (
    Steps,
    after_one_more,
    fall_of,
    new_steps,
    padded,
    stepwise,
    z_squared,
    z_squares,
)
from rands_kernels.frames.top_set import TopSet, keep_the_members, new_top_set, reseat, seat_all
from rands_kernels.run import NONE, Run, ahead, outranks


class State(Struct):
    steps: Steps
    best: TopSet
    members: Ints
    closest: Ints  # by seat: its closest outsider, and their z²
    least: Reals
    barred: Reals  # infinite for a member and for the padding, and 0 for an outsider
    row: Reals


def init(k: int, n0: int, source: int, m: int) -> State:
    by_seat = dict.fromkeys(("members", "closest", "least"), m)
    return State(steps=new_steps(k, n0, source), best=new_top_set(k, m), barred=padded(k), row=padded(k), **by_seat)


@inline
def _fill_the_row(run: Run, state: State, member: int, noise: float) -> float:
    """With its z² from each outsider, for that v of its own. Returns the least."""
    steps = state.steps
    least = splat(math.inf)
    for i in range(0, run.k, LANES):
        z = z_squares(steps.mean[u64(member)] - load(steps.mean, i), load(steps.noise, i) + noise)
        z = z + load(state.barred, i)
        store(state.row, i, z)
        least = minimum(z, least)
    return smallest(least)


@device
def _find_the_closest(run: Run, state: State, seat: int) -> None:
    member = state.members[seat]
    least = state.least[seat] = _fill_the_row(run, state, member, state.steps.noise[member])
    found = NONE
    for i in range(0, run.k, LANES):
        lanes = bits(load(state.row, i) == least)
        while lanes:
            system = i + first_bit(lanes)
            lanes &= lanes - 1
            if found == NONE or outranks(run, system, found, 0):
                found = system
    state.closest[seat] = found


@inline
def _z(steps: Steps, member: int, outsider: int, noise: float) -> float:
    return z_squared(steps.mean[member] - steps.mean[outsider], noise + steps.noise[member])


@device
def _least_after_an_outsider(run: Run, state: State, j: int) -> float:
    steps = state.steps
    noise = steps.noise[j]
    steps.noise[j] = after_one_more(steps, j)
    least = math.inf
    for seat in range(state.best.m):
        member = state.members[seat]
        is_changed = state.closest[seat] == j
        least = min(least, _fill_the_row(run, state, member, steps.noise[member]) if is_changed else state.least[seat])
    steps.noise[j] = noise
    return least


@inline
def _choose(run: Run, state: State) -> int:
    steps = state.steps
    own = 0
    for seat in range(1, state.best.m):
        if ahead(run, state.members[seat], -state.least[seat], state.members[own], -state.least[own]):
            own = seat
    member = state.members[own]
    outsider = state.closest[own]
    with_member = _fill_the_row(run, state, member, after_one_more(steps, member))
    for seat in range(state.best.m):
        if seat != own:
            with_member = min(with_member, state.least[seat])
    with_outsider = _least_after_an_outsider(run, state, outsider)
    if with_member == with_outsider:
        return member if fall_of(steps, member) >= fall_of(steps, outsider) else outsider
    return member if with_member > with_outsider else outsider


@device
def _list_the_members(run: Run, state: State) -> None:
    n = 0
    for i in range(len(state.barred)):
        is_member = i < run.k and state.best.is_member[i] != 0
        state.barred[i] = math.inf if is_member or i >= run.k else 0.0
        if is_member:
            state.members[n] = i
            n += 1
    for seat in range(n):
        _find_the_closest(run, state, seat)


@device
def _rescore(run: Run, state: State, i: int) -> None:
    steps = state.steps
    if reseat(run, state.best, steps.mean, i)[0] != NONE:
        _list_the_members(run, state)
        return
    for seat in range(state.best.m):
        member = state.members[seat]
        is_closer = not state.best.is_member[i] and _z(steps, member, i, steps.noise[i]) <= state.least[seat]
        if is_closer or i == member or i == state.closest[seat]:
            _find_the_closest(run, state, seat)


@inline
def _rescore_all(run: Run, state: State) -> None:
    if run.last == NONE:
        seat_all(run, state.best, state.steps.mean)
        _list_the_members(run, state)
    else:
        _rescore(run, state, i64(run.last))


_spend = stepwise(_choose, _rescore, _rescore_all)


@kernel
def advance(run: Run, state: State) -> int:
    status = _spend(run, state)
    if status == DONE:
        keep_the_members(run, state.best, state.steps.mean)
    return status
