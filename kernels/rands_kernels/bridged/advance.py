"""The procedure's `advance`, with the sums and leaps that it can use in place of observations."""

from rands_kernels.base.jit import MORE, call, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.bridged.descent import Descent, leap, set_margins
from rands_kernels.bridged.sums import Summer, deliver_sums
from rands_kernels.run import STAGES, Run


class Bridged(Struct):
    summer: Summer
    descent: Descent
    start: int  # the first stage from which the procedure can leap


@kernel
def advance(run: Run, bridged: Bridged) -> int:
    descent, block = bridged.descent, bridged.summer.nodes.block
    block.seed, block.macrorep = run.seed, run.macrorep
    status = call(descent.advance, run, descent.procedure)
    while status == MORE and run.wants_sums:
        deliver_sums(run, bridged.summer, run.asked[: run.n_asked])
        status = call(descent.advance, run, descent.procedure)
    racing = status == MORE and descent.mark and run.stage >= bridged.start and run.stage % STAGES == 0
    return leap(run, descent) if racing and set_margins(run, descent) else status
