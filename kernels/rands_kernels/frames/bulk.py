"""Sampling in bulk stages: a procedure says how many observations it wants of each system, and gets their totals.

Nothing is stored per observation. Each total is eight partial sums, by observation number modulo 8, so it does not
depend on how the data arrive.
"""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, device, inline
from rands_kernels.base.simd import LANES, load, splat, store, total, where
from rands_kernels.base.struct import Matrix, Reals, Struct
from rands_kernels.run import NEVER, WINDOW, Run, begin, leader

_WORTH_A_BRIDGE = 48  # observations of each system


class Totals(Struct):
    sums: Matrix
    earlier: Reals  # what a `restart` took out of them
    origin: Reals  # each system's first observation: squares about it keep their digits under any shift
    deviations: Matrix
    squares: Matrix


def new_totals(k: int) -> Totals:
    return Totals(sums=(k, LANES), earlier=k, origin=k, deviations=(k, LANES), squares=(k, LANES))


@inline
def start(run: Run, totals: Totals) -> None:
    begin(run, False)
    for i in range(run.k):
        run.need[i] = 0
    for i in range(len(totals.earlier)):
        totals.earlier[i] = 0.0
        for part in (totals.sums, totals.deviations, totals.squares):
            store(part, i, splat(0.0))


@inline
def size(x: float) -> int:
    """⌈x⌉, kept finite: anything larger exceeds every cap."""
    return i64(math.ceil(min(x, 2e12)))


@inline
def want(run: Run, i: int, n: int) -> None:
    """Ask, once a stage, for system i to have n observations in all."""
    if n > run.used[i]:
        run.need[i] = n
        run.asked[run.n_asked] = i
        run.n_asked += 1


@device
def align(run: Run, first: int, stop: int) -> None:
    """Let the systems `alive[first:stop]` skip to the furthest replication that any of them has reached."""
    furthest = 0
    for p in range(first, stop):
        furthest = max(furthest, run.used[run.alive[p]])
    for p in range(first, stop):
        i, gap = run.alive[p], run.n_gaps
        if run.used[i] < furthest:
            run.gaps[gap, 0], run.gaps[gap, 1], run.gaps[gap, 2] = i, run.used[i], furthest
            run.n_gaps, run.skipping = gap + 1, True
            want(run, i, furthest)


@device
def commit(run: Run) -> bool:
    """Begin the stage if it fits the cap. If not, the run is truncated and nothing is asked for."""
    extra = 0
    for p in range(run.n_asked):
        extra += run.need[run.asked[p]] - run.used[run.asked[p]]
    if run.spent + extra > run.cap:
        run.truncated, run.n_asked = True, 0
        return False
    run.spent += extra
    run.switches += run.n_asked
    run.stage += 1
    return True


@inline
def start_with(run: Run, totals: Totals, n0: int) -> None:
    start(run, totals)
    for i in range(run.sampled):
        want(run, i, n0)
    commit(run)


@device
def _record(run: Run, sample: Matrix) -> None:
    """Rows of the sample are whole tiles."""
    for p in range(run.n_asked):
        i = run.asked[p]
        for j in range(run.used[i] & -LANES, min(run.have[i], run.need[i]), LANES):
            store(sample, (i, j), load(run.window, (i, j & (WINDOW - 1))))


@inline
def _add(run: Run, totals: Totals, row: int, first: int, stop: int, spread: bool) -> None:
    if spread and first == 0:
        totals.origin[row] = run.window[row, 0]
    sums, deviations, squares = load(totals.sums, row), load(totals.deviations, row), load(totals.squares, row)
    tile = first & -LANES
    lanes = ((1 << (stop - first)) - 1) << (first - tile)
    while lanes:
        x = load(run.window, (row, tile & (WINDOW - 1)))
        sums += where(lanes, x, 0.0)
        if spread:
            deviation = where(lanes, x - totals.origin[row], 0.0)
            deviations += deviation
            squares += deviation * deviation
        tile, lanes = tile + LANES, lanes >> LANES
    store(totals.sums, row, sums)
    if spread:
        store(totals.deviations, row, deviations)
        store(totals.squares, row, squares)


