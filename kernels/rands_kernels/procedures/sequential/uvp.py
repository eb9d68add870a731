"""Hong's unknown-variance procedure, which samples the survivor with the least n_i/S_i.

With s_i = S²_i/n_i from the first stage's variance, i leaves when X̄_l - X̄_i > max(0, a (s_i + s_l) - δ/2). That needs
X̄_i + a s_i - δ/2 <= X̄_l - a s_l, so two tournaments show whether anybody can leave.
"""

import math

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, MORE, device, inline, kernel
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.bulk import Totals, first_stage, new_totals, sum_of, variance
from rands_kernels.frames.single import is_capped, lacks, take
from rands_kernels.frames.tournament import Tournament, at_least, build, new_tournament, put, top, winner
from rands_kernels.run import NEVER, Run, ahead, leader


class State(Struct):
    totals: Totals
    n0: int
    a: float
    slope: float  # δ/2
    sums: Reals
    deviation: Reals  # S_i
    allowance: Reals  # a s_i
    urgency: Tournament  # S_i/n_i
    strength: Tournament  # X̄_i - a s_i
    weakness: Tournament  # -X̄_i - a s_i
    survivors: int


def init(k: int, n0: int, a: float, slope: float) -> State:
    trees = {name: new_tournament(k) for name in ("urgency", "strength", "weakness")}
    return State(totals=new_totals(k), n0=n0, a=a, slope=slope, sums=k, deviation=k, allowance=k, **trees)


@inline
def _beats(run: Run, state: State, l: int, i: int) -> bool:
    room, means = state.allowance[i] + state.allowance[l] - state.slope, run.estimates
    return means[l] - means[i] > room if room > 0.0 else l != i and ahead(run, l, means[l], i, means[i])


@inline
def _standing(run: Run, state: State, i: int) -> tuple[float, float, float]:
    mean = run.estimates[i] = state.sums[i] / run.used[i]
    urgency = state.deviation[i] / run.used[i]
    allowance = state.allowance[i] = state.a * state.deviation[i] * urgency
    return urgency, mean - allowance, -mean - allowance


@inline
def _put(state: State, i: int, standing: tuple[float, float, float]) -> None:
    put(state.urgency, i, standing[0])
    put(state.strength, i, standing[1])
    put(state.weakness, i, standing[2])


@device
def _screen(run: Run, state: State, slack: float) -> None:
    strength, weakness = state.strength, state.weakness
    suspects = at_least(weakness, -top(strength) - slack)
    rivals = at_least(strength, -top(weakness) - slack)
    for p in range(suspects):
        i = weakness.found[p]
        for q in range(rivals):
            if _beats(run, state, strength.found[q], i):
                run.left[i] = run.stage
                break
    for p in range(suspects):
        if run.left[weakness.found[p]] != NEVER:
            _put(state, i64(weakness.found[p]), (-math.inf, -math.inf, -math.inf))
            state.survivors -= 1


@inline
def _look(run: Run, state: State) -> None:
    strongest, weakest = top(state.strength), top(state.weakness)
    slack = state.slope + 1e-14 * (abs(strongest) + abs(weakest) + state.slope)
    if strongest + weakest + slack >= 0.0:
        _screen(run, state, slack)


@kernel
def advance(run: Run, state: State) -> int:
    if run.phase < 2:
        if not first_stage(run, state.totals, state.n0):
            return MORE
        for i in range(run.k):
            state.sums[i], state.deviation[i] = sum_of(state.totals, i), math.sqrt(variance(run, state.totals, i))
            state.urgency.values[i], state.strength.values[i], state.weakness.values[i] = _standing(run, state, i)
        for tree in (state.urgency, state.strength, state.weakness):
            build(tree, run.k)
        state.survivors, run.last = run.k, -1
        _look(run, state)
    while state.survivors > 1 and not is_capped(run):
        i = winner(run, state.urgency)
        if lacks(run, i):
            return MORE
        state.sums[i] += take(run, i)
        _put(state, i64(i), _standing(run, state, i))
        _look(run, state)
    run.selected = leader(run, run.estimates)
    return DONE
