"""Procedure E for the last handful of survivors, where testing every triplet costs less than any sieve.

With w = 1/σ² and P_ab = w_a w_b (S_a - S_b)², the numerator of Q is (P_ab + P_ac + P_bc) / (w_a w_b w_c). So a triplet
costs two additions.
"""

import math

import numpy as np

from rands_kernels.base.casts import u32, u64
from rands_kernels.base.jit import inline
from rands_kernels.base.simd import bits, first_bit, store_row
from rands_kernels.base.struct import Cube, Ints, Matrix, Reals, Struct, Words
from rands_kernels.frames.race import Race, close_pass, leave, load_stages
from rands_kernels.run import NEVER, STAGES, Run, ahead

HANDFUL = 9


class Handful(Struct):
    limit: Cube  # what the numerator of Q must reach
    weight: Reals  # w
    # Members are places in `alive`. Those among the first n come first, whatever n is.
    pairs: Words
    triplets: Words  # three members, and their three pairs
    listed: int  # how many survivors `needed` is for
    needed: Reals  # what each triplet's three P must add up to
    products: Matrix  # P, in each lane
    exits: Ints  # scratch: a triplet, and in the low STAGES bits the lanes in which it is outside its ellipse


def new_handful(limit: Cube, variances: Reals) -> Handful:
    pairs = [(a, b) for b in range(HANDFUL) for a in range(b)]
    triplets = [
        (a, b, c, *map(pairs.index, [(a, b), (a, c), (b, c)]))
        for c in range(HANDFUL)
        for a, b in pairs[: math.comb(c, 2)]
    ]
    return Handful(
        limit=limit,
        weight=1 / variances,
        pairs=np.array(pairs),
        triplets=np.array(triplets),
        needed=len(triplets),
        products=(len(pairs), STAGES),
        exits=len(triplets),
    )


@inline
def _members(run: Run, handful: Handful, x: int) -> tuple[int, int, int]:
    places = handful.triplets
    return run.alive[u32(places[x, 0])], run.alive[u32(places[x, 1])], run.alive[u32(places[x, 2])]


@inline
def _find_exits(run: Run, race: Race, handful: Handful, lanes: int) -> int:
    """List the triplets that are outside their ellipses in some lane. Returns how many they are."""
    n, w, products, triplets = run.n_alive, handful.weight, handful.products, handful.triplets
    count = n * (n - 1) * (n - 2) // 6
    if handful.listed != n:
        handful.listed = n
        for x in range(count):
            a, b, c = _members(run, handful, x)
            handful.needed[x] = handful.limit[a, b, c] * w[a] * w[b] * w[c]
    for x in range(n * (n - 1) // 2):
        a, b = run.alive[u32(handful.pairs[x, 0])], run.alive[u32(handful.pairs[x, 1])]
        lead = load_stages(race.path, a) - load_stages(race.path, b)
        store_row(products, x, lead * lead * (w[a] * w[b]))
    found = 0
    for x in range(count):
        both = load_stages(products, triplets[x, 3]) + load_stages(products, triplets[x, 4])
        outside = bits(both + load_stages(products, triplets[x, 5]) >= handful.needed[x]) & lanes
        handful.exits[u64(found)] = x << STAGES | outside
        found += outside != 0
    return found


@inline
def _eliminate_lowest(run: Run, race: Race, handful: Handful, x: int, t: int) -> None:
    path, (a, b, c) = race.path, _members(run, handful, x)
    i = b if ahead(run, a, path[a, t], b, path[b, t]) else a
    i = c if ahead(run, i, path[i, t], c, path[c, t]) else i
    if run.left[i] == NEVER:
        leave(run, race, i, race.base + t + 1)


@inline
def screen(run: Run, race: Race, handful: Handful, lanes: int) -> None:
    """Go from each stage with an exit to the next, dropping the triplets that have lost a member."""
    exits, found = handful.exits, _find_exits(run, race, handful, lanes)
    while found:
        pending = 0
        for p in range(found):
            pending |= exits[p]
        t, kept = u32(first_bit(pending)), 0
        for p in range(found):
            if exits[p] >> t & 1:
                _eliminate_lowest(run, race, handful, u32(exits[p] >> STAGES), t)
        for p in range(found):
            entry = exits[u64(kept)] = exits[p]
            a, b, c = _members(run, handful, u32(entry >> STAGES))
            kept += min(run.left[a], run.left[b], run.left[c]) == NEVER
        found = kept
    close_pass(run, race, 2)
