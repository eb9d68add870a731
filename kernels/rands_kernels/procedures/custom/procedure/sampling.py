"""The part of the service that takes observations: singly, by lists, of all survivors, and as sums."""

import math

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, MORE, call, device, inline
from rands_kernels.base.simd import LANES, load, splat, store, total
from rands_kernels.base.struct import Reals
from rands_kernels.procedures.custom.procedure import sim as words
from rands_kernels.procedures.custom.procedure.sim import (
    BROKEN,
    DEVIATIONS,
    GOING,
    ORIGIN,
    PATIENCE,
    SQUARES,
    STOPPED,
    TOTAL,
    TRUNCATED,
    Sim,
    add,
    next_observation,
    variance_of,
)
from rands_kernels.procedures.custom.procedure.survivors import (
    anytime_answer,
    fail,
    is_in,
    n_alive,
    note_a_tie,
)
from rands_kernels.run import WINDOW

_WORTH_A_BRIDGE = 48  # observations


@inline
def _was_served(sim: Sim, status: int) -> bool:
    if status != DONE:
        sim._end = STOPPED if status == MORE else BROKEN
        sim._pause = -1
    return status == DONE


@inline
def _supplied(sim: Sim) -> bool:
    run = sim._run
    return _was_served(sim, call(run.supply, run, run.supplier))


@device
def may_go_on(sim: Sim, more: float) -> bool:
    """At a pause, which may be a point of a curve."""
    run = sim._run
    is_a_point = sim._end == GOING and sim.spent == run.budget
    if is_a_point and not sim._has_recommended:
        if sim._keeps != words.ONE:
            fail(sim, words.NOT_RECOMMENDED, float(sim.spent))
        run.selected = anytime_answer(sim)
        note_a_tie(sim)
    if is_a_point and sim._end == GOING:
        run.n_asked = 0
        run.spent = sim.spent
        run.last = sim._last
        _supplied(sim)
    if sim._end == GOING and sim.spent + more > run.cap:
        sim._end = TRUNCATED
    sim._pause = min(run.cap, run.budget) if sim._end == GOING else -1
    return sim._end == GOING


@device
def prepare(sim: Sim, i: int) -> bool:
    """All that is rare about taking system i's next observation."""
    run = sim._run
    if not (is_in(sim, i, words.SAMPLED_OUT) and may_go_on(sim, 1.0)):
        sim._patience -= 1
        return False
    if run.used[i] < run.have[i]:
        return True
    run.asked[0] = i
    run.n_asked = 1
    run.need[i] = max(run.used[i] + 1, sim._announced[i])
    return _supplied(sim)


@inline
def add_slack(sim: Sim, i: int) -> None:
    for c in range(len(sim.tolerances)):
        row = i + (c + 1) * sim.k
        added = add(sim, row, sim._run.used[i], sim._summed[i])
        sim._slack[i, c], sim._slack_means[i, c], sim._slack_variances[i, c] = added


@inline
def _announce(sim: Sim, i: int) -> None:
    """That one more observation of system i is sure to be taken."""
    run = sim._run
    if not is_in(sim, i, words.SAMPLED_OUT):
        return
    if sim._announced[i] <= run.used[i] and run.used[i] >= run.have[i]:
        run.asked[u64(run.n_asked)] = i
        run.n_asked += 1
    run.need[i] = sim._announced[i] = max(sim._announced[i], run.used[i]) + 1


@device
def sample_listed(sim: Sim, listed: Reals) -> None:
    """Replace each system's number by its next observation. They are asked for together."""
    if may_go_on(sim, float(len(listed))):
        sim._run.n_asked = 0
        for system in listed:
            _announce(sim, i64(system))
        if sim._end == GOING and sim._run.n_asked:
            _supplied(sim)
    for p in range(len(listed)):
        listed[p] = next_observation(sim, i64(listed[p]))


@inline
def _count(sim: Sim, i: int, n: int) -> None:
    """That n observations of system i were taken in a row."""
    sim._run.switches += i != sim._last
    sim._last = i
    sim.spent += n
    sim._patience = PATIENCE


@inline
def _ask_for_the_announced(sim: Sim) -> bool:
    """Of the survivors that have nothing waiting. Returns whether the run goes on."""
    run = sim._run
    run.n_asked = 0
    for i in run.alive[: run.n_alive]:
        run.asked[u64(run.n_asked)] = i
        run.n_asked += run.have[i] <= run.used[i] < sim._announced[i]
    return run.n_asked == 0 or _supplied(sim)


@inline
def _take_what_has_arrived(sim: Sim, i: int, listed: Reals, each: int) -> int:
    """Of system i's row of `sample_all`, with the very sums that `add` would make. Returns how many it lacks."""
    run, sums = sim._run, sim._sums
    first, stop = run.used[i], min(run.have[i], sim._announced[i])
    if first == sim._summed[i]:
        sums[i, ORIGIN] = run.window[i, first & (WINDOW - 1)]
    origin, whole, deviations, squares = sums[i, ORIGIN], sums[i, TOTAL], sums[i, DEVIATIONS], sums[i, SQUARES]
    offset = (i + 1) * each - sim._announced[i]
    for j in range(first, stop):
        x = listed[u64(offset + j)] = run.window[i, u64(j & (WINDOW - 1))]
        whole += x
        deviations += x - origin
        squares += (x - origin) * (x - origin)
    sums[i, TOTAL], sums[i, DEVIATIONS], sums[i, SQUARES] = whole, deviations, squares
    run.used[i] = stop
    return sim._announced[i] - stop


