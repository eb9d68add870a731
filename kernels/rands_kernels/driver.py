"""The compiled driver: joins any model to any procedure."""

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, FAILED, MORE, call, inline, kernel
from rands_kernels.base.simd import LANES, convert, load, load_eight, store
from rands_kernels.base.struct import Ints, Struct
from rands_kernels.goals import judge as rows
from rands_kernels.goals.judge import Judge, note
from rands_kernels.run import Run
from rands_kernels.streams.block import CAPACITY, RING, Block, place_of
from rands_kernels.usage import Usage, count_observations


class Drive(Struct):
    block: Block
    fill: int  # addresses of the two kernels and their states
    model: int
    advance: int
    procedure: int
    minimize: int  # whether to negate the output
    brief: int  # whether systems lasted only a few stages in the last macro-replication

    write_slack: int  # the addresses of two further kernels; the first may be 0
    assess: int
    keep: int  # the addresses of the kernel that keeps whole answers, or 0, and of its state
    keeping: int
    judge: Judge
    usage: Usage
    budgets: Ints  # at each of which the answer is judged
    point: int  # the next of those
    first: int
    count: int
    stop: Ints  # another thread sets stop[0] to end the chunk early
    completed: int


@inline
def _fill(drive: Drive, count: int) -> bool:
    block = drive.block
    block.count = count
    if call(drive.fill, block, drive.model) == FAILED:
        return False
    if drive.write_slack:
        call(drive.write_slack, block, drive.judge.slack)
    if drive.minimize:
        for t in range(count):
            store(block.out, block.row[t], load(block.out, block.row[t]) * -1.0)
    return True


@inline
def _deliver(run: Run, drive: Drive) -> bool:
    """Generate what was asked for. Depth costs discarded draws, and shallowness costs rounds and empty lanes."""
    block = drive.block
    asked = run.n_asked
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
    block = drive.block
    asked = run.n_asked
    first = run.all_have >> 3
    stop = (first & -2) + (RING if asked <= 8 else 2)
    if drive.brief and asked > 8:
        stop = first + 1
    stop = min(max(stop, (run.all_need + 7) >> 3), (first & -2) + RING)
    run.all_have = stop << 3
    count = 0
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


@inline
def _close_point(run: Run, drive: Drive) -> None:
    judge = drive.judge
    judge.point = drive.point
    judge.macrorep = drive.completed
    call(drive.assess, run, judge)
    note(judge, rows.SELECTED, run.selected)
    note(judge, rows.OBSERVATIONS, count_observations(run, drive.usage, drive.point))
    note(judge, rows.TRUNCATED, run.truncated)
    note(judge, rows.WRONG_AT_THE_CAP, run.truncated and not judge.outcomes[judge.point, rows.CORRECT, judge.macrorep])
    note(judge, rows.SWITCHES, run.switches)
    note(judge, rows.TIES_TO_FIRST, run.tie > 0)
    note(judge, rows.TIES_TO_OTHERS, run.tie < 0)
    for r in range(judge.outcomes.shape[1] - rows.ROWS):
        note(judge, rows.ROWS + r, run.recorded[r])
    if drive.keep:
        call(drive.keep, run, drive.keeping)
    drive.point += 1
    run.budget = drive.budgets[min(drive.point, len(drive.budgets) - 1)]


@kernel
def supply(run: Run, drive: Drive) -> int:
    """For a procedure that calls back. Returns MORE if the chunk was stopped."""
    if drive.stop[0]:
        return MORE
    if run.n_asked == 0:
        _close_point(run, drive)
        return DONE
    return DONE if _deliver(run, drive) else FAILED


@inline
def _finish(run: Run, drive: Drive) -> int:
    """Run the procedure to its end. Returns MORE if the chunk was stopped."""
    while not drive.stop[0]:
        status = call(drive.advance, run, drive.procedure)
        if status != MORE:
            return status
        if not (drive.stop[0] or (_deliver_to_all(run, drive) if run.all_need else _deliver(run, drive))):
            return FAILED
    return MORE


@inline
def _begin(run: Run, drive: Drive) -> None:
    block = drive.block
    run.macrorep = block.macrorep = drive.first + drive.completed
    if block.varies:
        _fill(drive, 0)
        for i in range(run.sampled):
            run.means[i] = -block.means[i] if drive.minimize else block.means[i]
        run.changed = True
    run.phase = run.all_have = run.truncated = drive.point = 0
    run.budget = drive.budgets[0]
    for i in range(run.k):
        run.have[i] = run.used[i] = 0


@kernel
def drive_chunk(run: Run, drive: Drive) -> int:
    """Run `count` macro-replications from number `first`. Returns MORE if it was stopped."""
    drive.block.seed = run.seed
    drive.completed = 0
    for m in range(drive.count):
        _begin(run, drive)
        while drive.point < len(drive.budgets):
            status = DONE if run.truncated else _finish(run, drive)
            if status != DONE:
                return status
            _close_point(run, drive)
        run.changed = False
        drive.brief = drive.judge.outcomes[0, rows.OBSERVATIONS, m] < 32 * run.k
        drive.completed = m + 1
    return DONE
