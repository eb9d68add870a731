"""Who is still in play, who leads, and the fault that ends a run: the part of the service that the others share."""

import math

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import call, device, inline
from rands_kernels.base.struct import Reals
from rands_kernels.procedures.custom.procedure import sim as words
from rands_kernels.procedures.custom.procedure.sim import (
    BROKEN,
    GOING,
    Sim,
)
from rands_kernels.run import NEVER, ahead


@device
def fail(sim: Sim, fault: int, culprit: float) -> None:
    if sim._end == GOING:
        sim._end = BROKEN
        sim._run.fault = fault
        sim._culprit = culprit
        sim._line_at_fault = sim._line


@inline
def is_in(sim: Sim, i: int, fault_if_out: int) -> bool:
    """Anything else is a fault."""
    if not 0 <= i < sim.k:
        fail(sim, words.BAD_SYSTEM, float(i))
        return False
    if sim._is_out[i]:
        fail(sim, fault_if_out, float(i))
    return not sim._is_out[i]


@device
def n_alive(sim: Sim) -> int:
    """It tidies `run.alive`, which `eliminate` leaves as it is so as to take no longer at large k."""
    run = sim._run
    if run.n_alive != sim._n_in:
        n = 0
        for i in run.alive[: run.n_alive]:
            run.alive[u64(n)] = i
            n += not sim._is_out[i]
        run.n_alive = n
    return run.n_alive


@inline
def eliminate(sim: Sim, i: int) -> None:
    """Its stage is its count. A recommendation that holds it is withdrawn."""
    run = sim._run
    if not 0 <= i < run.k:
        fail(sim, words.BAD_SYSTEM, float(i))
    if sim._end != GOING or sim._is_out[i]:
        return
    is_answered_by_systems = sim._keeps != words.OWN
    if is_answered_by_systems and len(sim.tolerances) == 0 and sim._n_in <= max(sim._keeps, 1):
        fail(sim, words.TOO_FEW_LEFT, float(i))
        return
    is_in_the_answer = i == run.selected if sim._keeps == words.ONE else run.left[i] == NEVER
    if is_answered_by_systems and is_in_the_answer:
        sim._has_recommended = False
    sim._is_out[i] = True
    sim._n_in -= 1
    run.left[i] = run.used[i]
    run.asked[sim._n_leaving] = i
    sim._n_leaving += 1


@inline
def tell_who_left(sim: Sim) -> None:
    run = sim._run
    if sim._on_leaving and sim._n_leaving and sim._end == GOING:
        run.n_asked = sim._n_leaving
        run.spent = sim.spent
        call(sim._on_leaving, run, sim._watcher)
    sim._n_leaving = 0


@device
def best_of(sim: Sim, values: Reals) -> int:
    """The survivor with the largest that is not NaN. A tie is broken as the built-in procedures break it."""
    alive = sim._run.alive[: n_alive(sim)]
    if len(alive) == 0:
        fail(sim, words.NOBODY_LEFT, 0.0)
        return 0
    best = alive[0]
    for i in alive[1:]:
        if math.isnan(values[best]) or ahead(sim._run, i, values[i], best, values[best]):
            best = i
    return best


@device
def anytime_answer(sim: Sim) -> int:
    if sim._calls_best:
        return best_of(sim, sim._means)
    alive = sim._run.alive[: n_alive(sim)]
    first = alive[0]
    for i in alive:
        if math.isnan(sim._means[i]):  # as np.argmax has it
            return i
        if sim._means[i] > sim._means[first]:
            first = i
    return first


@device
def note_a_tie(sim: Sim) -> None:
    run = sim._run
    run.tie = 0
    for i in sim._run.alive[: n_alive(sim)]:
        if i != run.selected and run.tie == 0 and sim._means[i] == sim._means[run.selected]:
            run.tie = 1 if run.selected < i else -1
