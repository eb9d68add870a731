"""Li, Lam, Liang and Peng's DSCO.

Take the context and the rival i with the least z² = (X̄_b - X̄_i)²/(v_b + v_i). Sample that context's leader b, or i:
whichever would leave its least z² the larger, if the means and the variances stayed as they are.
"""

import math

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.simd import LANES, lane_indices, minimum, smallest, splat, where
from rands_kernels.frames.by_context import Table, by_context, cell_of, new_table, z_squares_from
from rands_kernels.frames.stepwise import after_one_more, fall_of, z_squared
from rands_kernels.run import NONE, Run

init = new_table


@inline
def _choose(table: Table, context: int, b: int, i: int) -> int:
    steps = table.steps
    leader = cell_of(table, b, context)
    rival = cell_of(table, i, context)
    v_b = steps.noise[u64(leader)]
    gap = steps.mean[u64(leader)] - steps.mean[u64(rival)]

    with_b = _least_z_squared(table, context, after_one_more(steps, leader), NONE)
    with_i = min(z_squared(gap, v_b + after_one_more(steps, rival)), _least_z_squared(table, context, v_b, i))
    if with_b == with_i:  # neither helps, as among ties: take the one whose v falls further
        return b if fall_of(steps, leader) >= fall_of(steps, rival) else i
    return b if with_b > with_i else i


@inline
def _least_z_squared(table: Table, context: int, v_b: float, left_out: int) -> float:
    lows = splat(math.inf)
    for first in range(0, table.k, LANES):
        z = z_squares_from(table, context, first, v_b)
        lows = minimum(where(lane_indices() + first == left_out, math.inf, z), lows)
    return smallest(lows)


_spend = by_context(_choose)


@kernel
def advance(run: Run, table: Table) -> int:
    return _spend(run, table)
