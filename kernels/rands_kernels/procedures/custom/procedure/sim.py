"""`sim`, and the little of it that is compiled with a user's function. All that is rare is an order to `service.py`.

Once a run has been ended from outside, `sample` counts nothing more, and the function returns at its next loop. An
exception would be simpler, but Numba does not free the arrays of the frames that one passes through.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from numba.core.datamodel import default_manager
from numba.extending import register_model

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import call, inline
from rands_kernels.base.simd import LANES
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
from rands_kernels.procedures.custom.procedure.truth import Truth
from rands_kernels.run import WINDOW, Run
from rands_kernels.streams.scalar import Stream

RAISED, BAD_SYSTEM, IDLE, BAD_ANSWER, BAD_SUBSET, NO_VARIANCES, NOT_ANYTIME = range(1, 8)
BAD_RECORD, NOT_RECOMMENDED, SAMPLED_OUT, SELECTED_OUT, TOO_FEW_LEFT, NOBODY_LEFT, BAD_MASK = range(8, 15)
BAD_COUNT, BAD_SHARE = range(15, 17)
"""Faults."""
GOING, TRUNCATED, STOPPED, BROKEN = range(4)
START, PREPARE, ADD_SLACK, ALLOW, SAMPLE_LISTED, SAMPLE_ALL, BEST, BEST_LISTED = range(8)
SELECT, OPEN_SUBSET, KEEP, CLOSE_SUBSET, CLOSE_MASK, RAISE, FINISH = range(8, 15)
NOTHING, JUDGED, BAD_QUANTITY, ELIMINATE, CHECK_MASK, LIST_ALIVE, TELL_WHO_LEFT, SAMPLE_SUM = range(15, 23)
"""Orders."""
ONE, ANY_SUBSET, OWN = 0, -1, -2
"""What it must return, if not so many systems."""
ORIGIN, TOTAL, DEVIATIONS, SQUARES = range(4)
"""The first observation that was seen singly; the sum of all; and those of the single ones' deviations from it."""
WHAT_TO_ELIMINATE = "sim.eliminate takes a system, an array of systems, or a mask of length k"
PATIENCE = 4096
"""Turns of its loops without an observation, after which the watchdog is first asked."""


@dataclass(frozen=True)
class Contract:
    """What a function has declared, or shows by the names that it uses."""

    keeps: int  # ONE, ANY_SUBSET, OWN, or so many systems
    budget: int = 0
    contexts: int = 1
    takes_sums: bool = False
    calls_best: bool = False  # if so, its answers on the way to a budget are those of `sim.best()`
    tests_for_nan: bool = False  # if so, it may read known variances that are not there
    records: tuple[str, ...] = ()
    for_the_judge: tuple[float, ...] = ()


LARGEST_RECORD = 1e100  # so that its cube is finite


def key_of(name: str) -> int:
    return zlib.crc32(name.encode(errors="replace"))


class Sim(Struct):
    k: int
    contexts: int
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
    _truth: Truth
    _record_keys: Ints
    _is_recommending: int  # whether the answer that is being given is not the last
    _has_recommended: int
    _means: Reals  # the same, for writing
    _variances: Reals
    _slack: Matrix
    _slack_means: Matrix
    _slack_variances: Matrix
    _sums: Matrix  # by row of the window
    _summed: Ints  # how many of each system's observations were taken by `sample_sum`
    _lanes: Matrix  # of one such sum, by constraint and by the observation's number modulo 8, as in `frames/bulk.py`
    _add_up: int  # the addresses of that kernel of `summing.py`, or 0, and of its state
    _summing: int
    _announced: Ints  # how far each system is sure to be sampled
    _is_out: Ints  # by `eliminate`. `run.left` says more: also who is outside a subset that was recommended
    _n_in: int
    _n_leaving: int  # in this call of `eliminate`; they are in `run.asked`
    _on_leaving: int  # the addresses of a kernel that is told of those, or 0, and of its state
    _watcher: int
    _pause: int  # the total at which the cap, or a point of a curve, is reached
    _last: int  # the system last sampled
    _kept: int
    _is_on_a_curve: int

    _keeps: int  # from its `Contract`
    _budget: int
    _calls_best: int
    _lacks_variances: int

    _service: int  # the address of the kernel that takes orders
    _order: int
    _argument: float
    _amount: float  # of `sample_sum`: how many, and then their sum
    _listed: int  # the address of an array that goes with the order; the argument is its length

    _end: int
    _line: int  # of the user's function, from its first
    _line_at_fault: int
    _has_read_variances: int
    _culprit: float
    _patience: int
    _watchdog: int


