"""Count wins or successes until Σ θ^-(y_leader - y_i) over the others is at most α / (1 - α).

On successes this is the Bernoulli random walk. On wins, where each stage's largest observation scores 1, it is
Bechhofer and Goldsman's procedure; and with no early stop, the single stage of Bechhofer, Elmaghraby and Morse.
"""

import numpy as np

from rands_kernels.base.elementary import exp
from rands_kernels.base.jit import device, inline, kernel
from rands_kernels.base.simd import bits, first_bit, loader, maximum, minimum, store, where
from rands_kernels.base.struct import Struct
from rands_kernels.frames.race import (
    Race,
    every_stage,
    extend,
    finish,
    load_stages,
    new_race,
    next_lanes,
    pause,
    rewind,
    stages,
    start,
)
from rands_kernels.run import STAGES, WINDOW, Run, outranks

_load_run = loader(STAGES)


class State(Struct):
    race: Race
    wins: int  # whether to score wins
    log_theta: float  # 0 for no early stop
    odds: float
    last_stage: int


def init(k: int, wins: bool, log_theta: float, odds: float, last_stage: int) -> State:
    return State(race=new_race(k), wins=wins, log_theta=log_theta, odds=odds, last_stage=last_stage)


@device
def _score_wins(run: Run, lanes: int) -> None:
    """Replace the observations in those lanes by 1 for the largest and 0 for the rest. Each tie is drawn afresh."""
    base = run.stage - first_bit(lanes)
    column, top, taken, tied = base & (WINDOW - 1), every_stage(-np.inf), 0, 0
    for i in range(run.k):
        top = maximum(_load_run(run.window, (i, column)), top)
    for i in range(run.k):
        x = _load_run(run.window, (i, column))
        won = bits(x == top) & lanes
        taken, tied = taken | won, tied | (taken & won)
        store(run.window, (i, column), where(lanes, where(won, every_stage(1.0), 0.0), x))
    while tied:
        t, winner = first_bit(tied), -1
        tied &= tied - 1
        for i in range(run.k):
            if run.window[i, column + t] == 1.0 and (winner < 0 or outranks(run, i, winner, base + t + 1)):
                winner = i
            run.window[i, column + t] = 0.0
        run.window[winner, column + t] = 1.0


@inline
def _stopping_lanes(run: Run, state: State) -> int:
    race = state.race
    top, second, mass = every_stage(-np.inf), every_stage(-np.inf), every_stage(-1.0)
    for i in range(run.k):
        y = load_stages(race.path, i)
        top, second = maximum(y, top), maximum(minimum(y, top), second)
    decided = bits(top - second > state.last_stage - stages(race))  # the leader cannot be caught
    if bits(exp((second - top) * state.log_theta) <= state.odds):  # the largest term alone
        for i in range(run.k):
            mass += exp((load_stages(race.path, i) - top) * state.log_theta)
        decided |= bits(mass <= state.odds)
    return decided


@kernel
def advance(run: Run, state: State) -> int:
    race, certain = state.race, 1 if state.log_theta else state.last_stage
    if run.phase == 0:
        start(run, race)
        run.open_ended = certain == 1
    while run.stage < state.last_stage:
        lanes = next_lanes(run, state.last_stage)
        if not lanes:
            return pause(run, race, certain)
        if state.wins:
            _score_wins(run, lanes)
        extend(run, race, lanes)
        decided = _stopping_lanes(run, state) & lanes if state.log_theta else 0
        if decided:
            rewind(run, race.base + first_bit(decided) + 1)
            break
    return finish(run, race, certain)
