"""Triangular regions from estimated pair variances: i leaves when S_l - S_i > max(0, a_il - λr) for some l.

Here a_il is a multiple of |y_i - y_l|², where y_i is system i's centred sample. Decisions use a_il in double precision,
computed when needed. Suspects come from a single-precision table of lower bounds, which is one Gram product, and a row
of that table is read only when its system has used up the slack that it had when last read.
"""

import math

import numpy as np

from rands_kernels.base.casts import i64, u32, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import (
    LANES,
    Vector,
    absolute,
    bits,
    first_bit,
    largest,
    load,
    maximum,
    minimum,
    multiply_add,
    smallest,
    splat,
    store,
    total,
    where,
)
from rands_kernels.base.struct import Ints, Matrix, Reals, Singles, Struct, Systems
from rands_kernels.frames.race import Race, extended, in_play, new_race, settler, stages, suspect, take
from rands_kernels.frames.samples import centre, squared_distance
from rands_kernels.run import NEVER, Run, outranks

_WIDE = 16  # single-precision lanes
_HISTORY = 16  # passes for which a row's slack is remembered
_FEW = 192  # with no more columns than this, reading the whole table is cheaper than keeping track of slack
_HUGE = 1e25  # positions are clamped to this, which keeps their order and keeps single precision finite
_ABSENT = -1e30
_SLOP = 1e-6  # sixteen single-precision roundings


class Pairs(Struct):
    race: Race
    slope: float  # λ
    standard: int  # a system that is given δ/2 a stage and compared at δ/2, or -1

    y: Matrix
    width: int
    scale: float  # a_il = scale |y_i - y_l|²
    centre: Reals
    lanes: Reals  # scratch
    unit: float  # single-precision values are in this unit
    z: Singles  # y transposed, in single precision
    norms: Singles
    table: Singles  # lower bounds on a_il

    passes: int
    high: Singles  # each system's highest position in each of the last passes
    rise: Reals  # the most that any system has risen since each of them
    threat: Reals  # max over l of high_l - a_il ...
    read_at: Ints  # ... as of this pass
    rival: Ints  # who eliminates a suspect ...
    loss_at: Ints  # ... in which lane
    low: Singles  # each system's lowest position in this pass, less λr
    rows: Systems  # scratch


