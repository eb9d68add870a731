"""Rounds of sampling that keep the observations, in a *series* for each system and stream of random numbers.

Each batch of systems has a stream, their *home*. Own bounds rest on a system's earlier runs and its home series alone.
A pair uses the home of its later member, which the other *visits*. Place j of a home series is the replication
`earlier + j`, and that of a visit to stream s is `s * VISIT + j`.
"""

from collections.abc import Callable
from typing import Any

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import FAILED, device, inline
from rands_kernels.base.struct import IntMatrix, Ints, reals_at
from rands_kernels.frames.bulk import gather_with_slack, want
from rands_kernels.frames.paired.store import Store, address_in, new_store, take
from rands_kernels.frames.sequences import Sampling, Sequences, count_the_round, open_the_first_round, rounds
from rands_kernels.run import NONE, WINDOW, Run

VISIT = 2**32
_LEAST_ROOM = 8


class Streams(Sequences):
    """The matrices are by stream and system."""

    kept_rows: Ints  # those of the window that are compared in pairs
    homes: Ints
    earlier: Ints
    first_visits: IntMatrix  # the counts that are there already

    store: Store
    places: IntMatrix  # in the store; each kept row has the series' room
    rooms: IntMatrix
    counts: IntMatrix
    rungs: IntMatrix
    wanted: IntMatrix  # the rung for this round, or 0
    goals: IntMatrix  # the count that it leads to
    is_chosen: Ints
    visiting: int  # the stream that is being asked for, or 0 for the homes


def streams_fields(k: int, streams: int) -> dict[str, Any]:
    matrices = dict.fromkeys(("places", "rooms", "counts", "rungs", "wanted", "goals"), (streams, k))
    return matrices | {"store": new_store(), "is_chosen": k}


@inline
def stream_of(state: Streams, i: int, l: int) -> int:
    return max(state.homes[u64(i)], state.homes[u64(l)])


@inline
def series_of(state: Streams, stream: int, i: int, d: int) -> int:
    """The address of its kept row d."""
    series = u64(stream), u64(i)
    return address_in(state.store, state.places[series] + d * state.rooms[series])


@inline
def climb(state: Streams, stream: int, i: int, rung: int) -> None:
    """Choose a series for this round, if it is below that rung."""
    if rung > state.rungs[u64(stream), u64(i)]:
        state.wanted[u64(stream), u64(i)] = max(state.wanted[u64(stream), u64(i)], rung)
        if not state.is_chosen[u64(i)]:
            state.is_chosen[u64(i)] = True
            state.chosen[u64(state.n_chosen)] = i
            state.n_chosen += 1


@inline
def climb_at_home(state: Streams, i: int, rungs: int) -> None:
    home = state.homes[u64(i)]
    climb(state, home, i, state.rungs[u64(home), u64(i)] + rungs)


@device
def _open_the_first_round(run: Run, state: Streams) -> None:
    open_the_first_round(run, state)
    state.store.taken = state.visiting = 0
    for stream in range(len(state.counts)):
        for i in range(run.k):
            state.rooms[stream, i] = state.counts[stream, i] = state.rungs[stream, i] = state.wanted[stream, i] = 0
            state.goals[stream, i] = state.first_visits[stream, i]
            state.owed += state.first_visits[stream, i]
    for i in range(run.k):
        state.is_chosen[i] = False
        state.goals[state.homes[i], i] = state.firsts[i] - state.earlier[i]


@device
def _open_a_round(run: Run, state: Streams) -> None:
    """All that are chosen climb as many further rungs as it takes to fill the batch."""
    further = 0
    while state.owed < state.batch:
        state.owed = 0
        for i in state.chosen[: state.n_chosen]:
            for stream in range(state.homes[i], len(state.counts)):
                if state.wanted[u64(stream), i]:
                    state.goals[u64(stream), i] = state.ladder[u64(state.wanted[u64(stream), i] + further)]
                    state.owed += state.goals[u64(stream), i] - state.counts[u64(stream), i]
        further += 1
    for i in state.chosen[: state.n_chosen]:
        state.is_chosen[i] = False
        for stream in range(len(state.counts)):
            state.wanted[stream, i] = 0
    count_the_round(run, state)


@device
def _ask(run: Run, state: Streams, allowed: int) -> None:
    """For what the round still owes at home, up to so many; or if that is nothing, on the next stream that has any."""
    for visiting in range(len(state.counts)):
        state.visiting = visiting
        for i in state.chosen[: state.n_chosen]:
            more = 0
            if not visiting:
                more = min(state.earlier[i] + state.goals[u64(state.homes[i]), i] - run.used[i], allowed)
                want(run, i64(i), run.used[i] + more)
            elif visiting > state.homes[i]:
                more = min(state.goals[visiting, i] - state.counts[visiting, i], allowed)
                if more:
                    run.have[i] = visiting * VISIT + state.counts[visiting, i]
                    want(run, i64(i), run.have[i] + more)
            allowed -= more
            state.owed -= more
            run.spent += more
        if run.n_asked:
            return


@device
def _make_room(run: Run, state: Streams, stream: int, i: int) -> None:
    """Move a series to where it has at least twice the room, and enough for this round."""
    room = max(2 * state.rooms[stream, i], state.goals[stream, i], _LEAST_ROOM)
    place = take(run, state.store, room * len(state.kept_rows))
    if place != NONE:
        for d in range(len(state.kept_rows)):
            source = reals_at(series_of(state, stream, i, d), state.counts[stream, i])
            target = reals_at(address_in(state.store, place + d * room), room)
            for j in range(len(source)):
                target[j] = source[j]
        state.places[stream, i] = place
        state.rooms[stream, i] = room


@inline
def _keep(run: Run, state: Streams, stream: int, i: int, origin: int) -> None:
    """What has arrived of a series, whose first place is that replication."""
    series = u64(stream), u64(i)
    first = state.counts[series]
    stop = min(run.have[u64(i)], run.need[u64(i)]) - origin
    if stop > state.rooms[series]:
        _make_room(run, state, stream, i)
    if stop <= first or run.fault:
        return
    for d in range(len(state.kept_rows)):
        row = u64(i + state.kept_rows[d] * run.k)
        values = reals_at(series_of(state, stream, i, d), stop)
        for j in range(first, stop):
            values[u64(j)] = run.window[row, u64((origin + j) & (WINDOW - 1))]
    state.counts[series] = stop
    while state.ladder[u64(state.rungs[series] + 1)] <= stop:
        state.rungs[series] += 1


@device
def _gather(run: Run, state: Streams) -> bool:
    if not state.visiting:
        for i in run.asked[: run.n_asked]:
            _keep(run, state, state.homes[i], i64(i), state.earlier[i])
        return gather_with_slack(run, state.totals, True, len(state.kinds) - 1) and not run.fault
    waiting = 0
    for i in run.asked[: run.n_asked]:
        _keep(run, state, state.visiting, i64(i), state.visiting * VISIT)
        if run.have[i] < run.need[i]:
            run.asked[waiting] = i
            waiting += 1
        else:
            run.have[i] = run.used[i]
    run.n_asked = waiting
    return waiting == 0 and not run.fault


def paired_rounds(plan: Callable[[Run, Any, bool], bool], settle: Callable[[Run, Any], None]) -> Any:
    """As `rounds`, but `plan` chooses with `climb`."""
    in_rounds = rounds(plan, settle, Sampling(_open_the_first_round, _open_a_round, _ask, _gather))

    @inline
    def advance(run: Run, state: Streams) -> int:
        status: int = in_rounds(run, state)
        return FAILED if run.fault else status

    return advance
