"""Zhong and Hong's knockout tournament. In round r each group runs KN on new observations, at level α/2^r.

Groups are drawn by lot at the start, and one left over has a bye. Within a match i leaves when
S_l - S_i > max(0, a_il - λn). A round's matches are played many at a time, unless the cap might end the run there.
Where systems share random numbers, a group starts from one replication, beyond all that brought its members there.
"""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, MORE, device, inline, kernel
from rands_kernels.base.simd import LANES
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct, Systems
from rands_kernels.frames.bulk import align, commit, want
from rands_kernels.frames.order import draw_lots
from rands_kernels.frames.samples import centre, squared_distance
from rands_kernels.run import NEVER, WINDOW, Run, ahead, begin, compact, leader

_FIRST_STAGE, _MATCHES = 1, 2
_AT_A_TIME = 64  # systems: enough to keep a user's workers busy, and few enough to stay in the cache


class State(Struct):
    n0: int
    size: int  # of a group
    scale: Matrix  # by round: a_il / Σ(y_i - y_l)² for a full group, and for a smaller last one
    slope: float  # λ
    aligned: int
    sample: Matrix
    sums: Reals  # of this round
    a: Matrix  # by places in `alive`: of the first, and of the second within their group
    n: Ints  # each match's stage
    narrowest: Reals  # its least a_il
    open: Systems  # the matches that are not over, the last first
    n_open: int
    side_by_side: int
    members: Systems  # scratch: places


