"""Several models as the measures of one. Each part fills its own measure, and then calls the next."""

from rands_kernels.base.jit import DONE, FAILED, call, kernel
from rands_kernels.base.simd import load, store
from rands_kernels.base.struct import Struct
from rands_kernels.streams.block import MEASURE_STRIDE, Block, emit


class Part(Struct):
    inner: Block
    fill: int
    model: int
    measure: int
    again: int  # the addresses of this file's kernel, and of the next part
    next: int
    failed: int


@kernel
def fill(block: Block, part: Part) -> int:
    inner = part.inner
    m = part.measure
    inner.seed = block.seed + m * MEASURE_STRIDE
    inner.macrorep = block.macrorep
    inner.count = block.count
    for t in range(block.count):
        inner.place[t] = block.place[t]
    if (block.count or inner.varies) and call(part.fill, inner, part.model) == FAILED:
        part.failed = True
        return FAILED
    if m == 0:
        for t in range(block.count):
            emit(block, t, load(inner.values, t))
        if not block.count:
            for i in range(len(inner.means)):
                block.means[i] = inner.means[i]
                block.variances[i] = inner.variances[i]
    else:
        for t in range(block.count):
            store(block.further, (m - 1, t), load(inner.values, t))
        if not block.count:
            for i in range(len(inner.means)):
                block.further_means[m - 1, i] = inner.means[i]
    return call(part.again, block, part.next) if m < len(block.further) else DONE
