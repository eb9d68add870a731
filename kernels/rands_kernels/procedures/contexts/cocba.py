"""Gao, Du and Chen's C-OCBA.

Take the context and the rival i with the least z² = (X̄_b - X̄_i)²/(v_b + v_i). Sample that context's leader b if
n²_b/s²_b < Σ n²_l/s²_l over its other designs, and otherwise i. A cell that never varies counts for nothing in the sum,
and is not sampled as the leader.
"""

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.simd import LANES, load, splat, total
from rands_kernels.frames.by_context import Table, by_context, for_the_rest, new_table
from rands_kernels.run import Run

_LEVEL = 1 - 1e-9  # two sides that are equal but for rounding count as equal

init = new_table


@inline
def _choose(table: Table, context: int, b: int, i: int) -> int:
    of_leader = table.precision[u64(context), u64(b)]
    return b if 0.0 < of_leader < _sum_over_the_others(table, context) * _LEVEL else i


@inline
def _sum_over_the_others(table: Table, context: int) -> float:
    sums = splat(0.0)
    for first in range(0, table.k, LANES):
        sums += for_the_rest(table, context, first, load(table.precision, (u64(context), first)), 0.0)
    return total(sums)


_spend = by_context(_choose)


@kernel
def advance(run: Run, table: Table) -> int:
    return _spend(run, table)
