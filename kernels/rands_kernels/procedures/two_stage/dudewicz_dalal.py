"""Dudewicz and Dalal's two stages with weighted means, and Nelson and Goldsman's comparison with a standard."""

import math

from rands_kernels.base.jit import DONE, MORE, device, kernel
from rands_kernels.base.struct import Reals, Struct
from rands_kernels.frames.bulk import (
    Totals,
    commit,
    first_stage,
    gather_sums,
    mean,
    new_totals,
    size,
    variance,
    want,
)
from rands_kernels.run import Run, leader


class State(Struct):
    totals: Totals
    n0: int
    h: float
    delta: float
    standard: int  # or -1
    c: float  # the standard's head start
    known: float  # its value, if it is not simulated
    first_mean: Reals
    ideal: Reals  # h²S²_i/δ²


def init(k: int, n0: int, h: float, delta: float, standard: int = -1, c: float = 0.0, known: float = 0.0) -> State:
    totals = new_totals(k)
    return State(totals=totals, n0=n0, h=h, delta=delta, standard=standard, c=c, known=known, first_mean=k, ideal=k)


@device
def _weighted_mean(run: Run, state: State, i: int) -> float:
    n0, n, first, overall = state.n0, run.used[i], state.first_mean[i], mean(run, state.totals, i)
    if n == n0 or state.ideal[i] == 0.0:  # truncated, or no weights give the required variance
        return overall
    second = overall + (overall - first) * n0 / (n - n0)
    weight = n0 / n * (1.0 + math.sqrt(max(0.0, 1.0 - n / n0 * (1.0 - (n - n0) / state.ideal[i]))))
    return second + weight * (first - second)


@kernel
def advance(run: Run, state: State) -> int:
    totals = state.totals
    if run.phase < 2:
        if not first_stage(run, totals, state.n0):
            return MORE
        for i in range(run.sampled):
            state.first_mean[i] = mean(run, totals, i)
            state.ideal[i] = (state.h / state.delta) ** 2 * variance(run, totals, i)
            want(run, i, max(state.n0 + 1, size(state.ideal[i])))
        if commit(run) and state.standard < 0:
            run.whisker = state.delta
    if not gather_sums(run, totals):
        return MORE
    for i in range(run.k):
        run.estimates[i] = _weighted_mean(run, state, i) if i < run.sampled else state.known
    if state.standard >= 0:
        run.estimates[state.standard] += state.c
    run.selected = leader(run, run.estimates)
    return DONE
