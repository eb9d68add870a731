"""Procedure KN++ (handbook, section 4): KN on raw steady-state output, with variances from batch means.

The variances are updated each time the stage doubles. At two updates in three the batch size m doubles, and at the
third the number of batches b does, so m grows as r^(2/3).
"""

from rands_kernels.base.jit import device, kernel
from rands_kernels.base.struct import Matrix, Struct
from rands_kernels.frames.pairs import Pairs, estimate, extend, new_pairs, screen
from rands_kernels.frames.race import finish, next_lanes, pause, start
from rands_kernels.run import STAGES, Run

MOST_BATCHES = 256
"""b doubles only while it stays within this."""


class State(Struct):
    pairs: Pairs
    n0: int
    first_batch: int
    two_beta: float  # 2 (1 - (1 - α)^(1/(k-1)))
    marks: Matrix  # the sums at the ends of batches
    m: int
    updates: int


def init(k: int, n0: int, batch_size: int, two_beta: float, delta: float) -> State:
    most = max(MOST_BATCHES, n0 // batch_size)
    pairs = new_pairs(k, most, delta / 2)
    return State(pairs=pairs, n0=n0, first_batch=batch_size, two_beta=two_beta, marks=(k, most + 1))


@device
def _update(run: Run, state: State) -> None:
    pairs, m = state.pairs, state.m
    b = run.stage // m
    state.updates += 1
    lengthen = state.updates % 3 != 0 or 2 * b > MOST_BATCHES
    for p in range(run.n_alive):
        i = run.alive[p]
        for j in range(b):
            pairs.y[i, j] = state.marks[i, j + 1] - state.marks[i, j]
        if lengthen:
            for j in range(1, b // 2 + 1):
                state.marks[i, j] = state.marks[i, 2 * j]
    if lengthen:
        state.m = 2 * m
    f = b - 1
    h_squared = f * (state.two_beta ** (-2.0 / f) - 1.0)
    estimate(run, pairs, b, h_squared / (4.0 * pairs.slope) / (f * m))  # y holds batch sums, hence the 1/m


@kernel
def advance(run: Run, state: State) -> int:
    pairs, race = state.pairs, state.pairs.race
    if run.phase == 0:
        start(run, race)
        state.m, state.updates = state.first_batch, 0
    while run.n_alive > 1:
        update_at = state.n0 << state.updates
        before = run.stage
        lanes = next_lanes(run, update_at - 1 if before < update_at - 1 else update_at)
        if not lanes:
            return pause(run, race, state.n0)
        origin = extend(run, pairs, lanes)
        for batch in range(before // state.m + 1, run.stage // state.m + 1):
            t = (batch * state.m - 1) & (STAGES - 1)
            for p in range(run.n_alive):
                state.marks[run.alive[p], batch] = race.path[run.alive[p], t]
        if run.stage == update_at:
            _update(run, state)
        if state.updates:
            screen(run, pairs, lanes, origin)
    return finish(run, race, state.n0)
