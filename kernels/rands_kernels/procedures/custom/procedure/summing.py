"""The quick ways of `sim.sample_sum` in a simulation. A window holds too few observations of one system to draw them
well, so they get a block of their own; on a bridged model only their sum is drawn.
"""

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, FAILED, MORE, call, inline, kernel
from rands_kernels.base.simd import LANES, load, store, where
from rands_kernels.base.struct import Matrix, Struct
from rands_kernels.bridged.sums import Summer, new_summer, sum_of_one
from rands_kernels.driver import Drive
from rands_kernels.run import WINDOW, Run
from rands_kernels.streams.block import CAPACITY, Block, new_block, place_of


class Summing(Struct):
    summer: Summer
    block: Block
    lanes: Matrix  # the partial sums of `sim`


def new_summing(drive: Drive, correlation: float, lanes: Matrix) -> Summing:
    block = new_block(drive.block.means, drive.block.variances)
    return Summing(summer=new_summer(drive, correlation), block=block, lanes=lanes)


@inline
def _add_tiles(run: Run, summing: Summing, i: int) -> int:
    """Add system i's observations from `have` to `need` to the lanes. The last tile stays in the window."""
    drive, block = summing.summer.drive, summing.block
    block.seed, block.macrorep = run.seed, run.macrorep
    sign = -1.0 if drive.minimize else 1.0
    stop = (run.need[i] + LANES - 1) // LANES
    sums = load(summing.lanes, 0)
    for first in range(run.have[i] // LANES, stop, CAPACITY):
        if drive.stop[0]:
            return MORE
        count = block.count = min(CAPACITY, stop - first)
        for t in range(count):
            block.place[t] = place_of(i, first + t)
        if call(drive.fill, block, drive.model) == FAILED:
            return FAILED
        for t in range(count - 1):
            sums += load(block.values, t) * sign
        last = load(block.values, count - 1) * sign
        at = (first + count - 1) * LANES
        sums += where((1 << min(run.need[i] - at, LANES)) - 1, last, 0.0)
        store(run.window, (i, at & (WINDOW - 1)), last)
    store(summing.lanes, 0, sums)
    run.have[i] = stop * LANES
    return DONE


@kernel
def add_up(run: Run, summing: Summing) -> int:
    """For the one system that is asked for. Under `wants_sums` it answers as the bridged driver would."""
    i = i64(run.asked[0])
    if not run.wants_sums:
        return _add_tiles(run, summing, i)
    run.sums[i] = sum_of_one(run, summing.summer, i)
    return DONE
