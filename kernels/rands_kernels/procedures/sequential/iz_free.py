"""Fan, Hong and Nelson's procedure with no indifference zone.

With t = n/S²_il, updated at every stage, i leaves when t (X̄_l - X̄_i) >= g(t). Given δ, the run ends once δt >= g(t) for
all surviving pairs. S²_il is S²_i + S²_l, or the variance of the paired differences, which costs time k² a stage.
"""

import math

from rands_kernels.base.jit import MORE, device, inline, kernel
from rands_kernels.base.struct import Matrix, Reals, Struct
from rands_kernels.frames.boundary import is_outside
from rands_kernels.frames.front import Front, admit, new_front
from rands_kernels.frames.paced import Paced, new_paced, observe, request, select_largest_mean, start
from rands_kernels.run import NEVER, WINDOW, Run


class State(Struct):
    paced: Paced
    n0: int
    c: float
    delta: float  # or 0
    most_each: int
    front: Front
    wanted: Reals
    paired: int
    squares: Matrix  # of each pair's differences, about their first
    latest: Reals


def init(k: int, n0: int, c: float, delta: float, most_each: int, paired: bool) -> State:
    lists = {"front": new_front(k), "wanted": k, "latest": k, "squares": (k, k) if paired else (1, 1)}
    return State(paced=new_paced(k), n0=n0, c=c, delta=delta, most_each=most_each, paired=paired, **lists)


@kernel
def advance(run: Run, state: State) -> int:
    paced = state.paced
    if run.phase == 0:
        start(run, paced, 1 if state.paired else state.n0)
        state.squares[:] = 0.0
    while observe(run, paced):
        n = paced.count[0]
        survivors = run.n_alive
        if state.paired:
            _add_squares(run, state)
        if n >= state.n0:
            widest = _screen_pairs(run, state, n) if state.paired else _screen(run, state, n)
            for p in range(run.n_alive):
                survivors -= run.left[run.alive[p]] != NEVER
            if survivors == 1 or widest == 0.0 or is_outside(state.delta, widest, n, state.c):
                return select_largest_mean(run, paced)
        state.wanted[: run.n_alive] = n + 1.0
        run.truncated = n >= state.most_each
        if run.truncated or not request(run, paced, state.wanted):
            return select_largest_mean(run, paced)
    return MORE


@inline
def _screen(run: Run, state: State, n: float) -> float:
    """Returns the largest S²_il among those left. A higher mean with a smaller variance is a stronger rival."""
    mean = state.paced.mean
    variance = state.paced.variance
    front = state.front
    top = -math.inf
    least = math.inf
    first = 0.0
    second = 0.0
    front.size = 0
    for p in range(run.n_alive):
        top, least = max(top, mean[p]), min(least, variance[p])
    for p in range(run.n_alive):
        out = False
        if n * (top - mean[p]) ** 2 >= state.c * (variance[p] + least):
            if not front.size:
                for q in range(run.n_alive):
                    admit(front, mean[q], variance[q])
            for q in range(front.size):
                out |= is_outside(front.best_mean[q] - mean[p], variance[p] + front.best_allowance[q], n, state.c)
        if out:
            run.left[run.alive[p]] = run.stage
        else:
            first, second = max(first, variance[p]), max(second, min(first, variance[p]))
    return first + second


@device
def _add_squares(run: Run, state: State) -> None:
    for p in range(run.n_alive):
        i = run.alive[p]
        state.latest[p] = run.window[i, (run.used[i] - 1) & (WINDOW - 1)] - state.paced.first[p]
        for q in range(p):
            state.squares[i, run.alive[q]] += (state.latest[p] - state.latest[q]) ** 2


@inline
def _pair_variance(run: Run, state: State, p: int, q: int, n: float) -> float:
    paced = state.paced
    squares = state.squares[run.alive[p], run.alive[q]]
    offset = (paced.mean[p] - paced.first[p]) - (paced.mean[q] - paced.first[q])
    return max(squares - n * offset * offset, 0.0) / (n - 1.0)


@device
def _screen_pairs(run: Run, state: State, n: float) -> float:
    mean = state.paced.mean
    widest = 0.0
    for p in range(run.n_alive):
        for q in range(p):
            if is_outside(abs(mean[p] - mean[q]), _pair_variance(run, state, p, q, n), n, state.c):
                run.left[run.alive[p if mean[p] < mean[q] else q]] = run.stage
    for p in range(run.n_alive):
        for q in range(p):
            if min(run.left[run.alive[p]], run.left[run.alive[q]]) == NEVER:
                widest = max(widest, _pair_variance(run, state, p, q, n))
    return widest
