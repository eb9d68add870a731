"""Procedure E with any variances."""

import numpy as np

from rands_kernels.base.casts import u32
from rands_kernels.base.jit import device, kernel
from rands_kernels.base.simd import first_bit
from rands_kernels.frames.race import (
    Race,
    close_pass,
    extended,
    leave,
    next_lanes,
    pause,
    rewind,
    start,
    take,
)
from rands_kernels.procedures.sequential.ellipse import pace
from rands_kernels.procedures.sequential.ellipse.radius import EXACT, radius
from rands_kernels.procedures.sequential.ellipse.rule import race_last_pair
from rands_kernels.procedures.sequential.ellipse.search import mark, settle
from rands_kernels.procedures.sequential.ellipse.seating import State, locate, seat_everybody
from rands_kernels.run import NEVER, STAGES, Run, ahead


@device
def _screen(run: Run, state: State, lanes: int) -> None:
    """Where systems drift apart quickly, long intervals bound nothing: then give up, and take one stage alone."""
    race, new, began = state.race, lanes, state.race.base + first_bit(lanes)
    state.width = min(2 * state.width, STAGES)
    while True:
        allowed = state.allowance = 8 * run.n_alive + 64 if lanes & (lanes - 1) else NEVER
        locate(run, state, lanes, new)
        mark(run, state, lanes)
        if new:
            pace.learn(state.widths, began, allowed - state.allowance, run.n_alive)
        if state.allowance > 0:
            break
        lanes, new, race.pending, state.width = lanes & -lanes, 0, 0, 1
        rewind(run, race.base + first_bit(lanes) + 1)
    state.allowance = NEVER
    settle(run, race, state)


@device
def _keep_best_constant(run: Run, race: Race) -> None:
    """Q is undefined for two systems of zero variance. They are compared directly, at stage 1."""
    best = -1
    for i in range(run.k):
        if run.variances[i] == 0.0 and (best < 0 or ahead(run, i, run.window[i, 0], best, run.window[best, 0])):
            best = i
    for i in range(run.k):
        if run.variances[i] == 0.0 and i != best:
            leave(run, race, i, 1)
    close_pass(run, race, 1)
    if run.n_alive <= 2:  # there will be no triplet to extend their paths
        for i in range(run.k):
            extended(run, race, i, 0, 1)


@device
def _last_eta(run: Run, state: State) -> float:
    """η for the two survivors and the highest-placed system that a triplet has just eliminated."""
    sums, t, third = state.race.path, (run.stage - 1) & (STAGES - 1), -1
    for i in range(run.k):
        by_triplet = run.left[i] == run.stage and state.high[state.seat[i]] > -np.inf
        if by_triplet and (third < 0 or ahead(run, i, sums[i, t], third, sums[third, t])):
            third = i
    return radius(run, state.radii, run.alive[0], run.alive[1], u32(third), EXACT)[1]


@kernel
def advance(run: Run, state: State) -> int:
    race = state.race
    if run.phase == 0:
        start(run, race)
        if run.changed:
            seat_everybody(run, state)
        state.seated, state.width = 0, STAGES if state.constants < 2 else 1
    while run.n_alive > 2:
        lanes = next_lanes(run, min(run.stage + state.width, pace.last_stage(state.widths, run.stage)))
        if not lanes:
            return pause(run, race, 1)
        take(run, race, lanes)
        if run.stage == 1 and state.constants > 1:
            _keep_best_constant(run, race)
        eta = state.pair_eta
        if run.n_alive > 2:
            _screen(run, state, lanes)
            if run.n_alive == 2 and not state.has_one_pair_eta:
                eta = _last_eta(run, state)
        if run.n_alive == 2:
            state.gap = eta * (run.variances[run.alive[0]] + run.variances[run.alive[1]]) / state.radii.delta
    return race_last_pair(run, race, state.gap)
