"""Racing as tuning tools do it: a test after every replication, with no allowance for repeating it.

The survivors' observations are held as one row for each replication, since a new leader, or a smaller field to rank,
needs them all again. Otherwise a stage only adds its own row to the statistics. Ranks are doubled, to be whole.
"""

import math
from typing import Any

from rands_kernels.base.casts import u64
from rands_kernels.base.jit import DONE, MORE, device, inline, kernel
from rands_kernels.base.struct import Reals, Struct, Systems
from rands_kernels.frames.order import sort
from rands_kernels.frames.race import Race, close_pass, extend, finish, leave, new_race, next_lanes, pause, start
from rands_kernels.run import NEVER, NONE, STAGES, WINDOW, Run, leader


class Critical(Struct):
    normal: float
    student: Reals  # by degrees of freedom
    chi_square: Reals  # likewise
    signed_rank: Reals  # the least sum of signed ranks that is significant, by the number of differences


class State(Struct):
    race: Race
    critical: Critical
    by_ranks: int
    n0: int
    budget: int
    most_each: int

    values: Reals  # the rows, end to end: in the order of `alive`, or best first if they are to be ranked
    owners: Systems
    held: int  # their length. Rows that have been counted may still have systems that left
    counted: int  # how many rows the statistics below take in
    latest: Reals
    order: Systems

    leader: int
    first: Reals  # in the order of `alive`: the first shortfall from the leader, and sums of deviations from that
    sums: Reals
    squares: Reals

    scores: Reals  # sums of ranks; for the last pair, of signed ranks
    squared_ranks: float
    differences: Reals  # the last pair's, but for zeros
    n_differences: int
    ties: float  # Σ (t³ - t), over groups of t differences of one size


def init(k: int, by_ranks: bool, n0: int, budget: int, most_each: int, room: int, critical: dict[str, Any]) -> State:
    settings = {"by_ranks": by_ranks, "n0": n0, "budget": budget, "most_each": most_each}
    by_system = dict.fromkeys(("latest", "order", "first", "sums", "squares", "scores"), k)
    held = {"values": room, "owners": room, "differences": min(most_each, room)}
    return State(race=new_race(k), critical=Critical(**critical), **settings, **by_system, **held)


@inline
def _student(critical: Critical, df: int) -> float:
    """Beyond the table, formula 26.7.5 of Abramowitz and Stegun."""
    if df < len(critical.student):
        return critical.student[df]
    z = critical.normal
    square = z * z
    first = (square + 1.0) / 4.0
    second = ((5.0 * square + 16.0) * square + 3.0) / 96.0
    third = (((3.0 * square + 19.0) * square + 17.0) * square - 15.0) / 384.0
    return z * (1.0 + (first + (second + third / df) / df) / df)


@device
def _start_again(run: Run, state: State) -> None:
    """Cut every row down to the survivors, to be counted anew."""
    kept = 0
    for at in range(state.held):
        i = state.owners[u64(kept)] = state.owners[u64(at)]
        state.values[u64(kept)] = state.values[u64(at)]
        kept += run.left[i] == NEVER
    state.held, state.counted = kept, 0


@device
def _hold(run: Run, state: State) -> None:
    """Add this stage's row."""
    m = run.n_alive
    if state.held + m > len(state.values):
        _start_again(run, state)
    for p in range(m):
        i = state.order[p] = run.alive[p]
        state.latest[i] = run.window[i, (run.stage - 1) & (WINDOW - 1)]
    if state.by_ranks and m > 2:
        sort(run, state.order, state.latest, m)
    for p in range(m):
        i = state.owners[u64(state.held + p)] = state.order[p]
        state.values[u64(state.held + p)] = state.latest[i]
    state.held += m


@device
def _sum_shortfalls(run: Run, state: State) -> None:
    """Bring them up to date."""
    m, n, values = run.n_alive, run.stage, state.values
    for p in range(m):
        state.latest[run.alive[p]] = state.race.path[run.alive[p], (n - 1) & (STAGES - 1)]
    best = leader(run, state.latest)
    if best != state.leader:
        state.leader, state.counted = best, 0
        if state.held > n * m:
            _start_again(run, state)
    place = 0
    while run.alive[place] != best:
        place += 1
    if state.counted == 0:
        for p in range(m):
            state.first[p], state.sums[p], state.squares[p] = values[place] - values[p], 0.0, 0.0
    for row in range(state.held - (n - state.counted) * m, state.held, m):
        top = values[row + place]
        for p in range(m):
            deviation = top - values[u64(row + p)] - state.first[p]
            state.sums[p] += deviation
            state.squares[p] += deviation * deviation
    state.counted = n


