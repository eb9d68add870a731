"""Triangular regions from estimated pair variances: i leaves when S_l - S_i > max(0, a_il - λr) for some l.

Here a_il is a multiple of |y_i - y_l|², where y_i is system i's centred sample. Each pass holds the extremes of every
system's position against a table of lower bounds on a_il. Pairs that it cannot clear are tested in double precision.
"""

import numpy as np

from rands_kernels.base.casts import i64, u32, u64
from rands_kernels.base.jit import DONE, call, device, inline, kernel
from rands_kernels.base.simd import (
    LANES,
    SHORTS,
    Vector,
    absolute,
    bits,
    convert,
    first_bit,
    interleave,
    largest,
    largest_of_each,
    loader,
    maximum,
    saturating_sum,
    shuffler,
    splat,
    store,
    store_row,
    view,
    where,
)
from rands_kernels.base.struct import Ints, Matrix, Shorts, Struct, Systems, Words
from rands_kernels.frames.pair_table import (
    CEILING,
    NO_PAIR,
    Table,
    blocks,
    entry,
    first_row,
    load_shorts,
    new_table,
    tabulate,
)
from rands_kernels.frames.race import (
    Race,
    every_stage,
    extended,
    in_play,
    leave,
    load_stages,
    new_race,
    settler,
    stages,
    suspect,
    take,
)
from rands_kernels.frames.samples import centre, squared_distance
from rands_kernels.run import NEVER, STAGES, Run, outranks

_SAFE = STAGES << 32  # a `loss` in no lane
_FEW = 3  # so few survivors are all tested exactly
_load_block = loader(2 * SHORTS, rows=True)
_split = shuffler(lambda n: [*range(0, n, 2), *range(1, n, 2)])
_load_near = loader(SHORTS, rows=True)


class Pairs(Struct):
    race: Race
    slope: float  # λ
    standard: int  # a system that is given δ/2 a stage and compared at δ/2, or -1

    y: Matrix
    n: int  # values in each row
    scale: float  # a_il = scale |y_i - y_l|²
    table: Table
    tests: int  # exact ones, since the table was made

    ends: Matrix  # by seat: each system's highest position in this pass, and λr less its lowest
    bounds: Shorts  # the same as whole numbers, rounded up: for each block, the first of those and minus the second
    doubled: Words  # and by seat again, each twice in a word, which is what can be broadcast for nothing
    seats: Systems  # scratch: those whose row of a block has to be read
    near: Words  # scratch: for each of those, the columns of a block that it may be too far from
    loss: Ints  # the first lane in which a system is beaten, times 2³², plus by whom
    losers: Systems
    n_losers: int

    # The large parts are kernels of their own, so that they compile side by side, and once for all who use them.
    eliminate: int
    tabulate: int
    search: int
    lanes: int  # the arguments of those
    origin: Matrix


