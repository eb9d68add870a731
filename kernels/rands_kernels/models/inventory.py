"""An (s, S) inventory policy's mean monthly cost, and its share of months that end short.

Each lane is one replication, and month m uses channel m.
"""

from rands_kernels.base.casts import i64, u32, u64
from rands_kernels.base.jit import DONE, kernel
from rands_kernels.base.simd import LANES, load, maximum, splat, store, where
from rands_kernels.base.struct import Matrix, Reals, Struct, Systems
from rands_kernels.streams.block import Block, emit, system_of, uniforms

GUIDE = 4096


class State(Struct):
    reorder_point: Reals
    order_up_to: Reals
    months: int
    setup: float
    unit: float
    holding: float
    shortage: float
    cdf: Reals  # of demand; it ends with 1
    guide: Systems  # the least demand for a uniform in each of GUIDE equal cells
    common: int
    demand: Matrix
    position: Matrix


@kernel
def fill(block: Block, state: State) -> int:
    cost = block.values
    demand = state.demand
    short = block.further
    if len(short):
        for t in range(block.count):
            store(short, (0, t), splat(0.0))
    for t in range(block.count):
        store(cost, t, splat(0.0))
        store(state.position, t, splat(state.order_up_to[system_of(block, t)]))
    for month in range(state.months):
        uniforms(block, demand, month, state.common != 0)
        for t in range(block.count):
            for lane in range(LANES):
                u = demand[t, lane]
                d = i64(state.guide[u32(u * GUIDE)])
                while state.cdf[u64(d)] < u:
                    d += 1
                demand[t, lane] = d
        for t in range(block.count):
            i = system_of(block, t)
            position = load(state.position, t)
            orders = position < state.reorder_point[i]
            ordering = where(orders, (state.order_up_to[i] - position) * state.unit + state.setup, 0.0)
            position = where(orders, state.order_up_to[i], position) - load(demand, t)
            stock = maximum(position * state.holding, position * -state.shortage)
            store(state.position, t, position)
            store(cost, t, load(cost, t) + ordering + stock)
        if len(short):
            for t in range(block.count):
                store(short, (0, t), load(short, (0, t)) + where(load(state.position, t) < 0.0, splat(1.0), 0.0))
    if len(short):
        for t in range(block.count):
            store(short, (0, t), load(short, (0, t)) / state.months)
    for t in range(block.count):
        emit(block, t, load(cost, t) / state.months)
    return DONE
