"""The compiled driver: joins any model to any procedure, and judges each macro-replication."""

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, FAILED, MORE, call, device, inline, kernel
from rands_kernels.base.simd import LANES, convert, load, load_eight, store
from rands_kernels.base.struct import IntMatrix, Ints, Reals, Struct
from rands_kernels.run import NEVER, Run
from rands_kernels.streams.block import CAPACITY, RING, Block, place_of

SELECTED, OBSERVATIONS, CORRECT, GOOD, TRUNCATED, COVERED, SUBSET, SWITCHES = range(8)
"""The rows of `Drive.outcomes`."""


class Drive(Struct):
    block: Block
    fill: int  # addresses of the two kernels and their states
    model: int
    advance: int
    procedure: int
    minimize: int  # whether to negate the output
    brief: int  # whether systems lasted only a few stages in the last macro-replication

    good_gap: float  # a selection is good if its gap is 0 or below this
    subset: int  # whether the outcome is the set of survivors
    all_kept: int  # whether all of those must be the best, and not just one
    standard: int  # the system to keep unless another is strictly better, or -1

    first: int
    count: int
    stop: Ints  # another thread sets stop[0] to end the chunk early
    completed: int
    outcomes: IntMatrix
    gaps: Reals
    usage: IntMatrix  # for each system's count n = 2¹⁶a + b: the sums of n, a², ab and b², which cannot overflow
    cubes: IntMatrix  # and of n³, as four digits to the base 2³⁰


@inline
def _fill(drive: Drive, count: int) -> bool:
    block = drive.block
    block.count = count
    if call(drive.fill, block, drive.model) == FAILED:
        return False
    if drive.minimize:
        for t in range(count):
            store(block.out, block.row[t], load(block.out, block.row[t]) * -1.0)
    return True


