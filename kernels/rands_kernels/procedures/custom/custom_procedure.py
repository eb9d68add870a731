"""A user's state machine, which says at each stage how many observations it wants and, in the end, who is selected."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import typeof, types

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, FAILED, MORE, Kernel, device
from rands_kernels.base.struct import Ints, Reals, Struct
from rands_kernels.frames.paced import Paced, new_paced, observe, request, select_largest_mean, start
from rands_kernels.procedures.custom.elimination_rule import BAD_SELECTION, NO_REQUEST, NOT_A_NUMBER, RAISED
from rands_kernels.run import WINDOW, Run


class Progress(NamedTuple):
    """What the step sees. The arrays from `counts` on have one entry for each system."""

    stage: int
    k: int
    delta: float
    alpha: float
    params: Reals
    memory: Reals
    counts: Reals
    means: Reals
    variances: Reals
    known_variances: Reals
    latest: Reals


SIGNATURE = types.float64(typeof(Progress(0, 0, 0.0, 0.0, *[np.zeros(1)] * 7)), types.float64[::1])


class State(Struct):
    paced: Paced
    n0: int
    delta: float
    alpha: float
    params: Reals
    memory: Reals
    latest: Reals
    more: Reals
    last_asked: Ints  # the last stage after which each system was sampled


def init(k: int, n0: int, delta: float, alpha: float, params: Reals, memory: int) -> State:
    by_system = dict.fromkeys(("latest", "more", "last_asked"), k)
    return State(paced=new_paced(k), n0=n0, delta=delta, alpha=alpha, params=params, memory=memory, **by_system)


@device
def _read_request(run: Run, state: State) -> int:
    """Turn `more` into totals. Returns a fault, or 0."""
    fault = NO_REQUEST
    for i in range(run.k):
        if state.more[i] != state.more[i]:
            return NOT_A_NUMBER
        if state.more[i] > 0.0:
            fault, state.last_asked[i] = 0, run.stage
        state.more[i] = run.used[i] + np.ceil(max(state.more[i], 0.0))
    return fault


@device
def _finish(run: Run, state: State, selected: float) -> int:
    """A system counts as eliminated at the stage after which it was not sampled again."""
    if not (0 <= selected < run.k and selected == np.floor(selected)):
        run.fault = BAD_SELECTION if selected == selected else NOT_A_NUMBER
        return FAILED
    run.selected = i64(selected)
    for i in range(run.k):
        if i != run.selected:
            run.left[i] = state.last_asked[i] + 1
    return DONE


def build(step: Callable[[Progress, Reals], float]) -> Kernel:
    def advance(run: Run, state: State) -> int:
        paced, k = state.paced, run.k
        if run.phase == 0:
            start(run, paced, state.n0)
            state.memory[:] = 0.0
            state.last_asked[:] = 0
        while observe(run, paced):
            for i in range(k):
                state.latest[i], state.more[i] = run.window[i, (run.used[i] - 1) & (WINDOW - 1)], 0.0
            arrays = paced.count[:k], paced.mean[:k], paced.variance[:k], run.variances, state.latest
            seen = Progress(run.stage, k, state.delta, state.alpha, state.params, state.memory, *arrays)
            try:
                selected = step(seen, state.more)
            except Exception:
                run.fault = RAISED
                return FAILED
            if selected != -1:
                return _finish(run, state, selected)
            run.fault = _read_request(run, state)
            if run.fault:
                return FAILED
            if not request(run, paced, state.more):
                return select_largest_mean(run, paced)
        return MORE

    return Kernel(advance)
