"""Fully sequential sampling in which each system has its own count.

Running sums are formed once, as observations arrive, so a stage only looks up each system's sums at its count.
A procedure that looks at all survivors in every stage uses `observe` and `request`, and gets statistics in the order of
`run.alive`. One that samples few at a time uses `observe_asked`, `ask` and `commit`, which touch only those few.
"""

import math

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, device, inline
from rands_kernels.base.simd import LANES, load, maximum, running_sum, store
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct, Systems
from rands_kernels.run import NEVER, WINDOW, Run, begin, leader


class Paced(Struct):
    sums: Matrix  # like the window, but cumulative
    squares: Matrix  # about the first observation, so that they keep their digits under any shift
    origin: Reals
    before: Matrix  # the two of them at the start of the tile last seen
    seen: Ints

    sampled: Systems  # in this stage
    n_sampled: int
    n_seen: int  # how many of that list the statistics are for
    extra: int  # observations asked for

    count: Reals
    mean: Reals
    variance: Reals
    first: Reals


def padded(k: int) -> int:
    return k + -k % LANES


def new_paced(k: int) -> Paced:
    by_place = dict.fromkeys(("count", "mean", "variance", "first"), padded(k))
    return Paced(sums=(k, WINDOW), squares=(k, WINDOW), origin=k, before=(k, 2), seen=k, sampled=k + 1, **by_place)


@inline
def start(run: Run, paced: Paced, n0: int) -> None:
    begin(run, True)
    for i in range(run.k):
        paced.seen[i], run.need[i], run.asked[i], paced.sampled[i] = 0, n0, i, i
        paced.sums[i, WINDOW - 1] = paced.squares[i, WINDOW - 1] = 0.0
    run.n_asked = run.switches = paced.n_sampled = run.k
    run.spent = run.k * n0


@device
def _catch_up(run: Run, paced: Paced) -> bool:
    waiting = 0
    for p in range(run.n_asked):
        i = run.asked[p]
        seen, have = paced.seen[i], run.have[i]
        if seen == 0:
            paced.origin[i] = run.window[i, 0]
        while seen < have:
            column = seen & (WINDOW - LANES)
            if seen & (LANES - 1) == 0:
                last = (column - 1) & (WINDOW - 1)
                paced.before[i, 0], paced.before[i, 1] = paced.sums[i, last], paced.squares[i, last]
            x = load(run.window, (i, column))
            deviation = x - paced.origin[i]
            store(paced.sums, (i, column), running_sum(x) + paced.before[i, 0])
            store(paced.squares, (i, column), running_sum(deviation * deviation) + paced.before[i, 1])
            seen = (seen | (LANES - 1)) + 1
        paced.seen[i] = have
        run.asked[u64(waiting)] = i
        waiting += have < run.need[i]
    run.n_asked = waiting
    return waiting == 0


@inline
def _observe(run: Run, paced: Paced, systems: Systems, length: int) -> bool:
    if run.n_asked and not _catch_up(run, paced):
        return False
    run.stage += 1
    paced.n_seen, paced.n_sampled, paced.extra = length, 0, 0
    for p in range(length):
        i = systems[p]
        n = run.used[i] = run.need[i]
        column = (n - 1) & (WINDOW - 1)
        paced.count[p], paced.first[p] = n, paced.origin[i]
        paced.mean[p], paced.variance[p] = paced.sums[i, column], paced.squares[i, column]
    for p in range(0, length, LANES):
        count = load(paced.count, p)
        mean = load(paced.mean, p) / count
        offset = mean - load(paced.first, p)
        store(paced.mean, p, mean)
        store(paced.variance, p, maximum(load(paced.variance, p) - count * offset * offset, 0.0) / (count - 1.0))
    return True


@inline
def observe(run: Run, paced: Paced) -> bool:
    """Complete the stage and give every survivor's statistics, or return False if data are missing."""
    return _observe(run, paced, run.alive, run.n_alive)


@inline
def observe_asked(run: Run, paced: Paced) -> bool:
    """The same for `sampled[:n_seen]` alone."""
    return _observe(run, paced, paced.sampled, paced.n_sampled)


@inline
def ask(run: Run, paced: Paced, i: int, wanted: float) -> None:
    """Ask, once a stage, for system i to have ⌈wanted⌉ observations."""
    used = run.used[i]
    n = run.need[i] = max(i64(math.ceil(min(wanted, 2e12))), used)
    run.asked[u64(run.n_asked)] = paced.sampled[u64(paced.n_sampled)] = i
    run.n_asked += n > run.have[i]
    paced.n_sampled += n > used
    paced.extra += n - used


@inline
def commit(run: Run, paced: Paced) -> bool:
    """Begin the stage. False if it would pass the cap."""
    if run.spent + paced.extra > run.cap:
        run.truncated = True
        return False
    run.spent += paced.extra
    run.switches += paced.n_sampled
    return True


@inline
def request(run: Run, paced: Paced, wanted: Reals) -> bool:
    """Drop the eliminated, and commit to each survivor having ⌈wanted⌉ observations."""
    alive = 0
    for p in range(run.n_alive):
        i = run.alive[p]
        if run.left[i] == NEVER:
            ask(run, paced, i, wanted[p])
            run.alive[u64(alive)], alive = i, alive + 1
    run.n_alive = alive
    return commit(run, paced)


@device
def select_largest_mean(run: Run, paced: Paced) -> int:
    for p in range(run.n_alive):
        i = run.alive[p]
        run.estimates[i] = paced.sums[i, (run.used[i] - 1) & (WINDOW - 1)] / run.used[i]
    run.selected = leader(run, run.estimates)
    return DONE
