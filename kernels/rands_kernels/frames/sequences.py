"""Bounds that hold at every n and know no δ, and rounds of sampling that a budget may cut short anywhere.

A system's count climbs a *ladder*, for whose rungs the bounds' factors are tabled. A count between two rungs takes
the factors of the lower, which are wider. Only the current bounds are used, never the tightest so far.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import DONE, MORE, device, inline
from rands_kernels.base.struct import Cube, Ints, Matrix, Reals
from rands_kernels.frames.bounds import CLEARED, STRUCK, Bounds, bounds_fields
from rands_kernels.frames.bulk import Totals, deviations_of, gather_with_slack, new_totals, start, want
from rands_kernels.frames.chance import least_chance
from rands_kernels.run import Run

NORMAL, CHANCE, EXACT = range(3)
"""The kinds of row."""

GROWN = 60
"""With fewer observations, a system is taken to be as noisy as the most sampled, and is no finished answer.
Nor has it an upper bound while all its values are equal: a rare one may yet come."""

FAINT = 1e-145
"""Squares below this one's underflow. Values that differ by less are taken to have this deviation."""

WIDER = 1 + 1e-6
"""So that of two brackets that are equal but for rounding, neither counts as the wider."""

PROMISING = 2.0
"""A system may be in the answer so far if each slack is so many standard errors above what clears it."""

_FIRST_MARK = 6


class Sequences(Bounds):
    kinds: Ints  # of each row of the window: the objective, and then the slacks
    bases: Reals  # a row of chances holds 0 or 1, less this
    edges: Matrix  # for each constraint, the least L that clears it and the least U that does not strike
    known: Reals  # the values of exact rows and of exact systems, by row and system
    is_exact: Ints  # set from outside, for a system whose means have become known
    ladder: Ints
    factors: Cube  # by table, rung and side, upper first: q, or for a chance the logarithm of its level
    tables: Ints  # each system's first table, which depends on when it joined; its rows' tables follow
    firsts: Ints  # each system's count in the first stage

    totals: Totals
    rung: Ints
    deviation: Reals
    error: Reals  # the standard error that the bounds go by
    floors: Reals  # for each row, the deviation of the most sampled system, when its count last doubled
    mark: int  # the count at which those are taken next
    targets: Ints  # the counts that this round leads to
    owed: int  # its observations that have not been asked for
    is_settling: int  # set from outside, to have the answer so far written and nothing else done


def sequences_fields(k: int, rows: int) -> dict[str, Any]:
    lists = dict.fromkeys(("deviation", "error"), k * rows) | dict.fromkeys(("rung", "targets", "is_exact"), k)
    return bounds_fields(k, k * rows) | lists | {"totals": new_totals(k * rows), "floors": rows}


@device
def _bound_a_chance(state: Sequences, row: int, n: int, base: float, log_upper: float, log_lower: float) -> None:
    successes = float(math.floor((state.mean[row] + base) * n + 0.5))
    state.lower[row] = least_chance(successes, float(n), log_lower) - base
    state.upper[row] = 1.0 - least_chance(n - successes, float(n), log_upper) - base
    state.error[row] = math.sqrt((successes + 0.5) * (n - successes + 0.5) / (n + 1.0) ** 3)


@inline
def bound(run: Run, state: Sequences, i: int, c: int) -> None:
    """Row c of system i, from its mean and deviation."""
    row = u64(i + c * run.k)
    n = run.used[u64(i)]
    table = u64(state.tables[u64(i)] + c)
    rung = u64(state.rung[u64(i)])
    above = state.factors[table, rung, 0]
    below = state.factors[table, rung, 1]
    if state.is_exact[u64(i)]:
        state.mean[row] = state.lower[row] = state.upper[row] = state.known[row]
        state.error[row] = 0.0
    elif state.kinds[c] == NORMAL:
        deviation = max(state.deviation[row], state.floors[c] * (n < GROWN))
        state.error[row] = deviation / math.sqrt(max(n, 1))
        if deviation == FAINT:  # it is a mere ceiling, so let the means choose the answer, and not the counts
            state.error[row] = 0.0
            below = max(below, 1.0)
        is_bounded = above < math.inf and (state.deviation[row] > 0.0 or n >= GROWN)
        state.upper[row] = state.mean[row] + above * deviation if is_bounded else math.inf
        state.lower[row] = state.mean[row] - below * deviation if below < math.inf else -math.inf
    elif state.kinds[c] == CHANCE:
        _bound_a_chance(state, i64(row), n, state.bases[c], above, below)


@inline
def deviation_of(total: float, squares: float, n: int) -> float:
    """From the sums of n values' distances from the first, and of their squares."""
    deviation = math.sqrt(max(squares - total * (total / n), 0.0) / max(n - 1, 1))
    return max(deviation, FAINT) if total != 0.0 else deviation


@inline
def look(run: Run, state: Sequences, i: int) -> None:
    """All of system i's bounds, from all its observations."""
    n = run.used[u64(i)]
    rung = state.rung[u64(i)]
    while state.ladder[u64(rung + 1)] <= n:
        rung += 1
    state.rung[u64(i)] = rung
    for c in range(len(state.kinds)):
        row = u64(i + c * run.k)
        if state.kinds[c] != EXACT and n:
            total, squares = deviations_of(state.totals, row)
            state.mean[row] = state.totals.origin[row] + total / n
            state.deviation[row] = deviation_of(total, squares, n)
        bound(run, state, i, c)


