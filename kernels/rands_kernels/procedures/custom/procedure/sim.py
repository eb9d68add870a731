"""`sim`, as compiled code sees it.

Once a run has been ended from outside, `sample` counts nothing more, and the function returns at its next loop. An
exception would be simpler, but Numba does not free the arrays of the frames that one passes through.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, overload_method, register_jitable

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, FAILED, MORE, call, device, inline
from rands_kernels.base.struct import (
    Ints,
    Matrix,
    ReadOnlyInts,
    ReadOnlyMatrix,
    ReadOnlyReals,
    Reals,
    Struct,
    StructType,
)
from rands_kernels.run import NEVER, NONE, WINDOW, Run, begin, leader
from rands_kernels.streams.philox import PROCEDURE
from rands_kernels.streams.scalar import Stream

RAISED, BAD_SYSTEM, IDLE, BAD_ANSWER, BAD_SUBSET = range(1, 6)
"""Faults."""
GOING, TRUNCATED, STOPPED, BROKEN = range(4)
PATIENCE = 4096
"""Turns of its loops without an observation, after which the watchdog is first asked."""
_LINGERING = 100_000  # calls after the end, by a helper that cannot be made to return


class Sim(Struct):
    k: int
    spent: int
    counts: ReadOnlyInts
    means: ReadOnlyReals
    variances: ReadOnlyReals
    known_variances: ReadOnlyReals
    tolerances: ReadOnlyReals
    slack: ReadOnlyMatrix  # by system and constraint: that of the latest observation, the mean and the variance
    slack_means: ReadOnlyMatrix
    slack_variances: ReadOnlyMatrix
    rng: Stream
    _run: Run
    _means: Reals  # the same, for writing
    _variances: Reals
    _slack: Matrix
    _slack_means: Matrix
    _slack_variances: Matrix
    _sums: Reals  # by row of the window: its first observation, the sum, and the deviations' from it and their squares'
    _announced: Ints  # how far each system is sure to be sampled
    _pause: int  # the total at which the cap, or a point of a curve, is reached
    _last: int  # the system last sampled
    _keeps: int  # how many systems it must return, 0 for one alone, or -1 for any subset
    _end: int
    _line: int  # of the user's function, from its first
    _line_at_fault: int
    _culprit: float
    _patience: int
    _watchdog: int


def new_sim(run: Run, keeps: int, watchdog: int) -> Sim:
    means, variances, k = np.zeros(run.k), np.zeros(run.k), run.k
    shown = {"counts": run.used, "means": means, "variances": variances, "known_variances": run.variances}
    own = {"_means": means, "_variances": variances, "_sums": 4 * len(run.window), "_announced": k}
    for name in ("slack", "slack_means", "slack_variances"):
        shown[name] = own[f"_{name}"] = np.zeros((k, len(run.tolerances)))
    shown["tolerances"] = run.tolerances
    return Sim(k=k, rng=Stream(), _run=run, _keeps=keeps, _watchdog=watchdog, **shown, **own)


@device
def start(sim: Sim) -> None:
    run, rng = sim._run, sim.rng
    begin(run, True)
    for i in range(run.k):
        sim._means[i] = sim._variances[i] = math.nan
        sim._announced[i] = 0
        for c in range(len(sim.tolerances)):
            sim._slack[i, c] = sim._slack_means[i, c] = sim._slack_variances[i, c] = math.nan
    sim.spent = run.fault = sim._line = 0
    sim._pause, sim._last, sim._end, sim._patience = min(run.cap, run.budget), -1, GOING, PATIENCE
    rng._seed, rng._macrorep, rng._system, rng._draws = run.seed, run.macrorep, PROCEDURE, 2


@device
def fail(sim: Sim, fault: int, culprit: float) -> None:
    if sim._end == GOING:
        sim._end, sim._run.fault, sim._culprit, sim._line_at_fault = BROKEN, fault, culprit, sim._line


@inline
def _supplied(sim: Sim) -> bool:
    run = sim._run
    status = call(run.supply, run, run.supplier)
    if status != DONE:
        sim._end, sim._pause = STOPPED if status == MORE else BROKEN, -1
    return status == DONE


@device
def _may_go_on(sim: Sim, more: int) -> bool:
    """At a pause. The answer at a point of a curve is the first largest mean."""
    run = sim._run
    if sim._end == GOING and sim.spent == run.budget:
        run.selected = run.n_asked = 0
        for i in range(run.k):
            run.selected = i if sim._means[i] > sim._means[run.selected] else run.selected
        _supplied(sim)
    if sim._end == GOING and sim.spent + more > run.cap:
        sim._end = TRUNCATED
    sim._pause = min(run.cap, run.budget) if sim._end == GOING else -1
    return sim._end == GOING


@device
def _prepare(sim: Sim, i: int) -> bool:
    """All that is rare about taking system i's next observation."""
    run = sim._run
    if not 0 <= i < run.k:
        fail(sim, BAD_SYSTEM, float(i))
    if not _may_go_on(sim, 1):
        sim._patience -= 1
        return False
    if run.used[i] < run.have[i]:
        return True
    run.asked[0], run.need[i], run.n_asked = i, max(run.used[i] + 1, sim._announced[i]), 1
    return _supplied(sim)