def new_pairs(k: int, samples: int, slope: float, standard: int = -1) -> Pairs:
    n = blocks(k)
    width = -(-samples // STAGES) * STAGES
    return Pairs(
        race=new_race(k),
        slope=slope,
        standard=standard,
        y=(k, width),
        table=new_table(k, width),
        ends=(n * SHORTS, 2),
        bounds=(2 * n, SHORTS),
        doubled=(n * SHORTS, 2),
        seats=k,
        near=(n, SHORTS),
        loss=k,
        losers=k + 1,
        eliminate=_eliminate.address,
        tabulate=_tabulate.address,
        search=_search.address,
        origin=(1, STAGES),
    )


@inline
def _standing(pairs: Pairs, i: int) -> Vector:
    sums = load_stages(pairs.race.path, i)
    return sums + stages(pairs.race) * pairs.slope if i == pairs.standard else sums


@inline
def _contest(run: Run, pairs: Pairs, i: int, l: int, closing: Vector) -> tuple[int, int]:
    """The lanes in which one of the two eliminates the other, exactly, and those in which i is behind."""
    path = pairs.race.path
    a = pairs.scale * squared_distance(pairs.y, i, l, pairs.n)
    lead = load_stages(path, l) - load_stages(path, i)
    room = a - closing
    if pairs.standard == i or pairs.standard == l:  # a wider region, so the table's bound holds for it too
        lead = _standing(pairs, l) - _standing(pairs, i)
        room = 2.0 * a - 0.5 * closing
    outside = bits(absolute(lead) > room)
    behind = bits(lead > 0.0)
    level = bits(lead == 0.0)
    if level:
        outside |= level & bits(room == 0.0)
        behind |= level * outranks(run, i64(l), i64(i), 0)
    return outside, behind


@device
def estimate(run: Run, pairs: Pairs, n: int, scale: float) -> None:
    """Set a_il = scale × the sum of squared deviations of the n paired differences in `y`."""
    pairs.n = n
    pairs.scale = scale
    for p in range(run.n_alive):
        centre(pairs.y, run.alive[p], n)
    if run.n_alive > _FEW:
        call(pairs.tabulate, run, pairs)


@inline
def extend(run: Run, pairs: Pairs, lanes: int) -> Vector:
    """Take those stages, and return the survivors' mean sum."""
    take(run, pairs.race, lanes)
    base = pairs.race.base
    origin = every_stage(0.0)
    for p in range(run.n_alive):
        origin += extended(run, pairs.race, run.alive[p], base, lanes)
    return origin * (1.0 / run.n_alive)


@inline
def screen(run: Run, pairs: Pairs, lanes: int, origin: Vector) -> None:
    """Eliminate each loser at the first lane in which a rival still in play beats it."""
    pairs.lanes = lanes
    store(pairs.origin, 0, origin)
    call(pairs.eliminate, run, pairs)


@kernel
def _eliminate(run: Run, pairs: Pairs) -> int:
    race = pairs.race
    lanes = pairs.lanes
    n = run.n_alive
    closing = stages(race) * pairs.slope
    pairs.n_losers = 0
    if n <= _FEW:
        for p in range(n):
            pairs.loss[run.alive[p]] = _SAFE
            for q in range(p):
                _test(run, pairs, run.alive[p], run.alive[q], lanes, closing)
    else:
        call(pairs.search, run, pairs)
    for p in range(pairs.n_losers):
        i = pairs.losers[p]
        t = pairs.loss[i] >> 32
        rival = u32(pairs.loss[i])
        if pairs.loss[rival] >> 32 >= t:
            leave(run, race, i, race.base + t + 1)
        else:
            suspect(race, i, lanes & -(1 << t))  # the rival may leave first
    _settle(run, race, pairs)
    return DONE


# From here on: finding the pairs that need a `_contest`.


@inline
def _all_seated(run: Run, table: Table) -> bool:
    """One who slept while the table was made has no seat."""
    seated = True
    for p in range(run.n_alive):
        seat = table.seat[run.alive[p]]
        seated &= (seat < table.seated) & (table.sitter[seat] == run.alive[p])
    return seated


@kernel
def _tabulate(run: Run, pairs: Pairs) -> int:
    pairs.tests = 0
    tabulate(run, pairs.table, pairs.y, pairs.n, pairs.scale, pairs.slope * run.stage)
    return DONE


@kernel
def _search(run: Run, pairs: Pairs) -> int:
    """A new table pays when half the seats are empty, or when the bounds are too coarse for those who are left."""
    n = run.n_alive
    seated = pairs.table.seated
    if n < seated and (2 * n < seated - SHORTS or pairs.tests > seated * (16 + (seated >> 5))):
        call(pairs.tabulate, run, pairs)
    if run.bridged and not _all_seated(run, pairs.table):
        call(pairs.tabulate, run, pairs)
    closing = stages(pairs.race) * pairs.slope
    _locate(run, pairs, pairs.lanes, load_stages(pairs.origin, 0), closing)
    _find_losses(run, pairs, pairs.lanes, closing)
    return DONE


@inline
def _test(run: Run, pairs: Pairs, i: int, l: int, lanes: int, closing: Vector) -> tuple[int, int]:
    """Record and return the first lane in which one of the two loses, and which. No later lane has both in play."""
    outside, behind = _contest(run, pairs, i, l, closing)
    t = first_bit(outside & lanes | 1 << STAGES)
    loser, rival = (i, l) if behind >> t & 1 else (l, i)
    pairs.losers[u64(pairs.n_losers)] = loser
    pairs.n_losers += (t < STAGES) & (pairs.loss[loser] == _SAFE)
    pairs.loss[loser] = min(pairs.loss[loser], t << 32 | rival)
    return t, loser


@inline
def _round_up(ends: Vector) -> Vector:
    """Whole numbers above them, with NO_PAIR for all from the table's ceiling up, and its negative for NaN."""
    rounded = where(ends >= CEILING - 2, NO_PAIR, maximum(2 - CEILING, ends) + 2.0)
    return convert(convert(maximum(rounded, -NO_PAIR), np.int32), np.int16)


@inline
def _locate(run: Run, pairs: Pairs, lanes: int, origin: Vector, closing: Vector) -> None:
    """Positions are measured from the survivors' mean, which takes out drift and noise that all of them share."""
    table = pairs.table
    ends = pairs.ends
    n = (table.seated + SHORTS - 1) >> 5
    for seat in range(0, n * SHORTS, LANES):
        store(ends, seat, every_stage(np.nan))
    under = where(lanes, origin, np.inf)
    over = where(lanes, origin + closing + absolute(origin) * 1e-15, -np.inf)
    for p in range(run.n_alive):
        i = run.alive[p]
        seat = table.seat[i]
        sums = load_stages(pairs.race.path, i)
        pairs.loss[i] = _SAFE
        store_row(ends, seat, largest_of_each(sums - under, over - sums))
    if pairs.standard >= 0 and run.left[pairs.standard] == NEVER:
        ends[table.seat[pairs.standard], 0] = largest(_standing(pairs, pairs.standard) - under)
    for block in range(n):
        whole = _round_up(convert(_load_block(ends, block) * table.unit, np.float32))
        store_row(pairs.bounds, block, _split(whole, whole))
        store_row(pairs.doubled, block, view(interleave(whole, whole), np.int32))


@inline
def _near(pairs: Pairs, row: int, highs: Vector, lows: Vector, start: int) -> int:
    """The columns of a block that the row's system may lead, or trail, by more than the table's bound."""
    high = view(splat(pairs.doubled[0, u64(2 * row)]), np.int16)
    low = view(splat(pairs.doubled[0, u64(2 * row + 1)]), np.int16)
    return bits(
        maximum(saturating_sum(high, lows), saturating_sum(highs, low)) > load_shorts(pairs.table.entries, start + row)
    )


@inline
def _close(pairs: Pairs, seat: int) -> None:
    """Stop looking for losses of one that is beaten in the first lane."""
    pairs.bounds[2 * (seat >> 5) + 1, seat & (SHORTS - 1)] = -NO_PAIR
    pairs.doubled[seat, 1] = -NO_PAIR << 16 | -NO_PAIR & 0xFFFF


@inline
def _list_rows(pairs: Pairs, block: int, highs: Vector, lows: Vector) -> int:
    """Those whose least entry does not clear even the block's extremes. At large k they are few."""
    high = splat(largest(highs))
    low = splat(largest(lows))
    n = 0
    for group in range(block + 1):
        ahead = saturating_sum(load_shorts(pairs.bounds, 2 * group), low)
        behind = saturating_sum(load_shorts(pairs.bounds, 2 * group + 1), high)
        rows = bits(maximum(ahead, behind) > load_shorts(pairs.table.least, (first_row(block) >> 5) + group))
        while rows:
            pairs.seats[u64(n)] = SHORTS * group + first_bit(rows)
            rows &= rows - 1
            n += 1
    return n


@inline
def _find_losses(run: Run, pairs: Pairs, lanes: int, closing: Vector) -> None:
    table = pairs.table
    seats = pairs.seats
    first = first_bit(lanes)
    for block in range((table.seated + SHORTS - 1) >> 5):
        highs = load_shorts(pairs.bounds, 2 * block)
        lows = load_shorts(pairs.bounds, 2 * block + 1)
        among = _list_rows(pairs, block, highs, lows)
        start = first_row(block)
        for p in range(among):
            pairs.near[0, p] = _near(pairs, seats[p], highs, lows, start)
        for p in range(0, among, SHORTS):
            rows = ~bits(_load_near(pairs.near, p >> 5) == 0) & ((1 << min(among - p, SHORTS)) - 1)
            while rows:
                row = seats[u64(p + first_bit(rows))]
                rows &= rows - 1
                columns = _near(pairs, row, highs, lows, start)
                while columns:
                    column = u32(SHORTS * block + first_bit(columns))
                    columns &= columns - 1
                    t, loser = _test(run, pairs, table.sitter[row], table.sitter[column], lanes, closing)
                    pairs.tests += 1
                    if t == first:
                        _close(pairs, table.seat[loser])
                        lows = load_shorts(pairs.bounds, 2 * block + 1)
                        columns &= _near(pairs, row, highs, lows, start)


@device
def _search_again(run: Run, pairs: Pairs, i: int, t: int) -> None:
    table = pairs.table
    race = pairs.race
    earliest = _SAFE
    seat = table.seat[i]
    closing = stages(race) * pairs.slope
    for p in range(run.n_alive):
        l = run.alive[p]
        other = table.seat[l]
        if l == i or (
            run.n_alive > _FEW
            and (pairs.doubled[other, 0] >> 16) + (pairs.doubled[seat, 1] >> 16) <= entry(table, seat, other)
        ):
            continue
        if in_play(run, race, l, t):
            outside, behind = _contest(run, pairs, i, l, closing)
            earliest = min(earliest, first_bit(outside & behind & -(1 << t) | 1 << STAGES) << 32 | l)
    pairs.loss[i] = earliest
    race.later[i] &= -(1 << (earliest >> 32))


@inline
def _beaten(run: Run, pairs: Pairs, i: int, t: int) -> bool:
    if not in_play(run, pairs.race, u32(pairs.loss[i]), t):
        _search_again(run, pairs, i, t)
    return pairs.loss[i] >> 32 == t


_settle = settler(_beaten, floor=1)
