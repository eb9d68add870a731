"""The sums at a moment, from the model's observations. Each system goes on from where the last moment left it."""

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, call, inline, kernel
from rands_kernels.base.simd import LANES, load, running_sum, store_row
from rands_kernels.base.struct import Ints, Matrix, Struct
from rands_kernels.sharp.moment import Moment
from rands_kernels.streams.block import CAPACITY, Block, place_of, system_of


class State(Struct):
    block: Block
    fill: int  # the addresses of the model's kernel and its state
    model: int
    stop: Ints
    runs: int
    tiles: Ints  # drawn of each system
    latest: Matrix  # its running sums in the last of them


@inline
def _add(state: State, count: int) -> None:
    block = state.block
    block.count = count
    call(state.fill, block, state.model)
    for t in range(count):
        i = system_of(block, t)
        store_row(state.latest, i, running_sum(load(block.values, t)) + state.latest[i, LANES - 1])


@kernel
def read(moment: Moment, state: State) -> int:
    block = state.block
    if state.runs != moment.runs:
        state.runs = moment.runs
        block.seed = moment.seed
        block.macrorep = moment.macrorep
        for i in range(len(state.tiles)):
            state.tiles[i] = 0
            state.latest[i, LANES - 1] = 0.0
    count = 0
    for p in range(moment.count):
        i = moment.systems[p]
        tiles = (moment.need[i] + LANES - 1) >> 3
        for tile in range(state.tiles[i], tiles):
            block.place[u64(count)] = place_of(i64(i), tile)
            count += 1
            if count == CAPACITY:
                _add(state, count)
                count = 0
                if state.stop[0]:
                    return DONE
        state.tiles[i] = tiles
    if count:
        _add(state, count)
    for p in range(moment.count):
        i = moment.systems[p]
        moment.sums[i] = moment.sign * state.latest[i, u64((moment.need[i] - 1) & (LANES - 1))]
    return DONE