@device
def _t_tests(run: Run, state: State) -> None:
    n, kept = run.stage, 0
    quantile = max(_student(state.critical, n - 1), 0.0)
    for p in range(run.n_alive):
        first, sums, squares = state.first[p], state.sums[p], state.squares[p]
        shortfall = first + sums / n
        spread = squares - sums * sums / n  # (n - 1) S²
        if shortfall > 0.0 and shortfall * shortfall * n * (n - 1) > quantile * quantile * spread:
            leave(run, state.race, run.alive[p], n)
        else:
            state.first[u64(kept)], state.sums[u64(kept)], state.squares[u64(kept)] = first, sums, squares
            kept += 1


@inline
def _add_ranks(state: State, row: int, m: int) -> None:
    first, stop = row * m, (row + 1) * m
    while first < stop:
        after = first + 1
        while after < stop and state.values[u64(after)] == state.values[u64(first)]:
            after += 1
        rank = 2.0 * stop - first - after + 1.0
        for at in range(first, after):
            state.scores[state.owners[u64(at)]] += rank
        state.squared_ranks += (after - first) * rank * rank
        first = after


@inline
def _add_signed_rank(run: Run, state: State, row: int) -> None:
    """The sum of signed ranks is that of the signs of d_i + d_j over i <= j, which needs no sorting."""
    one, other = run.alive[0], run.alive[1]
    new = state.values[2 * row] - state.values[2 * row + 1]
    if new == 0.0:
        return
    if state.owners[2 * row] != one:
        new = -new
    signs, alike = 1 if new > 0.0 else -1, 0
    for j in range(state.n_differences):
        old = state.differences[u64(j)]
        signs += (old + new > 0.0) - (old + new < 0.0)
        alike += abs(old) == abs(new)
    state.differences[state.n_differences] = new
    state.n_differences += 1
    state.ties += 3.0 * alike * (alike + 1)
    state.scores[one] += signs
    state.scores[other] -= signs


@device
def _score(run: Run, state: State) -> None:
    """Bring the sums of ranks up to date."""
    if state.counted == 0:
        for p in range(run.n_alive):
            state.scores[run.alive[p]] = 0.0
        state.squared_ranks = state.ties = 0.0
        state.n_differences = 0
    for row in range(state.counted, run.stage):
        if run.n_alive == 2:
            _add_signed_rank(run, state, row)
        else:
            _add_ranks(state, row, run.n_alive)
    state.counted = run.stage


@device
def _friedman_test(run: Run, state: State) -> None:
    m, n = run.n_alive, run.stage
    average = n * (m + 1.0)
    between = top = 0.0
    for p in range(m):
        score = state.scores[run.alive[p]]
        between += (score - average) ** 2
        top = max(top, score)
    in_all = state.squared_ranks - average * m * (m + 1.0)
    if (m - 1) * between <= state.critical.chi_square[m - 1] * in_all:
        return
    df = (n - 1) * (m - 1)
    margin = _student(state.critical, df) * math.sqrt(2.0 * max(n * in_all - between, 0.0) / df)
    for p in range(m):
        if top - state.scores[run.alive[p]] > margin:
            leave(run, state.race, run.alive[p], n)


@device
def _signed_rank_test(run: Run, state: State) -> None:
    n, critical = state.n_differences, state.critical
    score = state.scores[run.alive[0]]
    if n == run.stage and state.ties == 0.0 and n < len(critical.signed_rank):
        is_significant = abs(score) >= critical.signed_rank[n]
    else:
        variance = n * (n + 1.0) * (2.0 * n + 1.0) / 6.0 - state.ties / 12.0
        is_significant = abs(score) - 1.0 > critical.normal * math.sqrt(variance)  # corrected for continuity
    if is_significant:
        leave(run, state.race, run.alive[1 if score > 0.0 else 0], run.stage)


@inline
def _screen(run: Run, state: State) -> None:
    if not state.by_ranks:
        _sum_shortfalls(run, state)
        _t_tests(run, state)
    else:
        _score(run, state)
        if run.n_alive == 2:
            _signed_rank_test(run, state)
        else:
            _friedman_test(run, state)
        if state.race.gone:
            _start_again(run, state)
    close_pass(run, state.race, 1)


@inline
def _has_ended(run: Run, state: State) -> bool:
    if run.n_alive == 1 or run.spent + run.n_alive > state.budget:
        return True
    run.truncated = run.stage >= state.most_each or (run.stage + 1) * run.n_alive > len(state.values)
    return run.truncated != 0


@kernel
def advance(run: Run, state: State) -> int:
    race = state.race
    if run.phase == 0:
        start(run, race)
        state.leader, state.held, state.counted = NONE, 0, 0
    while not _has_ended(run, state):
        lane = next_lanes(run, run.stage + 1)
        if not lane:
            if pause(run, race, state.n0) == MORE:
                return MORE
            break
        extend(run, race, lane)
        _hold(run, state)
        if run.stage >= state.n0:
            _screen(run, state)
    finish(run, race, state.n0)
    if state.by_ranks and run.n_alive > 1:
        _score(run, state)
        run.selected = leader(run, state.scores)
    return DONE