@inline
def gather_with_slack(run: Run, totals: Totals, spread: bool, constraints: int) -> bool:
    """`gather`, into totals that have a row for each of the window's."""
    waiting = 0
    for p in range(run.n_asked):
        i = run.asked[p]
        first, stop = run.used[i], min(run.have[i], run.need[i])
        if stop > first:
            for c in range(constraints + 1):
                _add(run, totals, u64(i + c * run.k), first, stop, spread)
            run.used[i] = stop
        run.asked[u64(waiting)] = i
        waiting += stop < run.need[i]
    run.n_asked = waiting
    return waiting == 0


@inline
def gather(run: Run, totals: Totals, spread: bool) -> bool:
    """Add up what has arrived, with the squares if `spread`. Returns whether the stage is complete."""
    return gather_with_slack(run, totals, spread, 0)


@device
def _gather_bridged(run: Run, totals: Totals) -> bool:
    if not run.wants_sums:
        lacking = 0
        for p in range(run.n_asked):
            lacking += run.need[run.asked[p]] - run.used[run.asked[p]]
        run.wants_sums = lacking > _WORTH_A_BRIDGE * run.n_asked
        return not run.wants_sums and gather(run, totals, False)
    for p in range(run.n_asked):
        i = run.asked[p]
        store(totals.sums, i, where(1, run.sums[i] - totals.earlier[i], splat(0.0)))
        run.used[i], run.have[i] = run.need[i], max(run.have[i], run.need[i] & -LANES)
    run.wants_sums = run.n_asked = 0
    return True


@inline
def gather_sums(run: Run, totals: Totals) -> bool:
    """`gather` for a stage of which only the sums matter. A bridged model then draws little else."""
    return _gather_bridged(run, totals) if run.bridged else gather(run, totals, False)


@inline
def first_stage(run: Run, totals: Totals, n0: int) -> bool:
    """n0 observations of each system, with their variances. Call it while `phase` is below 2, until it returns True."""
    if run.phase == 0:
        start_with(run, totals, n0)
    if not gather(run, totals, True):
        return False
    run.phase = 2
    return True


@inline
def recorded_first_stage(run: Run, totals: Totals, n0: int, sample: Matrix) -> bool:
    """The same with the observations themselves, in place of the variances."""
    if run.phase == 0:
        start_with(run, totals, n0)
    _record(run, sample)
    if not gather(run, totals, False):
        return False
    run.phase = 2
    return True


@inline
def restart(totals: Totals, i: int) -> None:
    """From here on, `sum_of` leaves out system i's earlier observations."""
    totals.earlier[i] += sum_of(totals, i)
    store(totals.sums, i, splat(0.0))


@inline
def sum_of(totals: Totals, i: int) -> float:
    return total(load(totals.sums, i))


@inline
def deviations_of(totals: Totals, i: int) -> tuple[float, float]:
    """The sum of the deviations from the first observation, and of their squares."""
    return total(load(totals.deviations, i)), total(load(totals.squares, i))


@inline
def mean(run: Run, totals: Totals, i: int) -> float:
    return sum_of(totals, i) / run.used[i]


@inline
def variance_of(totals: Totals, row: int, n: int) -> float:
    deviation, squares = deviations_of(totals, row)
    return max(squares - deviation * deviation / n, 0.0) / (n - 1)


@inline
def variance(run: Run, totals: Totals, i: int) -> float:
    """The sample variance, provided that all of system i's observations were gathered with `spread`."""
    return variance_of(totals, i, run.used[i])


@device
def select_largest_mean(run: Run, totals: Totals) -> int:
    for i in range(run.k):
        run.estimates[i] = mean(run, totals, i) if run.used[i] else -math.inf
    run.selected = leader(run, run.estimates)
    if run.truncated:
        run.whisker = 0.0
    return DONE


@inline
def survivors(run: Run) -> int:
    n = 0
    for i in range(run.k):
        n += run.left[i] == NEVER
    return n
