"""Whom to sample when the objective is known, and a budget or the clock may end the run.

The systems are in `order`, the cheapest first, and those that matter are the open ones before the mth that is cleared.
Most of the effort *secures*: it goes to the one of those that looks easiest to clear. Once there is an answer, the rest
goes to the cheapest, which must be struck before the answer can be called the best.
"""

import math

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.struct import Struct, Systems
from rands_kernels.frames.bounds import CLEARED
from rands_kernels.frames.sequences import EXACT, GROWN, Sequences
from rands_kernels.run import NONE, Run

CHEAP_SHARE = 0.3
"""Of all observations, the most that go to the cheapest."""

PATIENCE = 3
"""A new system is tried once the safest has so many observations for each that is open and has been tried."""


class Securing(Struct):
    order: Systems  # or nothing, if the run is to take them strictly in turn
    on_the_cheapest: int  # observations, nearly


@inline
def _safety(run: Run, state: Sequences, i: int, errors: float) -> float:
    """Its least room to be cleared, in deviations, if its slacks are so many standard errors above their means."""
    safety = math.inf
    for c in range(len(state.edges)):
        row = i + (c + 1) * run.k
        room = state.mean[row] - state.edges[c, 0]
        if state.kinds[c + 1] != EXACT and state.error[row] > 0.0:
            safety = min(safety, (room / state.error[row] + errors) / math.sqrt(run.used[i]))
        elif room < 0.0:
            safety = -math.inf
    return safety


@device
def _safest(run: Run, state: Sequences, systems: Systems) -> int:
    """Or a new one: the middle of the dearest stretch that is untried, as in a bisection."""
    safest = NONE
    most = -math.inf
    tried = first = stop = 0
    for p in range(len(systems)):
        i = i64(systems[p])
        if state.status[i]:
            continue
        if run.used[i]:
            tried += 1
            safety = _safety(run, state, i, 1.0)
            if safest == NONE or safety > most:
                safest = i
                most = safety
        else:
            first = first if p == stop else p
            stop = p + 1
    is_hopeful = safest != NONE and _safety(run, state, safest, 0.0) >= 0.0
    if stop == 0 or (is_hopeful and run.used[safest] <= PATIENCE * tried):
        return safest
    return i64(systems[(first + stop) // 2])


@device
def _cheapest(run: Run, state: Sequences, systems: Systems) -> int:
    """The open system of rank r gets a share 1/r², so that one on the very limit cannot take it all."""
    choice = NONE
    least = math.inf
    rank = 0
    for i in systems:
        if not state.status[i]:
            rank += 1
            load = (run.used[i] + GROWN * (rank > 1)) * float(rank) ** 2
            if load < least:
                choice = i64(i)
                least = load
    return choice


@device
def next_to_secure(run: Run, state: Sequences, securing: Securing, m: int) -> int:
    """NONE if none that matters is open."""
    cleared = n = 0
    while n < len(securing.order) and cleared < m:
        cleared += state.status[securing.order[n]] & CLEARED
        n += 1
    if cleared < m or securing.on_the_cheapest >= CHEAP_SHARE * run.spent:
        return _safest(run, state, securing.order[:n])
    i = _cheapest(run, state, securing.order[:n])
    if i != NONE:
        securing.on_the_cheapest += max(state.ladder[state.rung[i] + 1] - run.used[i], state.batch)
    return i