@inline
def _add(sim: Sim, row: int, used: int) -> tuple[float, float, float]:
    """The next value in that row of the window, and the mean and the variance with it."""
    sums, at = sim._sums, u64(4 * row)
    x, n = sim._run.window[u64(row), u64(used & (WINDOW - 1))], used + 1.0
    if used == 0:
        sums[at], sums[at + u64(1)], sums[at + u64(2)], sums[at + u64(3)] = x, 0.0, 0.0, 0.0
    deviation = x - sums[at]
    total = sums[at + u64(1)] = sums[at + u64(1)] + x
    deviations = sums[at + u64(2)] = sums[at + u64(2)] + deviation
    squares = sums[at + u64(3)] = sums[at + u64(3)] + deviation * deviation
    return x, total / n, max(n * squares - deviations * deviations, 0.0) / (n * (n - 1.0))


@device
def _add_slack(sim: Sim, i: int, used: int) -> None:
    for c in range(len(sim.tolerances)):
        sim._slack[i, c], sim._slack_means[i, c], sim._slack_variances[i, c] = _add(sim, i + (c + 1) * sim.k, used)


@inline
def next_observation(sim: Sim, system: int) -> float:
    run, i = sim._run, u64(system)
    is_usual = i < u64(run.k) and sim.spent < sim._pause and run.used[i] < run.have[i]
    if not (is_usual or _prepare(sim, system)):
        return 0.0
    used = run.used[i]
    x, sim._means[i], sim._variances[i] = _add(sim, system, used)
    if len(sim.tolerances):
        _add_slack(sim, system, used)
    run.used[i], run.switches = used + 1, run.switches + (system != sim._last)
    sim.spent, sim._last, sim._patience = sim.spent + 1, system, PATIENCE
    return x


@inline
def announce(sim: Sim, i: int) -> None:
    """That one more observation of system i is sure to be taken."""
    run = sim._run
    if not 0 <= i < run.k:
        fail(sim, BAD_SYSTEM, float(i))
        return
    if sim._announced[i] <= run.used[i] and run.used[i] == run.have[i]:
        run.asked[u64(run.n_asked)], run.n_asked = i, run.n_asked + 1
    run.need[i] = sim._announced[i] = max(sim._announced[i], run.used[i]) + 1


@inline
def open_batch(sim: Sim, size: int) -> bool:
    is_allowed = _may_go_on(sim, size)
    sim._run.n_asked = 0
    return is_allowed


@inline
def close_batch(sim: Sim) -> None:
    if sim._end == GOING and sim._run.n_asked:
        _supplied(sim)


@register_jitable(forceinline=True)
def _sample(sim: Sim, system: int) -> float:
    x = next_observation(sim, i64(system))
    if sim._patience < -_LINGERING:
        raise RuntimeError
    return x


@register_jitable
def _sample_many(sim: Sim, systems: Any) -> Reals:
    if open_batch(sim, len(systems)):
        for i in systems:
            announce(sim, i64(i))
        close_batch(sim)
    observations = np.zeros(len(systems))
    for p, i in enumerate(systems):
        observations[p] = next_observation(sim, i64(i))
    return observations