@inline
def _deliver(run: Run, drive: Drive) -> bool:
    """Generate what was asked for. Depth costs discarded draws, and shallowness costs rounds and empty lanes."""
    block, asked = drive.block, run.n_asked
    floor = 0
    if run.open_ended:
        floor = max(RING if asked <= 4 else 2 if asked <= 12 else 1, 1 + (run.stage + 16) // 32)
    count = 0
    for p in range(asked):
        i = i64(run.asked[p])
        tile = run.have[i] >> 3
        depth = min(max(((run.need[i] + 7) >> 3) - tile, floor), RING)
        for t in range(RING):  # a fixed trip count; the entries past `depth` are overwritten or ignored
            block.place[u64(count + t)] = place_of(i, tile + t)
            block.row[u64(count + t)] = i * RING + ((tile + t) & (RING - 1))
        count += depth
        run.have[i] = (tile + depth) << 3
        if count > CAPACITY - RING:
            if not _fill(drive, count):
                return False
            count = 0
    return count == 0 or _fill(drive, count)


@inline
def _deliver_to_all(run: Run, drive: Drive) -> bool:
    """The same in lockstep: one pass's stages, or two where few survive, or half where most will not last."""
    block, asked, first = drive.block, run.n_asked, run.all_have >> 3
    stop = (first & -2) + (RING if asked <= 8 else 2)
    if drive.brief and asked > 8:
        stop = first + 1
    stop = min(max(stop, (run.all_need + 7) >> 3), (first & -2) + RING)
    run.all_have, count = stop << 3, 0
    for p in range(0, asked, LANES):
        systems = convert(load_eight(run.alive, p), np.int64)
        for tile in range(first, stop):
            store(block.place, count, place_of(systems, tile))
            store(block.row, count, systems * RING + (tile & (RING - 1)))
            count += min(asked - p, LANES)
        if count + LANES * (stop - first) > CAPACITY or p + LANES >= asked:
            if not _fill(drive, count):
                return False
            count = 0
    return True


@device
def _two_largest(values: Reals) -> tuple[float, float]:
    first = second = -np.inf
    for value in values:
        first, second = max(first, value), max(second, min(first, value))
    return first, second


@device
def _covered(run: Run) -> bool:
    """Whether every MCB interval holds its μ_i - max of the other means (handbook, equation 9)."""
    true_1, true_2 = _two_largest(run.means)
    seen_1, seen_2 = _two_largest(run.estimates)
    covered = True
    for i in range(run.k):
        true = run.means[i] - (true_2 if run.means[i] == true_1 else true_1)
        seen = run.estimates[i] - (seen_2 if run.estimates[i] == seen_1 else seen_1)
        covered &= (min(0.0, seen - run.whisker) <= true) & (true <= max(0.0, seen + run.whisker))
    return covered


@inline
def _add_cube(cubes: IntMatrix, i: int, n: int) -> None:
    if n < 1024:
        cubes[0, i] += n * n * n
        return
    cube = float(n) * n * n
    for digit in range(4):
        higher = np.floor(cube * 2.0**-30)
        cubes[digit, i] += i64(cube - higher * 2.0**30)
        cube = higher


@device
def _judge(run: Run, drive: Drive, m: int, best: float) -> None:
    for g in range(run.n_gaps):
        run.used[run.gaps[g, 0]] -= run.gaps[g, 2] - run.gaps[g, 1]
    observations = 0
    for i in range(run.sampled):
        n = run.used[i]
        observations += n
        drive.usage[0, i] += n
        drive.usage[1, i] += (n >> 16) * (n >> 16)
        drive.usage[2, i] += (n >> 16) * (n & 0xFFFF)
        drive.usage[3, i] += (n & 0xFFFF) * (n & 0xFFFF)
        _add_cube(drive.cubes, i, n)
    got, kept = run.means[run.selected], 0
    if drive.subset:
        for i in range(run.k):
            if run.left[i] == NEVER:
                got, kept = max(got, run.means[i]), kept + 1
    if drive.all_kept:  # the worst that is kept, against the best that is not
        best = -np.inf
        for i in range(run.k):
            got, best = (min(got, run.means[i]), best) if run.left[i] == NEVER else (got, max(best, run.means[i]))
    gap = max(best - got, 0.0)
    standard_is_best = drive.standard >= 0 and run.means[drive.standard] == best
    out = drive.outcomes
    drive.gaps[m] = gap
    out[SELECTED, m] = run.selected
    out[OBSERVATIONS, m] = observations
    out[CORRECT, m] = run.selected == drive.standard if standard_is_best else gap == 0.0
    # A gap of δ up to the rounding of the two means is not good.
    out[GOOD, m] = gap == 0.0 or gap + 4e-16 * (abs(best) + abs(got)) < drive.good_gap
    out[TRUNCATED, m] = run.truncated
    out[COVERED, m] = run.whisker > 0.0 and _covered(run)
    out[SUBSET, m] = kept
    out[SWITCHES, m] = run.switches


@kernel
def drive_chunk(run: Run, drive: Drive) -> int:
    """Run `count` macro-replications from number `first`. Returns MORE if it was stopped."""
    block = drive.block
    block.seed = run.seed
    best = _two_largest(run.means)[0]
    drive.completed = 0
    for m in range(drive.count):
        run.macrorep = block.macrorep = drive.first + m
        if block.varies:
            _fill(drive, 0)
            for i in range(run.sampled):
                run.means[i] = -block.means[i] if drive.minimize else block.means[i]
            best = _two_largest(run.means)[0]
            run.changed = True
        run.phase = run.all_have = 0
        for i in range(run.k):
            run.have[i] = run.used[i] = 0
        status = MORE
        while status == MORE:
            if drive.stop[0]:
                return MORE
            status = call(drive.advance, run, drive.procedure)
            if status == MORE and not (_deliver_to_all(run, drive) if run.all_need else _deliver(run, drive)):
                return FAILED
        if status == FAILED:
            return FAILED
        run.changed = False
        _judge(run, drive, m, best)
        drive.brief = drive.outcomes[OBSERVATIONS, m] < 32 * run.k
        drive.completed = m + 1
    return DONE