def columns(k: int) -> int:
    n = -(-k // _WIDE) * _WIDE
    return n + _WIDE * (n % 256 == 0)  # rows a multiple of 1 KiB apart would share cache sets


def new_pairs(k: int, samples: int, slope: float, standard: int = -1) -> Pairs:
    n, padded = columns(k), -(-samples // LANES) * LANES
    return Pairs(
        race=new_race(k),
        slope=slope,
        standard=standard,
        y=(k, padded),
        centre=padded,
        lanes=LANES,
        z=(padded, n),
        norms=(1, n),
        table=(k, n),
        high=(_HISTORY, n),
        rise=_HISTORY + 1,
        threat=k,
        read_at=k,
        rival=k,
        loss_at=k,
        low=(1, n),
        rows=k,
    )


@device
def _centre(run: Run, pairs: Pairs, n: int) -> float:
    """Centre the survivors' samples, and average them into `centre`. Returns the largest |y_i|²."""
    y, widest = pairs.y, 0.0
    for j in range(0, pairs.width, LANES):
        store(pairs.centre, j, splat(0.0))
    share = 1.0 / run.n_alive
    for p in range(run.n_alive):
        i = run.alive[p]
        centre(y, i, n)
        squares = splat(0.0)
        for j in range(0, n, LANES):
            centred = load(y, (i, j))
            store(pairs.centre, j, load(pairs.centre, j) + centred * share)
            squares += centred * centred
        widest = max(widest, total(squares))
    return widest


@device
def tabulate(run: Run, pairs: Pairs, n: int, scale: float) -> None:
    """Set a_il = scale × the sum of squared deviations of the n paired differences in `y`."""
    pairs.width, pairs.scale, pairs.passes = -(-n // LANES) * LANES, scale, 0
    pairs.unit = 1.0 / (pairs.slope + scale * _centre(run, pairs, n))
    z, norms, root = pairs.z, pairs.norms, math.sqrt(scale * pairs.unit)
    shrink = 1.0 - (n + 8) * 2.0**-22  # covers the rounding of n products and sums, so that the table is a lower bound
    for p in range(run.n_alive):
        i, squares = run.alive[p], splat(0.0)
        for j in range(0, n, LANES):
            # Common noise cancels in pairs, so it is kept out of the norms.
            values = (load(pairs.y, (i, j)) - load(pairs.centre, j)) * root
            squares += values * values
            store(pairs.lanes, 0, values)
            for t in range(LANES):
                z[j + t, i] = pairs.lanes[t]
        norms[0, i] = total(squares) * shrink
        pairs.read_at[i] = -NEVER
    last = run.n_alive - 1
    for p in range(0, run.n_alive, 4):
        a, b, c, d = run.alive[p], run.alive[min(p + 1, last)], run.alive[min(p + 2, last)], run.alive[min(p + 3, last)]
        for l in range(0, z.shape[1], _WIDE):
            dot_a = dot_b = dot_c = dot_d = splat(np.float32(0.0))
            for j in range(n):
                column = load(z, (j, l))
                dot_a = multiply_add(column, z[j, a], dot_a)
                dot_b = multiply_add(column, z[j, b], dot_b)
                dot_c = multiply_add(column, z[j, c], dot_c)
                dot_d = multiply_add(column, z[j, d], dot_d)
            other = load(norms, (0, l))
            store(pairs.table, (a, l), other + norms[0, a] - 2.0 * dot_a)
            store(pairs.table, (b, l), other + norms[0, b] - 2.0 * dot_b)
            store(pairs.table, (c, l), other + norms[0, c] - 2.0 * dot_c)
            store(pairs.table, (d, l), other + norms[0, d] - 2.0 * dot_d)
        for i in (a, b, c, d):
            pairs.table[i, i] = -_ABSENT


@inline
def _standing(pairs: Pairs, i: int) -> Vector:
    sums = load(pairs.race.path, i)
    return sums + stages(pairs.race) * pairs.slope if i == pairs.standard else sums


@device
def _losing_lanes(run: Run, pairs: Pairs, i: int, l: int) -> int:
    """The lanes at which l eliminates i, exactly."""
    a, slope = pairs.scale * squared_distance(pairs.y, i, l, pairs.width), pairs.slope
    if pairs.standard == i or pairs.standard == l:
        a, slope = 2.0 * a, 0.5 * slope  # a wider region, so the table's bound holds for it too
    room = a - stages(pairs.race) * slope
    lead = _standing(pairs, l) - _standing(pairs, i)
    lanes, tied = bits(lead > maximum(room, 0.0)), bits((lead == 0.0) & (room <= 0.0))
    if tied and outranks(run, i64(l), i64(i), 0):
        lanes |= tied
    return lanes


@device
def _earliest_loss(run: Run, pairs: Pairs, i: int, lanes: int) -> int:
    """The first of `lanes` at which somebody eliminates i, as a bit, or 0. Records who in `rival`."""
    now, low, found = pairs.passes & (_HISTORY - 1), pairs.low[0, i], 0
    for column in range(0, pairs.table.shape[1], _WIDE):
        near = bits(load(pairs.high, (now, column)) - load(pairs.table, (i, column)) >= low)
        while near:
            l = u32(column + first_bit(near))
            near &= near - 1
            if l < run.k and in_play(run, pairs.race, l, first_bit(lanes)):
                hits = _losing_lanes(run, pairs, i, l) & lanes
                if hits:
                    found, pairs.rival[i] = hits & -hits, l
                    lanes &= found - 1
                    if not lanes:
                        return found
    return found


@inline
def _greatest_excess(a: Singles, row_a: int, b: Singles, row_b: int) -> float:
    excess = load(a, row_a) - load(b, row_b)
    for column in range(_WIDE, a.shape[1], _WIDE):
        excess = maximum(load(a, (row_a, column)) - load(b, (row_b, column)), excess)
    value = np.float64(largest(excess))
    return value + _SLOP * abs(value)


@inline
def _beaten(run: Run, pairs: Pairs, i: int, t: int) -> bool:
    if pairs.loss_at[i] == t and in_play(run, pairs.race, pairs.rival[i], t):
        return True
    return _earliest_loss(run, pairs, i, 1 << t) != 0


_settle = settler(_beaten, floor=1)


@inline
def extend(run: Run, pairs: Pairs, lanes: int) -> Vector:
    """Take those stages, and return the survivors' mean sum."""
    take(run, pairs.race, lanes)
    base, origin = pairs.race.base, splat(0.0)
    for p in range(run.n_alive):
        origin += extended(run, pairs.race, run.alive[p], base, lanes)
    return origin * (1.0 / run.n_alive)


@inline
def _locate(run: Run, pairs: Pairs, lanes: int, origin: Vector, now: int) -> None:
    """Positions are measured from the survivors' mean, so drift and noise that all of them share use up no slack."""
    high, low, unit = pairs.high, pairs.low, pairs.unit
    for column in range(0, high.shape[1], _WIDE):
        store(high, (now, column), splat(np.float32(_ABSENT)))
        store(low, (0, column), splat(np.float32(np.nan)))
    closing = stages(pairs.race) * pairs.slope
    for_high, for_low = where(lanes, splat(0.0), -np.inf), where(lanes, 0.0 - closing, np.inf)
    for p in range(run.n_alive):
        i = run.alive[p]
        position = load(pairs.race.path, i) - origin
        high[now, i], low[0, i] = largest(position + for_high) * unit, smallest(position + for_low) * unit
    if pairs.standard >= 0 and run.left[pairs.standard] == NEVER:
        position = _standing(pairs, pairs.standard) - origin
        high[now, pairs.standard] = largest(position + for_high) * unit
    for column in range(0, high.shape[1], _WIDE):  # rounded outwards
        top, bottom = (
            maximum(minimum(load(high, (now, column)), _HUGE), _ABSENT),
            minimum(_HUGE, load(low, (0, column))),
        )
        store(high, (now, column), top + (absolute(top) * _SLOP + 1e-30))
        store(low, (0, column), bottom - absolute(bottom) * _SLOP)


@inline
def _exposed_by_table(run: Run, pairs: Pairs, now: int) -> int:
    """List in `rows` those whom somebody might eliminate, 32 at a time: a_il is symmetric."""
    n, last = 0, pairs.table.shape[1] - _WIDE
    for column in range(0, last + 1, 2 * _WIDE):
        second = min(column + _WIDE, last)
        threat = beside = splat(np.float32(_ABSENT))
        for p in range(run.n_alive):
            l = run.alive[p]
            threat = maximum(pairs.high[now, l] - load(pairs.table, (l, column)), threat)
            beside = maximum(pairs.high[now, l] - load(pairs.table, (l, second)), beside)
        exposed = bits(load(pairs.low, (0, column)) <= threat)
        exposed |= bits(load(pairs.low, (0, second)) <= beside) << (second - column)
        while exposed:
            pairs.rows[u64(n)], n, exposed = column + first_bit(exposed), n + 1, exposed & (exposed - 1)
    return n


@inline
def _exposed_by_slack(run: Run, pairs: Pairs, now: int) -> int:
    """The same, reading only the rows of those who may have used up their slack."""
    memory, stale, n = min(pairs.passes, _HISTORY), 0, 0
    for age in range(1, memory):
        pairs.rise[age] = _greatest_excess(pairs.high, now, pairs.high, (now - age) & (_HISTORY - 1))
    pairs.rise[memory] = np.inf
    for p in range(run.n_alive):
        i = pairs.rows[u64(stale)] = run.alive[p]
        stale += pairs.low[0, i] <= pairs.threat[i] + pairs.rise[u64(min(pairs.passes - pairs.read_at[i], memory))]
    for p in range(stale):
        i = pairs.rows[u64(n)] = pairs.rows[p]
        pairs.threat[i], pairs.read_at[i] = _greatest_excess(pairs.high, now, pairs.table, i), pairs.passes
        n += pairs.low[0, i] <= pairs.threat[i]
    return n


@device
def screen(run: Run, pairs: Pairs, lanes: int, origin: Vector) -> None:
    pairs.passes += 1
    now = u32(pairs.passes & (_HISTORY - 1))
    _locate(run, pairs, lanes, origin, now)
    few = pairs.table.shape[1] <= _FEW
    for p in range(_exposed_by_table(run, pairs, now) if few else _exposed_by_slack(run, pairs, now)):
        i = pairs.rows[p]
        loss = _earliest_loss(run, pairs, i, lanes)
        if loss:
            pairs.loss_at[i] = first_bit(loss)
            suspect(pairs.race, i, lanes & -loss)  # and every later lane, in case the rival leaves first
    _settle(run, pairs.race, pairs)