@register_jitable
def _sample_all(sim: Sim, n: int) -> Any:
    return _sample_many(sim, np.repeat(np.arange(sim.k), n)).reshape(sim.k, n)


def _method(name: str, function: Callable[..., Any], takes: Callable[[Any], bool]) -> None:
    def typed(sim, argument):  # type: ignore[no-untyped-def]  # Numba wants the same signature as the lambda's
        return (lambda sim, argument: function(sim, argument)) if sim == Sim.numba_type and takes(argument) else None

    overload_method(StructType, name, jit_options={"forceinline": True})(typed)


def _is_whole(kind: Any) -> bool:
    return isinstance(kind, types.Integer)


def _lists_systems(kind: Any) -> bool:
    is_flat = isinstance(kind, types.List | types.UniTuple | types.RangeType) or getattr(kind, "ndim", 0) == 1
    return is_flat and _is_whole(kind.dtype)


_method("sample", _sample, _is_whole)
_method("sample_many", _sample_many, _lists_systems)
_method("sample_all", _sample_all, _is_whole)


@inline
def is_over(sim: Sim) -> bool:
    """At each turn of a loop: whether the run has been ended, perhaps because nothing is being sampled."""
    sim._patience -= 1
    if sim._patience < 0 and sim._end == GOING:
        call(sim._watchdog, sim._run, 0)
    return sim._end != GOING


@device
def select(sim: Sim, system: float) -> None:
    run, least = sim._run, NONE if len(sim.tolerances) else 0
    system = float(NONE) if least and math.isnan(system) else system
    if sim._keeps or not (least <= system < run.k and system == math.floor(system)):
        fail(sim, BAD_SUBSET if sim._keeps else BAD_ANSWER, system)
    if sim._end == GOING:
        run.selected = i64(system)
        for i in range(run.k):
            run.left[i] = NEVER if i == run.selected else run.used[i]


@inline
def _select_among_those_left(sim: Sim) -> None:
    run = sim._run
    for i in range(run.k):
        run.estimates[i] = sim._means[i] if run.used[i] else -math.inf
    run.selected = leader(run, run.estimates)


@register_jitable
def keep(sim: Sim, systems: Any) -> None:
    run, kept = sim._run, 0
    for i in range(run.k if sim._end == GOING else 0):
        run.left[i] = run.used[i]
    for i in systems:
        if not 0 <= i < run.k:
            fail(sim, BAD_ANSWER, float(i))
        elif sim._end == GOING:
            kept, run.left[i] = kept + (run.left[i] != NEVER), NEVER
    if (kept == 0 and not len(sim.tolerances)) or not (sim._keeps < 0 or kept == sim._keeps):
        fail(sim, BAD_SUBSET, float(kept))
    if sim._end == GOING:
        _select_among_those_left(sim)


def answer(sim: Sim, value: Any) -> None:
    """What the function's `return` becomes."""
    raise NotImplementedError


@overload(answer)
def _answer(sim, value):  # type: ignore[no-untyped-def]
    if isinstance(value, types.Number):
        return lambda sim, value: select(sim, float(value))
    if isinstance(value, types.NoneType):
        return lambda sim, value: select(sim, math.nan)
    if isinstance(value, types.Optional):
        return lambda sim, value: select(sim, math.nan if value is None else float(value + 0))
    return (lambda sim, value: keep(sim, value)) if _lists_systems(value) else None


@device
def finish(sim: Sim) -> int:
    """A truncated run keeps the largest mean, the largest m, or as a subset everybody, of those that look feasible."""
    run = sim._run
    run.phase, run.truncated = 2, sim._end == TRUNCATED
    if run.truncated:
        for i in range(run.k):
            for c in range(len(sim.tolerances)):
                run.left[i] = run.left[i] if sim._slack_means[i, c] >= 0.0 else run.used[i]
        for _ in range(max(sim._keeps, 0)):
            _select_among_those_left(sim)
            run.left[run.selected] = 0
        for i in range(run.k if sim._keeps > 0 else 0):
            run.left[i] = run.used[i] if run.left[i] == NEVER else NEVER
        _select_among_those_left(sim)
    return FAILED if sim._end == BROKEN else MORE if sim._end == STOPPED else DONE
