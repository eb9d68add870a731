"""Procedure KN (handbook, section 4), and Kim's comparison with a standard (equation 22)."""

from rands_kernels.base.jit import DONE, inline, kernel
from rands_kernels.base.simd import store
from rands_kernels.base.struct import Struct
from rands_kernels.frames.leap import Stretch, pair_marker
from rands_kernels.frames.pairs import Pairs, estimate, extend, new_pairs, screen
from rands_kernels.frames.race import finish, load_stages, next_lanes, pause, racing, start
from rands_kernels.frames.samples import squared_distance
from rands_kernels.run import NEVER, STAGES, Run


class State(Struct):
    pairs: Pairs
    n0: int
    scale: float  # a_il = scale S²_il
    known: float  # the value of a known standard


def init(k: int, n0: int, scale: float, slope: float, standard: int = -1, known: float = 0.0) -> State:
    return State(pairs=new_pairs(k, n0, slope, standard), n0=n0, scale=scale, known=known)


@kernel
def advance(run: Run, state: State) -> int:
    pairs, race, n0 = state.pairs, state.pairs.race, state.n0
    if run.phase == 0:
        start(run, race)
        if run.sampled < run.k:
            run.window[run.sampled] = state.known
    while racing(run) > 1:
        first_stage, lanes = run.stage < n0, next_lanes(run, NEVER)
        if not lanes:
            return pause(run, race, n0)
        origin = extend(run, pairs, lanes)
        if first_stage:
            for i in range(run.k):
                store(pairs.y, (i, race.base), load_stages(run.window, 2 * i + (race.base // STAGES & 1)))
            if run.stage < n0:
                continue
            estimate(run, pairs, n0, state.scale / (n0 - 1))
            lanes &= -1 << (n0 - 1 - race.base)
        screen(run, pairs, lanes, origin)
    return finish(run, race, n0)


@inline
def _a(state: State, i: int, l: int) -> float:
    return state.pairs.scale * squared_distance(state.pairs.y, i, l, state.pairs.n)


_mark_pairs = pair_marker(_a)


@kernel
def mark(stretch: Stretch, state: State) -> int:
    _mark_pairs(stretch, state, state.pairs.slope)
    return DONE