class SimType(StructType):
    """A type of its own, so that what `methods.py` adds to `sim` hides no other struct's field of that name."""


register_model(SimType)(type(default_manager[Sim.numba_type]))  # in memory it is like any other struct
Sim.numba_type = SimType(Sim.numba_type.name, Sim.numba_type.fields)


def new_sim(run: Run, contract: Contract, truth: Truth, service: int, watchdog: int) -> Sim:
    k = run.k
    shapes: dict[str, tuple[int, ...]] = {"means": (k,), "variances": (k,)}
    shapes |= dict.fromkeys(("slack", "slack_means", "slack_variances"), (k, len(run.tolerances)))
    shown = {name: np.zeros(shape) for name, shape in shapes.items()}
    return Sim(
        k=k,
        contexts=contract.contexts,
        counts=run.used,
        known_variances=run.variances,
        tolerances=run.tolerances,
        rng=Stream(),
        _run=run,
        _truth=truth,
        _record_keys=np.array([key_of(name) for name in contract.records], np.int64),
        _sums=(len(run.window), 4),
        _summed=k,
        _lanes=(1 + len(run.tolerances), LANES),
        _announced=k,
        _is_out=k,
        _keeps=contract.keeps,
        _budget=contract.budget,
        _calls_best=contract.calls_best,
        _lacks_variances=np.isnan(run.variances[0]) and not contract.tests_for_nan,
        _service=service,
        _watchdog=watchdog,
        **shown,
        **{f"_{name}": array for name, array in shown.items()},
    )


@inline
def order(sim: Sim, what: int, argument: float) -> int:
    sim._order = what
    sim._argument = argument
    return call(sim._service, sim, 0)


@inline
def variance_of(deviations: float, squares: float, n: float) -> float:
    scatter = n * squares - deviations * deviations
    return (0.0 if scatter < 0.0 else scatter) / (n * (n - 1.0))


@inline
def add(sim: Sim, row: int, used: int, summed: int) -> tuple[float, float, float]:
    """The next value in that row of the window, and the mean and the variance with it."""
    sums = sim._sums
    at = u64(row)
    x = sim._run.window[at, u64(used & (WINDOW - 1))]
    if used == summed:
        sums[at, ORIGIN] = x
    deviation = x - sums[at, ORIGIN]
    total = sums[at, TOTAL] = sums[at, TOTAL] + x
    deviations = sums[at, DEVIATIONS] = sums[at, DEVIATIONS] + deviation
    squares = sums[at, SQUARES] = sums[at, SQUARES] + deviation * deviation
    return x, total / (used + 1.0), variance_of(deviations, squares, used - summed + 1.0)


@inline
def next_observation(sim: Sim, system: int) -> float:
    run = sim._run
    i = u64(system)
    is_usual = i < u64(run.k) and sim.spent < sim._pause and run.used[i] < run.have[i] and not sim._is_out[i]
    if not (is_usual or order(sim, PREPARE, np.float64(system))):
        return 0.0
    used = run.used[i]
    x, sim._means[i], sim._variances[i] = add(sim, system, used, sim._summed[i])
    if len(sim.tolerances):
        order(sim, ADD_SLACK, np.float64(system))
    run.used[i] = used + 1
    run.switches += system != sim._last
    sim.spent += 1
    sim._last = system
    sim._patience = PATIENCE
    return x


@inline
def record(sim: Sim, key: int, value: float) -> None:
    if sim._end != GOING:
        return
    for r in range(len(sim._record_keys)):
        if sim._record_keys[r] == key and not abs(value) > LARGEST_RECORD:
            sim._run.recorded[r] = value
            return
    order(sim, BAD_QUANTITY, value)


@inline
def is_over(sim: Sim) -> bool:
    """At each turn of a loop: whether the run has been ended, perhaps because nothing is being sampled."""
    sim._patience -= 1
    if sim._patience < 0 and sim._end == GOING:
        call(sim._watchdog, sim._run, 0)
    return sim._end != GOING