@inline
def status_of(run: Run, state: Sequences, i: int) -> int:
    """These bounds can meet the mean, so one that is on an edge must not count as beyond it."""
    is_cleared = True
    is_struck = False
    for c in range(len(state.edges)):
        row = u64(i + (c + 1) * run.k)
        is_cleared &= state.lower[row] >= state.edges[c, 0]
        is_struck |= state.upper[row] < state.edges[c, 1]
    return CLEARED * is_cleared + STRUCK * is_struck


@inline
def may_be_a_member(run: Run, state: Sequences, i: int, status: int) -> bool:
    is_promising = run.used[u64(i)] > 0 and status != STRUCK
    for c in range(len(state.edges)):
        row = u64(i + (c + 1) * run.k)
        is_promising &= state.mean[row] - PROMISING * state.error[row] >= state.edges[c, 0]
    return is_promising or status & CLEARED != 0


@device
def _take_the_floors(run: Run, state: Sequences, most_sampled: int) -> None:
    state.mark = 2 * run.used[most_sampled]
    for c in range(len(state.kinds)):
        if state.kinds[c] == NORMAL:
            state.floors[c] = state.deviation[most_sampled + c * run.k]
            for i in range(run.k):
                if run.used[i] < GROWN:
                    bound(run, state, i, c)


@inline
def _look_at_the_chosen(run: Run, state: Sequences) -> int:
    """Returns the most sampled of them."""
    most_sampled = i64(state.chosen[0])
    for p in range(state.n_chosen):
        i = i64(state.chosen[p])
        look(run, state, i)
        if run.used[u64(i)] > run.used[u64(most_sampled)]:
            most_sampled = i
    return most_sampled


@inline
def choose(state: Sequences, i: int) -> int:
    """For this round. Returns about what one rung costs it."""
    state.chosen[u64(state.n_chosen)] = i
    state.n_chosen += 1
    rung = u64(state.rung[u64(i)])
    return state.ladder[rung + u64(1)] - state.ladder[rung]


@device
def open_the_first_round(run: Run, state: Sequences) -> None:
    start(run, state.totals)
    state.mark = _FIRST_MARK
    state.n_chosen = run.k
    state.owed = 0
    for c in range(len(state.kinds)):
        state.floors[c] = 0.0
        for row in range(c * run.k, (c + 1) * run.k):
            value = state.known[row] if state.kinds[c] == EXACT else 0.0
            state.mean[row] = state.lower[row] = state.upper[row] = value
            state.deviation[row] = state.error[row] = 0.0
    for i in range(run.k):
        state.rung[i] = 0
        state.chosen[i] = i
        state.targets[i] = state.firsts[i]
        state.owed += state.firsts[i]
    run.switches = run.k
    run.last = run.k - 1


@inline
def count_the_round(run: Run, state: Sequences) -> None:
    run.switches += state.n_chosen - (i64(state.chosen[0]) == run.last)
    run.last = i64(state.chosen[state.n_chosen - 1])
    run.stage += 1
    run.open_ended = True


@inline
def _open_a_round(run: Run, state: Sequences) -> None:
    """All that are chosen climb as many rungs as it takes to fill the batch."""
    rungs = 0
    while state.owed < state.batch:
        rungs += 1
        state.owed = 0
        for p in range(state.n_chosen):
            i = state.chosen[p]
            state.targets[i] = state.ladder[u64(state.rung[i] + rungs)]
            state.owed += state.targets[i] - run.used[i]
    count_the_round(run, state)


@inline
def _ask(run: Run, state: Sequences, allowed: int) -> None:
    """For what the round still owes, up to so many."""
    for p in range(state.n_chosen):
        i = i64(state.chosen[p])
        more = min(state.targets[u64(i)] - run.used[u64(i)], allowed)
        want(run, i, run.used[u64(i)] + more)
        allowed -= more
        state.owed -= more
        run.spent += more


@inline
def _gather(run: Run, state: Sequences) -> bool:
    return gather_with_slack(run, state.totals, True, len(state.kinds) - 1)


class Sampling(NamedTuple):
    """How a round's observations are asked for and taken in."""

    open_the_first: Callable[[Run, Any], None]
    open_another: Callable[[Run, Any], None]
    ask: Callable[[Run, Any, int], None]
    gather: Callable[[Run, Any], bool]


_TOTALS_ALONE = Sampling(open_the_first_round, _open_a_round, _ask, _gather)


def rounds(
    plan: Callable[[Run, Any, bool], bool], settle: Callable[[Run, Any], None], sampling: Sampling = _TOTALS_ALONE
) -> Any:
    """The body of a kernel.

    `plan` is called after each round, and told whether more than the chosen have new bounds. It chooses the next
    round's systems, or returns False to end the run. `settle` writes the answer, and changes nothing else.
    """
    open_the_first, open_another, ask, gather = sampling

    @inline
    def advance(run: Run, state: Sequences) -> int:
        if run.phase == 0:
            open_the_first(run, state)
        while not state.is_settling:
            if not gather(run, state):
                return MORE
            allowed = min(run.budget, run.cap) - run.spent
            if state.owed == 0 or allowed <= 0:
                most_sampled = _look_at_the_chosen(run, state)
                if state.owed == 0:
                    has_new_floors = state.n_chosen > 0 and run.used[u64(most_sampled)] >= state.mark
                    if has_new_floors:
                        _take_the_floors(run, state, most_sampled)
                    goes_on = plan(run, state, has_new_floors or run.phase < 2)
                    run.phase = 2
                    if not goes_on:
                        break
                    open_another(run, state)
            if allowed <= 0:
                run.truncated = run.cap < run.budget
                break
            ask(run, state, allowed)
        settle(run, state)
        return DONE

    return advance
