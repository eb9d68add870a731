"""A user's elimination rule, as a fully sequential procedure."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import typeof, types

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import DONE, FAILED, MORE, Kernel, device, inline
from rands_kernels.base.simd import LANES, bits, load, splat, store
from rands_kernels.base.struct import Ints, Reals, Struct
from rands_kernels.frames.paced import padded
from rands_kernels.run import WINDOW, Run, ahead, begin

RAISED, NOT_A_NUMBER, EVERYBODY, BAD_SELECTION, NO_REQUEST = range(1, 6)


class Survivors(NamedTuple):
    """What the rule sees. The arrays have one entry for each survivor."""

    stage: int
    k: int
    delta: float
    alpha: float
    params: Reals
    systems: Ints
    sums: Reals
    means: Reals
    variances: Reals
    known_variances: Reals


SIGNATURE = (
    typeof(Survivors(0, 0, 0.0, 0.0, np.zeros(1), np.zeros(1, np.int64), *[np.zeros(1)] * 4)),
    types.float64[::1],
)


class State(Struct):
    n0: int
    delta: float
    alpha: float
    params: Reals
    systems: Ints
    latest: Reals
    sums: Reals
    means: Reals
    squares: Reals
    variances: Reals
    known: Reals
    margins: Reals


def init(k: int, n0: int, delta: float, alpha: float, params: Reals) -> State:
    names = ("systems", "latest", "sums", "means", "squares", "variances", "known", "margins")
    return State(n0=n0, delta=delta, alpha=alpha, params=params, **dict.fromkeys(names, padded(k)))


@inline
def _take_stage(run: Run, state: State) -> None:
    """Welford's update, eight survivors at a time."""
    for p in range(run.n_alive):
        state.latest[p] = run.window[run.alive[p], run.stage & (WINDOW - 1)]
    run.stage += 1
    run.spent += run.n_alive
    share, unbiased = 1.0 / run.stage, 1.0 / max(run.stage - 1, 1)
    for p in range(0, run.n_alive, LANES):
        x = load(state.latest, p)
        sums = load(state.sums, p) + x
        squares = load(state.squares, p) + (x - load(state.means, p)) * (x - sums * share)
        store(state.sums, p, sums)
        store(state.means, p, sums * share)
        store(state.squares, p, squares)
        store(state.variances, p, squares * unbiased)
        store(state.margins, p, splat(np.inf))


@device
def _apply_margins(run: Run, state: State) -> int:
    """Returns a fault, or 0."""
    kept = 0
    for p in range(run.n_alive):
        i = run.alive[p]
        if state.margins[p] >= 0.0:
            q = u64(kept)
            run.alive[q] = state.systems[q] = i
            for values in (state.sums, state.means, state.squares, state.known):
                values[q] = values[p]
            kept += 1
        elif state.margins[p] < 0.0:
            run.left[i] = run.used[i] = run.stage
        else:
            return NOT_A_NUMBER
    run.n_alive = kept
    return 0 if kept else EVERYBODY


@device
def _finish(run: Run, state: State) -> int:
    best = 0
    for p in range(run.n_alive):
        run.used[run.alive[p]] = run.stage
        if p and ahead(run, run.alive[p], state.sums[p], run.alive[best], state.sums[best]):
            best = p
    run.selected, run.switches = run.alive[best], run.spent - run.k * (state.n0 - 1)
    return DONE


def build(rule: Callable[[Survivors, Reals], None]) -> Kernel:
    def advance(run: Run, state: State) -> int:
        if run.phase == 0:
            begin(run, True)
            for i in range(run.k):
                state.systems[i], state.known[i] = i, run.variances[i]
                state.sums[i] = state.means[i] = state.squares[i] = 0.0
        while run.n_alive > 1:
            n = run.n_alive
            if run.spent + n > run.cap:
                run.truncated = True
                break
            if run.stage == run.all_have:
                run.n_asked, run.all_need = n, max(run.stage + 1, state.n0)
                return MORE
            _take_stage(run, state)
            if run.stage < state.n0:
                continue
            arrays = state.systems[:n], state.sums[:n], state.means[:n], state.variances[:n], state.known[:n]
            seen = Survivors(run.stage, run.k, state.delta, state.alpha, state.params, *arrays)
            try:
                rule(seen, state.margins[:n])
            except Exception:
                run.fault = RAISED
                return FAILED
            stay = 0xFF
            for p in range(0, n, LANES):
                stay &= bits(load(state.margins, p) >= 0.0)
            if stay != 0xFF:
                run.fault = _apply_margins(run, state)
                if run.fault:
                    return FAILED
        return _finish(run, state)

    return Kernel(advance)