def init(k: int, n0: int, size: int, scale: Matrix, slope: float, aligned: bool) -> State:
    by_match = dict.fromkeys(("n", "narrowest", "open"), k // size + 1)
    lists = {"sample": (k, n0 + -n0 % LANES), "sums": k, "a": (k, size), "members": size + 1}
    return State(n0=n0, size=size, scale=scale, slope=slope, aligned=aligned, **by_match, **lists)


@inline
def _loses(run: Run, state: State, i: int, l: int, room: float) -> bool:
    if room > 0.0:
        return state.sums[l] - state.sums[i] > room
    return ahead(run, l, state.sums[l], i, state.sums[i])


@inline
def _screen(run: Run, state: State, first: int, m: int, n: int) -> int:
    """One stage of the match whose m members are listed. Returns how many of them are left."""
    members, kept = state.members, 0
    for p in range(m):
        for q in range(p):
            i, l = run.alive[members[p]], run.alive[members[q]]
            room = state.a[members[p], members[q] - first] - state.slope * n
            if _loses(run, state, i, l, room):
                run.left[i] = run.stage
            elif _loses(run, state, l, i, room):
                run.left[l] = run.stage
    for p in range(m):
        place = members[u64(kept)] = members[p]
        run.estimates[run.alive[place]] = state.sums[run.alive[place]] / n
        kept += run.left[run.alive[place]] == NEVER
    return kept


@inline
def _walk(run: Run, state: State, m: int, most: int, room: float) -> tuple[int, bool]:
    """Take up to `most` stages, until the members' range might reach the narrowest region. Says if it might."""
    window, sums, taken, near = run.window, state.sums, 0, False
    if m == 2:  # the usual match, in registers: twice as fast
        i, l = run.alive[state.members[0]], run.alive[state.members[1]]
        x, y, at_i, at_l = sums[i], sums[l], run.used[i], run.used[l]
        while taken < most and not near:
            x, y = x + window[i, (at_i + taken) & (WINDOW - 1)], y + window[l, (at_l + taken) & (WINDOW - 1)]
            taken, room = taken + 1, room - state.slope
            near = abs(x - y) >= room
        sums[i], sums[l] = x, y
        return taken, near
    while taken < most and not near:
        low, high = math.inf, -math.inf
        for p in range(m):
            i = run.alive[state.members[p]]
            x = sums[i] = sums[i] + window[i, (run.used[i] + taken) & (WINDOW - 1)]
            low, high = min(low, x), max(high, x)
        taken, room = taken + 1, room - state.slope
        near = high - low >= room
    return taken, near


@inline
def _list_members(run: Run, state: State, first: int) -> int:
    m = 0
    for place in range(first, min(first + state.size, run.n_alive)):
        if run.left[run.alive[place]] == NEVER:
            state.members[u64(m)], m = place, m + 1
    return m


@inline
def _play(run: Run, state: State, match: int) -> bool:
    """As far as the data go. Returns whether the match is over."""
    first = i64(match) * state.size
    m = _list_members(run, state, first)
    while m > 1:
        most = WINDOW if state.side_by_side else min(WINDOW, (run.cap - run.spent) // m)
        if most == 0:
            run.truncated = True
            return False
        for p in range(m):
            i = run.alive[state.members[p]]
            most = min(most, run.have[i] - run.used[i])
        if most == 0:
            for p in range(m):
                i = run.alive[state.members[p]]
                if run.have[i] == run.used[i]:
                    run.need[i], run.asked[u64(run.n_asked)], run.n_asked = run.used[i] + 1, i, run.n_asked + 1
            return False
        narrowest = state.narrowest[match] * (1.0 - 1e-12)
        taken, near = _walk(run, state, m, most, narrowest - state.slope * state.n[match])
        for p in range(m):
            run.used[run.alive[state.members[p]]] += taken
        state.n[match] += taken
        run.spent += taken * m
        run.switches += taken * m
        if near or not state.side_by_side:  # a run that is cut short needs the means
            m = _screen(run, state, first, m, state.n[match])
    return True


@device
def _open_matches(run: Run, state: State) -> None:
    n0, longest, state.n_open = state.n0, 0.0, 0
    for match in range((run.n_alive - 2) // state.size, -1, -1):
        first = match * state.size
        m, narrowest, widest = _list_members(run, state, first), math.inf, 0.0
        scale = state.scale[run.stage - 1, 1 if m < state.size else 0]
        for p in range(first, first + m):
            centre(state.sample, run.alive[p], n0)
            for q in range(first, p):
                a = state.a[p, q - first] = scale * squared_distance(state.sample, run.alive[p], run.alive[q], n0)
                narrowest, widest = min(narrowest, a), max(widest, a)
        state.n[match], state.narrowest[match], state.open[state.n_open] = n0, narrowest, match
        state.n_open += _screen(run, state, first, m, n0) > 1
        longest += m * (widest / state.slope + 2.0)
    state.side_by_side, run.phase, run.open_ended = run.spent + longest <= run.cap, _MATCHES, True


@inline
def _open_round(run: Run, state: State) -> None:
    compact(run)
    run.phase, run.open_ended, run.n_asked = _FIRST_STAGE, False, 0
    if state.aligned:
        for first in range(0, run.n_alive, state.size):
            align(run, first, min(first + state.size, run.n_alive))
    if not run.skipping:
        _ask_for_first_stage(run, state)


@inline
def _skip(run: Run) -> bool:
    """Pass over what has arrived. Returns whether all are aligned."""
    waiting = 0
    for p in range(run.n_asked):
        i = run.asked[u64(waiting)] = run.asked[p]
        run.used[i] = min(run.have[i], run.need[i])
        waiting += run.used[i] < run.need[i]
    run.n_asked = run.skipping = waiting
    return waiting == 0


@inline
def _ask_for_first_stage(run: Run, state: State) -> None:
    for p in range(run.n_alive - (run.n_alive % state.size == 1)):
        i = run.alive[p]
        state.sums[i] = 0.0
        want(run, i, run.used[i] + state.n0)
    commit(run)


@inline
def _gather(run: Run, state: State) -> bool:
    waiting = 0
    for p in range(run.n_asked):
        i = run.asked[u64(waiting)] = run.asked[p]
        stop, base, total = min(run.have[i], run.need[i]), run.need[i] - state.n0, state.sums[i]
        for j in range(run.used[i], stop):
            x = state.sample[i, u64(j - base)] = run.window[i, j & (WINDOW - 1)]
            total += x
        run.used[i], state.sums[i] = stop, total
        waiting += stop < run.need[i]
    run.n_asked = waiting
    return waiting == 0


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase == 0:
        begin(run, False)
        draw_lots(run)
        run.estimates[:] = -math.inf
        _open_round(run, state)
    while run.n_alive > 1 and not run.truncated:
        if run.skipping:
            if not _skip(run):
                return MORE
            _ask_for_first_stage(run, state)
            continue
        if run.phase == _FIRST_STAGE:
            if not _gather(run, state):
                return MORE
            _open_matches(run, state)
        waiting = max(state.n_open - 1 - state.side_by_side * (_AT_A_TIME // state.size), 0)
        run.n_asked = 0
        for p in range(waiting, state.n_open):
            match = state.open[u64(waiting)] = state.open[p]
            waiting += not _play(run, state, match)
        state.n_open = waiting
        if not waiting:
            _open_round(run, state)
        elif run.n_asked and not run.truncated:
            return MORE
    run.selected = leader(run, run.estimates)
    return DONE
