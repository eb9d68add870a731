"""The sums at a moment, from a few nodes of a bridged model's tree."""

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import DONE, kernel
from rands_kernels.base.struct import Struct, Systems
from rands_kernels.bridged.sums import Summer, deliver_sums
from rands_kernels.sharp.moment import Moment


class State(Struct):
    summer: Summer
    sampled: Systems  # scratch: those that have any observation


@kernel
def read(moment: Moment, state: State) -> int:
    block = state.summer.nodes.block
    block.seed = moment.seed
    block.macrorep = moment.macrorep
    n = 0
    for p in range(moment.count):
        i = state.sampled[u64(n)] = moment.systems[p]
        moment.sums[i] = 0.0
        n += moment.need[i] > 0
    deliver_sums(moment, state.summer, state.sampled[:n])  # type: ignore[arg-type]  # it uses only `need` and `sums`
    return DONE
