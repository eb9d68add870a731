"""What `paired=True` adds to a plan: the levels of the bounds on differences, and a way to read them."""

import ctypes
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rands_fast.constants import sequences
from rands_fast.procedures.any_time.shared import Open, Row, batches_of
from rands_fast.procedures.base import Procedure, terms_of
from rands_fast.procedures.options import option
from rands_fast.procedures.plan import Certificate, Differences, Plan, Problem
from rands_fast.support import checks

SHARE = 0.55
"""Of α, for the bounds on differences. Each system's own bounds have the rest."""

MIXTURE = ((0.1, 0.1), (3.0, 0.5), (10.0, 0.35), (300.0, 0.05))
"""Tuned by simulation. The proof holds for any."""

MOST_KEPT = 10**8
"""Values. It is the default cap, so that a run that would never end does not fill the memory."""

BYTES_A_VALUE = 32  # at worst: a series may be half empty, and leaves as much behind
BYTES_A_PAIR = 88

VISIT = 2**32
"""Replication `s * VISIT + j` is place j of the stream of batch s, for a system of an earlier batch."""


def place_of(replication: int, batch: int, earlier: int) -> tuple[int, int]:
    """The batch whose random numbers a replication is to use, and its place among them.

    It is of a system of that batch, whose first replications came from a table and have no place.
    """
    stream, place = divmod(replication, VISIT)
    return (stream, place) if stream else (batch, place - earlier)


def shared_replications(n: int, batch: int, earlier: int, other_batch: int) -> range:
    """Of such a system, the n that it shares with one of the other batch."""
    first = other_batch * VISIT if other_batch > batch else earlier
    return range(first, first + n)


@dataclass(frozen=True, kw_only=True, repr=False)
class Pairable(Open):
    paired: bool = option(
        False, checks.flag, "Also bound differences, which pays under common random numbers.", added_later=True
    )

    def _failure(self, run: Any, state: Any) -> str:
        return f"there is no memory left to keep {run.spent:,} observations: set a budget, or raise delta"

    def _pairs_that_must_hold(self, k: int, has_lost_some: bool) -> int:
        """In each row, among the k systems that have joined so far."""
        raise NotImplementedError

    def _streams(self, problem: Problem, rows: list[Row], kept: list[int]) -> dict[str, Any]:
        """The fields of the kernel's state for the pairs. With no kept rows, all systems count as of one stream."""
        homes, batches = batches_of(problem, self.alpha)
        if not kept:
            homes, batches = 0 * homes, batches[:1]
        reaches = np.empty((len(batches), len(kept), len(sequences.ladder())))
        for stream, batch in enumerate(batches):
            so_far = batches[: stream + 1]
            k = sum(each.size for each in so_far)
            must_hold = len(kept) * self._pairs_that_must_hold(k, any(each.has_lost_some for each in so_far))
            level = batch.alpha * SHARE / max(must_hold, 1)
            for d, c in enumerate(kept):
                reaches[stream, d] = sequences.on_the_ladder(level, MIXTURE) if rows[c].is_normal else math.log(level)
        visits = np.zeros((len(batches), problem.k), np.int64)
        for (system, stream), count in problem.visits.items():
            visits[stream, system] = count
        return {
            "streams": len(batches),
            "kept_rows": np.array(kept, np.int64),
            "slots": np.array([kept.index(c) if c in kept else -1 for c in range(len(rows))]),
            "homes": homes,
            "earlier": problem.k if problem.earlier is None else np.array(problem.earlier),
            "first_visits": visits,
            "reaches": reaches,
        }

    def _plan_in_pairs(
        self, problem: Problem, rows: list[Row], kept: list[int], first: int, kernel: Any, **settings: Any
    ) -> Plan:
        """`kept` are the numbers of the rows that are compared in pairs."""
        plan = self._plan_with(problem, rows, first, kernel, **settings, **self._streams(problem, rows, kept))
        if not kept:
            return plan
        without_differences: Any = plan.certificate

        def certificate(run: Any, state: Any) -> Certificate:
            own: Certificate = without_differences(run, state)
            return replace(own, differences=_differences(run, state))

        cap = MOST_KEPT // len(kept)
        for_values = BYTES_A_VALUE * min(plan.budget or plan.first, cap)
        for_pairs = BYTES_A_PAIR * problem.k * (terms_of(self).m or 1)
        memory = len(kept) * (for_values + for_pairs)
        return replace(plan, certificate=certificate, visits=_visits, cap=cap, memory=memory)


def is_paired(procedure: Procedure) -> bool:
    """Whether its replications must get their random numbers as `place_of` says."""
    return isinstance(procedure, Pairable) and procedure.paired


def _visits(state: Any) -> dict[tuple[int, int], int]:
    away = state.counts * (np.arange(len(state.counts))[:, None] > state.homes)
    return {(system, stream): int(away[stream, system]) for stream, system in np.argwhere(away).tolist()}


def _differences(run: Any, state: Any) -> Differences | None:
    """From a state that has just been settled. None if its answer does not rest on pairs."""
    from rands_kernels.frames import sequences as kinds
    from rands_kernels.frames.paired import differences as frame
    from rands_kernels.run import NEVER

    members = np.flatnonzero(run.left == NEVER)
    rows = state.kept_rows
    if not (len(members) and len(rows)) or np.any(state.seats[members] < 0):
        return None
    reals = np.ctypeslib.as_array(
        ctypes.cast(int(state.store.memory[0]), ctypes.POINTER(ctypes.c_double)), (state.store.taken,)
    )
    size = run.k * len(rows) * frame.FIELDS
    blocks = [reals[seat + len(rows) :][:size] for seat in state.seats[members]]
    records = np.reshape(blocks, (len(members), run.k, len(rows), frame.FIELDS)).transpose(3, 0, 2, 1)

    streams = np.maximum(state.homes[members, None], state.homes)
    shared = np.minimum(state.counts[streams, members[:, None]], state.counts[streams, np.arange(run.k)])
    own_mean, own_lower, own_upper = (each.reshape(-1, run.k)[rows] for each in (state.mean, state.lower, state.upper))

    def less_the_members(own: Any, theirs: Any) -> Any:
        return own - theirs[:, members].T[:, :, None]

    is_exact = (state.is_exact[members, None] & state.is_exact).astype(bool)[:, None]
    mean = np.where((shared >= frame.FEWEST)[:, None], records[frame.MEAN], np.nan)
    by_own_bounds = less_the_members(own_upper, own_lower)
    return Differences(
        members=members.tolist(),
        rows=rows.tolist(),
        shared=shared,
        mean=np.where(is_exact, less_the_members(own_mean, own_mean), mean),
        lower=np.maximum(records[frame.LOWER], less_the_members(own_lower, own_upper)),
        upper=np.minimum(records[frame.UPPER], by_own_bounds),
        is_taken_as_normal=(records[frame.UPPER] < by_own_bounds) & (state.kinds[rows] == kinds.NORMAL)[:, None],
    )