@inline
def _sample_all_at_once(sim: Sim, listed: Reals, each: int) -> None:
    run, sums = sim._run, sim._sums
    lacking = 1
    while lacking:
        if not _ask_for_the_announced(sim):
            listed[:] = 0.0
            return
        lacking = 0
        for i in run.alive[: run.n_alive]:
            lacking += _take_what_has_arrived(sim, i, listed, each)
    for i in run.alive[: run.n_alive]:
        _count(sim, i64(i), each)
        sim._means[i] = sums[i, TOTAL] / run.used[i]
        sim._variances[i] = variance_of(sums[i, DEVIATIONS], sums[i, SQUARES], float(run.used[i] - sim._summed[i]))


@device
def sample_all(sim: Sim, listed: Reals) -> None:
    """A row for each system, which is NaN for one that has been eliminated."""
    run = sim._run
    each = len(listed) // sim.k
    wanted = each * n_alive(sim)
    if run.n_alive < sim.k:
        listed[:] = math.nan
    if may_go_on(sim, float(wanted)):
        for i in run.alive[: run.n_alive]:
            run.need[i] = sim._announced[i] = run.used[i] + each
        if wanted and sim.spent + wanted <= sim._pause and len(sim.tolerances) == 0:
            _sample_all_at_once(sim, listed, each)
            return
        _ask_for_the_announced(sim)
    for i in run.alive[: run.n_alive]:
        for p in range(i * each, (i + 1) * each):
            listed[p] = next_observation(sim, i64(i))


@inline
def _add_the_window(sim: Sim, i: int, stop: int) -> None:
    """To the lanes: what has arrived of system i, up to that observation."""
    run = sim._run
    first, stop = run.used[i], min(run.have[i], stop)
    for c in range(len(sim._lanes)):
        for j in range(first, stop):
            sim._lanes[c, u64(j & (LANES - 1))] += run.window[i + c * run.k, u64(j & (WINDOW - 1))]
    run.used[i] = max(first, stop)


@inline
def _ask_for_a_sum(sim: Sim, i: int, stop: int) -> None:
    run = sim._run
    run.asked[0] = i
    run.n_asked = 1
    run.need[i] = stop


@inline
def _sum_from_the_bridge(sim: Sim, i: int, stop: int) -> float:
    run = sim._run
    _ask_for_a_sum(sim, i, stop)
    run.wants_sums = True
    call(sim._add_up, run, sim._summing)
    run.wants_sums = False
    run.used[i] = stop
    run.have[i] = max(run.have[i], stop & -LANES)
    return run.sums[i] - sim._sums[i, TOTAL]


@inline
def _sum_of_observations(sim: Sim, i: int, stop: int) -> float:
    """The slacks' sums are left in the lanes."""
    run = sim._run
    for c in range(len(sim._lanes)):
        store(sim._lanes, c, splat(0.0))
    _add_the_window(sim, i, stop)
    while run.used[i] < stop and sim._end == GOING:
        _ask_for_a_sum(sim, i, stop)
        if sim._add_up and run.used[i] == run.have[i]:
            _was_served(sim, call(sim._add_up, run, sim._summing))
            run.used[i] = stop
        elif _supplied(sim):
            _add_the_window(sim, i, stop)
    return total(load(sim._lanes, 0))


@inline
def _take_a_sum(sim: Sim, i: int, n: int) -> float:
    """With no pause among the n."""
    run, sums = sim._run, sim._sums
    stop = run.used[i] + n
    is_worth_a_bridge = run.bridged and sim._add_up and n > _WORTH_A_BRIDGE
    part = _sum_from_the_bridge(sim, i, stop) if is_worth_a_bridge else _sum_of_observations(sim, i, stop)
    sums[i, TOTAL] += part
    sim._means[i] = sums[i, TOTAL] / stop
    for c in range(len(sim.tolerances)):
        row = i + (c + 1) * sim.k
        sums[row, TOTAL] += total(load(sim._lanes, c + 1))
        sim._slack[i, c] = run.window[row, (stop - 1) & (WINDOW - 1)]
        sim._slack_means[i, c] = sums[row, TOTAL] / stop
    sim._summed[i] += n
    _count(sim, i, n)
    return part


@device
def sample_sum(sim: Sim, i: int, n: float) -> float:
    """In parts, if points of a curve fall among the n."""
    if not (n >= 0.0 and n == np.floor(n)):
        fail(sim, words.BAD_COUNT, n)
    whole = 0.0
    while is_in(sim, i, words.SAMPLED_OUT) and n > 0.0 and may_go_on(sim, n):
        part = min(i64(n), sim._pause - sim.spent)
        whole += _take_a_sum(sim, i, part)
        n -= part
    return whole if sim._end == GOING else 0.0
