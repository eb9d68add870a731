"""Lockstep sampling: one observation from every survivor at each stage.

Stages are screened sixteen at a time, one to a vector lane. A procedure first names suspects, with the lanes at which
they might leave, using bounds over everybody alive at the first lane; those bounds only loosen as systems leave. It
then answers exactly, stage by stage, for the suspects alone. Sets of lanes are integers with one bit a lane.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rands_kernels.base.casts import i64, u32
from rands_kernels.base.jit import DONE, MORE, device, inline
from rands_kernels.base.simd import (
    LANES,
    Vector,
    convert,
    first_bit,
    join,
    lane_indices,
    last_of_first,
    load,
    loader,
    running_sum,
    splat,
    store_row,
)
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct
from rands_kernels.run import STAGES, WINDOW, Run, begin, compact, leader

load_stages = loader(STAGES, rows=True)
"""A row of an array that has a column for each lane."""


@inline
def every_stage(value: Any) -> Vector:
    return join(splat(value), splat(value))


class Race(Struct):
    path: Matrix  # path[i, t] is S_i at stage base + t + 1
    before: Reals  # S_i at stage base
    base: int
    gone: int  # how many have left in this pass, and the last stage at which one did
    last_exit: int
    pending: int  # lanes that have suspects
    heads: Ints  # a linked list of suspects for each lane
    following: Ints
    later: Ints  # each suspect's further lanes


def new_race(k: int) -> Race:
    return Race(path=(k, STAGES), before=k, heads=STAGES, following=k, later=k)


@inline
def start(run: Run, race: Race) -> None:
    begin(run, True)
    race.pending = race.gone = race.last_exit = 0
    for i in range(run.k):
        race.before[i] = 0.0


@inline
def racing(run: Run) -> int:
    """How many survive."""
    return run.n_alive + run.asleep


@inline
def _paying(run: Run) -> int:
    """Survivors that cost observations: all but a known standard, which is last."""
    return racing(run) - (run.alive[run.n_alive - 1] >= run.sampled)


@inline
def next_lanes(run: Run, limit: int) -> int:
    """The lanes of the next stages that have arrived and fit the cap, up to stage `limit` and the end of the pass."""
    stage, paying = run.stage, _paying(run)
    first = stage & (STAGES - 1)
    width = min(STAGES - first, run.all_have - stage, limit - stage)
    if run.spent + width * paying > run.cap:
        width = (run.cap - run.spent) // paying
    return ((1 << width) - 1) << first


@inline
def take(run: Run, race: Race, lanes: int) -> None:
    """Move on by those stages. Every survivor's path must then be `extended`."""
    first = first_bit(lanes)
    width = first_bit(~(lanes >> first))
    race.base = run.stage - first
    run.stage += width
    run.spent += width * _paying(run)


@inline
def extended(run: Run, race: Race, i: int, base: int, lanes: int) -> Vector:
    """System i's sums. They are formed from the start of the pass, so they do not depend on how the data arrive."""
    before = race.path[i, STAGES - 1] if lanes & 1 and base else race.before[i]
    race.before[i] = before
    column = i64(i) * WINDOW + (base & (WINDOW - 1))
    early = running_sum(load(run.window, (0, column))) + before
    sums = join(early, running_sum(load(run.window, (0, column + LANES))) + last_of_first(early, early))
    store_row(race.path, i, sums)
    return sums


@inline
def extend(run: Run, race: Race, lanes: int) -> None:
    take(run, race, lanes)
    base = race.base
    for p in range(run.n_alive):
        extended(run, race, run.alive[p], base, lanes)


@inline
def stages(race: Race) -> Vector:
    """The stage r in each lane."""
    return convert(join(lane_indices(), lane_indices() + LANES), np.float64) + (race.base + 1)


@inline
def in_play(run: Run, race: Race, i: int, t: int) -> bool:
    """Whether i was alive when the stage in lane t began."""
    return run.left[i] > race.base + t


@inline
def suspect(race: Race, i: int, lanes: int) -> None:
    t = u32(first_bit(lanes))
    race.following[i] = race.heads[t] if race.pending >> t & 1 else -1
    race.heads[t] = i
    race.later[i] = lanes & (lanes - 1)
    race.pending |= 1 << t


@inline
def leave(run: Run, race: Race, i: int, stage: int) -> None:
    """Eliminate i. Calls need not come in order of stage."""
    run.left[i] = run.used[i] = stage
    run.spent -= (run.stage - stage) * (i < run.sampled)
    race.gone += 1
    race.last_exit = max(race.last_exit, stage)


@inline
def rewind(run: Run, stage: int) -> None:
    """Give back the survivors' stages after this one."""
    run.spent -= _paying(run) * (run.stage - stage)
    run.stage = stage


@inline
def close_pass(run: Run, race: Race, floor: int) -> None:
    """Drop those who left. If only `floor` remain, go back to the stage at which that came about."""
    if race.gone:
        race.gone = 0
        compact(run)
        if racing(run) <= floor:
            rewind(run, race.last_exit)


def settler(beaten: Callable[[Run, Any, int, int], bool], floor: int) -> Callable[[Run, Race, Any], None]:
    """Build the step that asks `beaten(run, state, i, t)` of each suspect, lane by lane, and closes the pass."""

    def settle(run: Run, race: Race, state: Any) -> None:
        while race.pending:
            t = u32(first_bit(race.pending))
            race.pending &= race.pending - 1
            following = race.heads[t]
            while following >= 0:
                i = u32(following)
                following = race.following[i]
                if beaten(run, state, i, t):
                    leave(run, race, i, race.base + t + 1)
                elif race.later[i]:
                    suspect(race, i, race.later[i])
        close_pass(run, race, floor)

    settle.__qualname__ = f"settle_{beaten.__name__}"  # compiled symbols are named after it
    return inline(settle)


@device
def finish(run: Run, race: Race, n0: int) -> int:
    """Select the leader. The first n0 observations of a system count as one switch."""
    for p in range(run.n_alive):
        i = run.alive[p]
        run.used[i] = run.stage
        run.estimates[i] = race.path[i, (run.stage - 1) & (STAGES - 1)]
    run.selected = leader(run, run.estimates)
    run.switches = run.spent - run.sampled * (n0 - 1)
    return DONE


@device
def pause(run: Run, race: Race, n0: int) -> int:
    """With no lanes to take: ask for the next stage, or end a run that has reached its cap."""
    paying = _paying(run)
    if run.spent + paying > run.cap:
        run.truncated = True
        return finish(run, race, n0)
    run.n_asked, run.all_need = paying, max(run.stage + 1, n0)
    return MORE
