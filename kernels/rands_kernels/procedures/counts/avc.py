"""All vector comparisons (Miller, Nelson and Reilly): each system's share of wins in all n^k vectors, through ranks.

An observation wins in as many vectors as the product, over the other systems, of their observations below it. Taking
the observations from the top down, that product changes by one factor a step. The count ends when the vectors that are
left cannot change the winner, so most observations are never ranked.
"""

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import DONE, MORE, inline, kernel
from rands_kernels.base.simd import LANES
from rands_kernels.base.struct import Ints, Matrix, Reals, Struct
from rands_kernels.frames.bulk import Totals, new_totals, recorded_first_stage
from rands_kernels.frames.tournament import Tournament, build, new_tournament, put, winner
from rands_kernels.run import Run, greatest, leader

_ROUNDING = 1e-12


class State(Struct):
    totals: Totals
    n: int
    heaps: Matrix  # each system's observations not yet taken
    below: Ints  # how many those are
    tops: Tournament


def init(k: int, n: int) -> State:
    return State(totals=new_totals(k), n=n, heaps=(k, n + -n % LANES), below=k, tops=new_tournament(k))


@inline
def _sift(heaps: Matrix, i: int, at: int, value: float, size: int) -> None:
    child = 2 * at + 1
    while child < size:
        child += heaps[i, u64(min(child + 1, size - 1))] > heaps[i, u64(child)]
        if heaps[i, u64(child)] <= value:
            break
        heaps[i, u64(at)] = heaps[i, u64(child)]
        at, child = child, 2 * child + 1
    heaps[i, u64(at)] = value


@inline
def _lead(run: Run, score: Reals) -> float:
    first = second = 0.0
    for i in range(run.k):
        first, second = max(first, score[i]), max(second, min(first, score[i]))
    return first - second


@kernel
def advance(run: Run, state: State) -> int:
    n, heaps, below, score = state.n, state.heaps, state.below, run.estimates
    if not recorded_first_stage(run, state.totals, n, heaps):
        return MORE
    for i in range(run.k):
        for at in range(n // 2 - 1, -1, -1):
            _sift(heaps, i, at, heaps[i, at], n)
        below[i], score[i], state.tops.values[i] = n, 0.0, heaps[i, 0]
    build(state.tops, run.k)
    share, look_at = 1.0, 0.5  # of vectors made of observations not yet taken: all the score still to be won
    while share > 1e-3 * _ROUNDING:
        i = winner(run, state.tops)
        won = share / below[i]
        score[i] += won
        below[i] -= 1
        share = won * below[i]
        _sift(heaps, i, 0, heaps[i, below[i]], below[i])
        put(state.tops, i, heaps[i, 0])
        if share < look_at:
            if _lead(run, score) > share + _ROUNDING:
                break
            look_at = 0.8 * share
    best = greatest(score, run.k)
    for i in range(run.k):
        score[i] = score[i] >= best * (1.0 - _ROUNDING)  # equal counts may have rounded differently
    run.selected = leader(run, score)
    return DONE
