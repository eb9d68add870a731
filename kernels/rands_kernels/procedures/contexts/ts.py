"""Shen, Hong and Zhang's TS and TS+: two stages at m points, and then each design's least-squares coefficients.

Design i gets max(n0, ⌈h²S²/δ²⌉) observations at point j. For TS, S² is its first stage's residual sum of squares over
n0 m - d. For TS+ it is the sample variance at that point.
"""

from rands_kernels.base.jit import DONE, MORE, device, kernel
from rands_kernels.base.struct import Matrix, Struct
from rands_kernels.frames.bulk import Totals, commit, first_stage, gather_sums, mean, new_totals, size, variance, want
from rands_kernels.run import REAL, Run


class State(Struct):
    totals: Totals
    n0: int
    h: float
    delta: float
    pools: int  # whether a design has one S² for all its points
    points: Matrix  # D, which is m × d
    fit: Matrix  # (D'D)⁻¹D'


def init(cells: int, n0: int, h: float, delta: float, pools: bool, points: Matrix, fit: Matrix) -> State:
    return State(totals=new_totals(cells), n0=n0, h=h, delta=delta, pools=pools, points=points, fit=fit)


@kernel
def advance(run: Run, state: State) -> int:
    m = len(state.points)
    if run.phase < 2:
        if not first_stage(run, state.totals, state.n0):
            return MORE
        _fit(run, state)
        for i in range(run.k // m):
            pooled = _residual_variance(run, state, i)
            for cell in range(i * m, (i + 1) * m):
                s_squared = pooled if state.pools else variance(run, state.totals, cell)
                want(run, cell, size((state.h / state.delta) ** 2 * s_squared))
        commit(run)
    if not gather_sums(run, state.totals):
        return MORE
    _fit(run, state)
    return DONE


@device
def _fit(run: Run, state: State) -> None:
    """The answer is b_i for each design in turn. `selected` is the pick where every covariate is 0."""
    d, m = state.fit.shape
    run.selected = 0
    for i in range(run.k // m):
        for c in range(d):
            b = 0.0
            for j in range(m):
                b += state.fit[c, j] * mean(run, state.totals, i * m + j)
            run.answer[i * d + c] = b
        if run.answer[i * d] > run.answer[run.selected * d]:
            run.selected = i
    run.answer_length = run.k // m * d
    run.answer_kind = REAL


@device
def _residual_variance(run: Run, state: State, i: int) -> float:
    """The squares about each point's own mean, and those of the means about the fit."""
    m, d = state.points.shape
    squares = 0.0
    for j in range(m):
        residual = mean(run, state.totals, i * m + j)
        for c in range(d):
            residual -= state.points[j, c] * run.answer[i * d + c]
        squares += (state.n0 - 1) * variance(run, state.totals, i * m + j) + state.n0 * residual * residual
    return squares / (state.n0 * m - d)
