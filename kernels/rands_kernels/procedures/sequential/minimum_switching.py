"""Hong and Nelson's minimum-switching procedure: the leader is sampled at once, and challengers one at a time.

Survivors of the first stage line up by their means. Each in turn duels the leader, and the loser leaves.
"""

from rands_kernels.base.jit import DONE, MORE, device, inline, kernel
from rands_kernels.base.simd import LANES, bits, first_bit, load, splat
from rands_kernels.base.struct import Cube, Matrix, Reals, Struct
from rands_kernels.frames.bulk import (
    Totals,
    commit,
    gather_sums,
    mean,
    new_totals,
    recorded_first_stage,
    restart,
    size,
    sum_of,
    want,
)
from rands_kernels.frames.order import sort
from rands_kernels.frames.samples import centre, squared_distance
from rands_kernels.run import WINDOW, Run, ahead, compact

_TOP_UP, _CHALLENGE = 2, 3


class State(Struct):
    totals: Totals  # after the first stage, of second-stage observations only
    n0: int
    scale: float  # a_il = scale S²_il
    slope: float  # λ
    sample: Matrix
    first_mean: Reals
    sketch: Cube  # for each eight places in line: the first values of their centred samples, and their means
    place: int  # of the challenger, in line
    b: int
    c: int
    a: float  # a_BC
    c_sum: float


def init(k: int, n0: int, scale: float, slope: float) -> State:
    lists = {"sample": (k, n0 + -n0 % LANES), "first_mean": k, "sketch": (-(-k // LANES), LANES + 1, LANES)}
    return State(totals=new_totals(k), n0=n0, scale=scale, slope=slope, **lists)


@inline
def _a(state: State, i: int, l: int) -> float:
    return state.scale * squared_distance(state.sample, i, l, state.n0) / (state.n0 - 1)


@inline
def _beats(run: Run, state: State, l: int, i: int) -> bool:
    """For l ahead of i in line."""
    room = _a(state, i, l) - state.slope * state.n0
    return room <= 0.0 or state.n0 * (state.first_mean[l] - state.first_mean[i]) > room


@device
def _is_beaten(run: Run, state: State, place: int) -> bool:
    """Eight terms of a squared distance are no more than all of them, and clear nearly every pair."""
    i, sketch, unit = run.alive[place], state.sketch, (state.n0 - 1) / state.scale * (1.0 + 1e-9)
    for block in range((place + LANES - 1) >> 3):
        even = odd = splat(0.0)
        for j in range(0, LANES, 2):
            x, y = load(sketch, (block, j)) - state.sample[i, j], load(sketch, (block, j + 1)) - state.sample[i, j + 1]
            even, odd = even + x * x, odd + y * y
        reach = (load(sketch, (block, LANES)) - state.first_mean[i] + state.slope) * (state.n0 * unit)
        near = bits(even + odd <= reach) & ((1 << min(place - LANES * block, LANES)) - 1)
        while near:
            if _beats(run, state, run.alive[LANES * block + first_bit(near)], i):
                return True
            near &= near - 1
    return False


@device
def _screen(run: Run, state: State) -> None:
    for i in range(run.k):
        state.first_mean[i] = mean(run, state.totals, i)
        restart(state.totals, i)
        centre(state.sample, i, state.n0)
    sort(run, run.alive, state.first_mean, run.k)
    for place in range(run.k):
        i = run.alive[place]
        for j in range(LANES):
            state.sketch[place >> 3, j, place & 7] = state.sample[i, j]
        state.sketch[place >> 3, LANES, place & 7] = state.first_mean[i]
    for place in range(run.k):
        if _is_beaten(run, state, place):
            run.left[run.alive[place]] = 1
    compact(run)


@device
def _lead(run: Run, state: State, b: int) -> None:
    """Make b the leader, and ask at once for the most observations that any challenger could require of it."""
    state.b, run.phase, most = b, _TOP_UP, 0.0
    for p in range(state.place, run.n_alive):
        most = max(most, _a(state, b, run.alive[p]))
    want(run, b, size(most / state.slope))
    resumed = run.n_asked > 0 and run.used[b] > state.n0
    if commit(run):
        run.switches -= resumed  # it is being sampled already


@device
def _duel(run: Run, state: State) -> int:
    """Follow Z against ±max(0, a_BC - λ(n0 + r)). Returns the loser, or -1 if the data run out first."""
    n0, b, c = state.n0, state.b, state.c
    b_mean = sum_of(state.totals, b) / max(run.used[b] - n0, 1)
    z0, n, c_sum = n0 * (state.first_mean[b] - state.first_mean[c]), run.used[c], state.c_sum
    stop, loser = min(run.have[c], n + run.cap - run.spent), -1
    while n < stop and loser < 0:
        c_sum += run.window[c, n & (WINDOW - 1)]
        n += 1
        z = z0 + ((n - n0) * b_mean - c_sum)
        if abs(z) >= state.a - state.slope * n:
            loser = c if ahead(run, b, z, c, 0.0) else b
    run.spent += n - run.used[c]
    run.used[c], state.c_sum = n, c_sum
    return loser


@kernel
def advance(run: Run, state: State) -> int:
    totals = state.totals
    if run.phase < _TOP_UP:
        if not recorded_first_stage(run, totals, state.n0, state.sample):
            return MORE
        _screen(run, state)
        state.place = 1
        _lead(run, state, run.alive[0])
    while state.place < run.n_alive and not run.truncated:
        if run.phase == _TOP_UP:
            run.open_ended = False
            if not gather_sums(run, totals):
                return MORE
            state.c = run.alive[state.place]
            state.a, state.c_sum, run.phase = _a(state, state.b, state.c), 0.0, _CHALLENGE
            run.switches += 1
        c = state.c
        loser = _duel(run, state)
        if loser >= 0:
            run.stage += 1
            run.left[loser], run.phase, run.n_asked = run.stage, _TOP_UP, 0
            state.place += 1
            if loser != c:
                totals.sums[c, 0] = state.c_sum
                _lead(run, state, c)
        elif run.spent == run.cap:
            run.truncated = True
        else:
            run.asked[0], run.need[c], run.n_asked, run.open_ended = c, run.used[c] + 1, 1, True
            return MORE
    run.selected = state.b
    return DONE
