"""The stepwise frame in contexts: each observation goes to the context whose leader is least sure.

In a context the leader b has the largest mean, and its *rival* the least z² = (X̄_b - X̄_i)²/(v_b + v_i). A rule only
chooses between those two. An observation changes one context, so only that one is scored again, in vectors.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, MORE, device, inline
from rands_kernels.base.simd import (
    LANES,
    Vector,
    bits,
    first_bit,
    join,
    lane_indices,
    largest,
    load,
    loader,
    maximum,
    minimum,
    smallest,
    splat,
    store,
    where,
)
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct
from rands_kernels.frames.bulk import first_stage
from rands_kernels.frames.cells import answer_in_context
from rands_kernels.frames.single import is_capped, lacks
from rands_kernels.frames.stepwise import Steps, begin_steps, new_steps, observe, z_squares
from rands_kernels.frames.tournament import FAN, Tournament, build, first_winner, new_tournament
from rands_kernels.run import NONE, Run, outranks

_load_group = loader(FAN)


class Table(Struct):
    """Its matrices are by context and design, so that a context's cells lie together. Rows are whole vectors."""

    steps: Steps  # by cell
    k: int  # designs
    m: int  # contexts
    mean: Matrix
    noise: Matrix
    precision: Matrix  # n²/s², or 0 for a cell that never varies
    z: Reals  # room for one context's z²
    leader: Ints  # by context, a design
    rival: Ints
    least_sure: Tournament  # the contexts, by -z² of their rivals
    context: int  # of the cell that is being waited for


def new_table(cells: int, n0: int, source: int, m: int) -> Table:
    k = cells // m
    width = k + -k % LANES
    rows = {"mean": np.full((m, width), -math.inf), "noise": (m, width), "precision": (m, width), "z": width}
    return Table(steps=new_steps(cells, n0, source), k=k, m=m, leader=m, rival=m, least_sure=new_tournament(m), **rows)


@inline
def cell_of(table: Table, design: int, j: int) -> int:
    return design * table.m + j


@inline
def for_the_rest(table: Table, j: int, first: int, values: Vector, otherwise: float) -> Vector:
    """Of the designs from `first` on: their values, but for the context's leader and the padding."""
    designs = lane_indices() + first
    return where(designs == table.leader[u64(j)], otherwise, where(designs < table.k, values, otherwise))


@inline
def z_squares_from(table: Table, j: int, first: int, of_leader: float) -> Vector:
    """Of the designs from `first` on, for that v of the leader."""
    row = u64(j)
    gaps = table.mean[row, u64(table.leader[row])] - load(table.mean, (row, first))
    return for_the_rest(table, j, first, z_squares(gaps, load(table.noise, (row, first)) + of_leader), math.inf)


@device
def _break_the_tie(run: Run, table: Table, j: int, values: Reals, value: float) -> int:
    found = NONE
    for i in range(table.k):
        if values[i] == value and (found == NONE or outranks(run, cell_of(table, i, j), cell_of(table, found, j), 0)):
            found = i
    return found


@inline
def _design_with(run: Run, table: Table, j: int, values: Reals, value: float) -> int:
    found = matches = 0
    for first in range(0, table.k, LANES):
        here = bits(load(values, first) == value)
        found = first + first_bit(here) if here else found
        matches += (here != 0) + (here & (here - 1) != 0)
    return found if matches == 1 else _break_the_tie(run, table, j, values, value)


@inline
def _find_the_leader(run: Run, table: Table, j: int) -> None:
    means = table.mean[u64(j)]
    tops = splat(-math.inf)
    for first in range(0, table.k, LANES):
        tops = maximum(load(means, first), tops)
    table.leader[u64(j)] = _design_with(run, table, j, means, largest(tops))


@inline
def _find_the_rival(run: Run, table: Table, j: int) -> float:
    """Returns its z²."""
    of_leader = table.noise[u64(j), u64(table.leader[u64(j)])]
    lows = splat(math.inf)
    for first in range(0, table.k, LANES):
        z = z_squares_from(table, j, first, of_leader)
        store(table.z, first, z)
        lows = minimum(z, lows)
    least = smallest(lows)
    table.rival[u64(j)] = _design_with(run, table, j, table.z, least)
    return least


@inline
def _copy(table: Table, design: int, j: int) -> None:
    steps = table.steps
    cell = u64(cell_of(table, design, j))
    noise = table.noise[u64(j), u64(design)] = steps.noise[cell]
    table.mean[u64(j), u64(design)] = steps.mean[cell]
    table.precision[u64(j), u64(design)] = steps.count[cell] / noise if noise else 0.0


@device
def _begin(run: Run, table: Table) -> None:
    begin_steps(run, table.steps)
    for j in range(table.m):
        for design in range(table.k):
            _copy(table, design, j)
        _find_the_leader(run, table, j)
        table.least_sure.values[j] = -_find_the_rival(run, table, j)
    build(table.least_sure, table.m)


@inline
def _put(tree: Tournament, leaf: int, value: float) -> None:
    """The tournament's `put`, in an order that lets the processor read all levels before the value is known.

    With 1,000 contexts that saves a sixth of a step.
    """
    at = leaf
    for level in range(tree.root):
        first = tree.starts[level] + (at & -FAN)
        is_own = join(lane_indices(), lane_indices() + LANES) == (at & (FAN - 1))
        others = largest(where(is_own, -math.inf, _load_group(tree.values, first)))
        tree.values[u64(tree.starts[level] + at)] = value
        value = max(value, others)
        at >>= 4
    tree.values[u64(tree.starts[tree.root] + at)] = value


@inline
def _observe(run: Run, table: Table, design: int, j: int) -> None:
    b = table.leader[u64(j)]
    best = table.mean[u64(j), u64(b)]
    observe(run, table.steps, cell_of(table, design, j))
    _copy(table, design, j)
    mean = table.mean[u64(j), u64(design)]
    if (mean < best) == (design == b):  # the leader has fallen, or another has caught up
        _find_the_leader(run, table, j)
    _put(table.least_sure, j, -_find_the_rival(run, table, j))


def by_context(choose: Callable[[Table, int, int, int], int]) -> Any:
    """The body of `advance`. `choose` takes the table, the context, its leader and its rival, and returns a design."""

    @inline
    def spend(run: Run, table: Table) -> int:
        steps = table.steps
        if run.phase < 2:
            if not first_stage(run, steps.totals, steps.n0):
                return MORE
            _begin(run, table)
        while run.spent < run.budget and not is_capped(run):
            if steps.chosen == NONE:
                j = table.context = first_winner(table.least_sure)
                steps.chosen = choose(table, j, table.leader[u64(j)], table.rival[u64(j)])
            if lacks(run, cell_of(table, steps.chosen, table.context)):
                return MORE
            _observe(run, table, steps.chosen, table.context)
            steps.chosen = NONE
        for j in range(table.m):
            answer_in_context(run, i64(cell_of(table, table.leader[j], j)), table.m)
        return DONE

    return spend
