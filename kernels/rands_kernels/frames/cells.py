"""Designs in m contexts, and how an answer about them is written. Design i in context j is the *cell* i m + j.

The answer's designs are in `run.answer`, and its cells are the survivors.
"""

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.struct import Reals
from rands_kernels.run import NEVER, NONE, WHOLE, Run, ahead


@device
def best_in_context(run: Run, values: Reals, j: int, m: int) -> int:
    """The cell with the largest value."""
    best = j
    for cell in range(j + m, run.k, m):
        if ahead(run, cell, values[u64(cell)], best, values[u64(best)]):
            best = cell
    return best


@device
def worst_of_design(values: Reals, design: int, m: int) -> int:
    """Its first cell with the least value."""
    worst = design * m
    for cell in range(worst + 1, worst + m):
        if values[u64(cell)] < values[u64(worst)]:
            worst = cell
    return worst


@inline
def least_of_design(values: Reals, design: int, m: int) -> float:
    return values[u64(worst_of_design(values, design, m))]


@device
def best_at_its_worst(run: Run, values: Reals, m: int) -> int:
    """The design whose least value is the greatest."""
    best = 0
    greatest = least_of_design(values, best, m)
    for design in range(1, run.k // m):
        least = least_of_design(values, design, m)
        if ahead(run, design, least, best, greatest):
            best = design
            greatest = least
    return best


@device
def answer_in_context(run: Run, cell: int, m: int) -> None:
    """Call it for every context. `selected` is the first context's design."""
    j = cell % m
    for other in range(j, run.k, m):
        run.left[other] = NEVER if other == cell else run.stage
    run.answer[j] = cell // m
    run.answer_length = m
    run.answer_kind = WHOLE
    run.selected = i64(run.answer[0])


@device
def answer_everywhere(run: Run, design: int, m: int) -> None:
    for cell in range(run.k):
        run.left[cell] = NEVER if cell // m == design else run.stage
    run.answer[0] = run.selected = design
    run.answer_length = NONE
    run.answer_kind = WHOLE
