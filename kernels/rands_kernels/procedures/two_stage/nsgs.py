"""Screen after a first stage, then give the survivors Rinott's sizes: NSGS, group screening and clean-up.

NSGS and clean-up have one group. With more, each is screened against its own members and against the earlier survivors
at their second-stage means and counts.
"""

from rands_kernels.base.jit import MORE, device, inline, kernel
from rands_kernels.base.struct import Ints, Reals, Struct
from rands_kernels.frames.bulk import (
    Totals,
    commit,
    gather,
    gather_sums,
    mean,
    new_totals,
    select_largest_mean,
    size,
    start,
    survivors,
    variance,
    want,
)
from rands_kernels.frames.front import Front, admit, beats, copy, new_front
from rands_kernels.run import NEVER, Run


class State(Struct):
    totals: Totals
    earlier: Front  # of the survivors of earlier groups
    front: Front  # and of this group too
    n0: Ints
    t: Reals
    h: float
    delta: float
    discount: float  # taken off each W_il: δ for NSGS, 0 for clean-up
    group_size: int
    first: int  # of the current group
    variance: Reals


def init(n0: Ints, t: Reals, h: float, delta: float, discount: float, group_size: int) -> State:
    k = len(n0)
    sizes = {"n0": n0, "t": t, "h": h, "delta": delta, "discount": discount, "group_size": group_size}
    return State(totals=new_totals(k), earlier=new_front(k), front=new_front(k), variance=k, **sizes)


@device
def _open_group(run: Run, state: State, first: int) -> None:
    state.first, run.phase = first, 1
    for i in range(first, min(first + state.group_size, run.k)):
        want(run, i, state.n0[i])
    commit(run)


@inline
def _standing(run: Run, state: State, i: int) -> tuple[float, float]:
    return mean(run, state.totals, i), state.t[i] ** 2 * state.variance[i] / run.used[i]


@device
def _screen_group(run: Run, state: State, stop: int) -> None:
    copy(state.earlier, state.front)
    for i in range(state.first, stop):
        state.variance[i] = variance(run, state.totals, i)
        own_mean, allowance = _standing(run, state, i)
        admit(state.front, own_mean, allowance)
    for i in range(state.first, stop):
        own_mean, allowance = _standing(run, state, i)
        if beats(state.front, own_mean, allowance, state.discount):
            run.left[i] = run.stage


@kernel
def advance(run: Run, state: State) -> int:
    totals = state.totals
    if run.phase == 0:
        start(run, totals)
        state.earlier.size = 0
        _open_group(run, state, 0)
    while not run.truncated:
        stop = min(state.first + state.group_size, run.k)
        if run.phase == 1:
            if not gather(run, totals, True):
                return MORE
            _screen_group(run, state, stop)
            if stop == run.k and survivors(run) == 1:
                break
            for i in range(state.first, stop):
                if run.left[i] == NEVER:
                    want(run, i, size((state.h / state.delta) ** 2 * state.variance[i]))
            commit(run)
            run.phase = 2
        if not gather_sums(run, totals):
            return MORE
        if stop == run.k or run.truncated:
            break
        for i in range(state.first, stop):
            if run.left[i] == NEVER:
                own_mean, allowance = _standing(run, state, i)
                admit(state.earlier, own_mean, allowance)
        _open_group(run, state, stop)
    return select_largest_mean(run, totals)
