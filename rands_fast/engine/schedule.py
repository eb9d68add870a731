"""Macro-replications in chunks on threads, merged in order."""

import operator
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rands_fast.engine import anytime, sharing
from rands_fast.engine.answers import has_whole_answers
from rands_fast.engine.bridging import Adviser
from rands_fast.engine.job import Job
from rands_fast.engine.outcomes import SHARP, Pair
from rands_fast.engine.tally import Counts, Tally
from rands_fast.engine.workspace import Chunk, Workspace, compile_for
from rands_fast.support import checks, machine
from rands_fast.support.checks import InputError

CHUNK_SECONDS = 0.05
_SECONDS_FOR_A_JOB, _LONGEST_SECONDS = 0.005, 1.0  # more, since each job's tally costs a chunk a little
MOST_THREADS = 1024
_ROOM_FOR_WORKSPACES = 30e6  # bytes for each thread, beyond which a curve's separate runs take turns in memory


@dataclass
class Totals:
    """What some consecutive macro-replications gave, for each job and for each pair of jobs."""

    tallies: list[Tally]
    differences: dict[tuple[int, int, str], Pair] = field(default_factory=dict)
    kept: list[Counts] = field(default_factory=list)  # each of shape (jobs, 2, n): selected and observations
    answers: list[list[list[Any]]] = field(default_factory=list)  # likewise, by job

    @property
    def n(self) -> int:
        return self.tallies[0].n

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            [a + b for a, b in zip(self.tallies, other.tallies, strict=True)],
            {key: _sum(self.differences.get(key), pair) for key, pair in other.differences.items()},
            self.kept + other.kept,
            self.answers + other.answers,
        )


def _sum(before: Pair | None, pair: Pair) -> Pair:
    return pair if before is None else tuple(map(operator.add, before, pair))


def thread_count(threads: int | None, memory: float) -> int:
    """As asked, or as many as there are cores and memory for."""
    room = machine.memory()
    if threads is None:
        return int(max(1, min(machine.cores(), 0.8 * room / memory)))
    threads = checks.whole("threads", threads, 1, MOST_THREADS)
    if threads * memory > room:
        raise InputError(
            f"threads = {threads} would need {threads * memory / 1e9:,.1f} GB of memory, "
            f"and this machine has {room / 1e9:,.1f} GB"
        )
    return threads


def next_size(size: int, seconds: float, target: float, longest: int) -> int:
    """A chunk size that should take `target` seconds, given that `size` took `seconds`."""
    return int(max(1, min(size * target / max(seconds, 1e-6), 64 * size, longest)))


class Schedule:
    """`totals` always covers macro-replications 0 to n - 1 without gaps, so a stopped run equals a shorter one."""

    def __init__(
        self,
        jobs: Sequence[Job],
        seed: int,
        threads: int,
        keep: bool,
        chunk_size: int | None = None,
        width: int | None = None,
        counts_by_system: bool = True,
    ) -> None:
        """Jobs are paired within each `width` in a row, by default all."""
        self.jobs = jobs
        self.seed = seed
        self.threads = threads
        self.keep = keep
        self.width = width or len(jobs)
        self.totals = Totals([Tally() for _ in jobs])
        self._groups = sharing.groups(jobs)
        self._runs = [sharing.joined([jobs[n] for n in group], counts_by_system) for group in self._groups]
        for run in self._runs:
            run.keeps_answers = keep and has_whole_answers(run.procedure)
        is_small = sum(run.setup.memory for run in self._runs) <= _ROOM_FOR_WORKSPACES
        self._keeps_workspaces = is_small or len(self._runs) <= self.width
        self._longest = min(run.longest_chunk for run in self._runs)
        self._size = min(chunk_size or 1, self._longest)
        self._adapts = chunk_size is None
        self._seconds = min(CHUNK_SECONDS + _SECONDS_FOR_A_JOB * len(jobs), _LONGEST_SECONDS)
        self._stop = np.zeros(1, np.int64)
        self._local = threading.local()
        self._advise = Adviser(jobs[0].model, [job.setup.plan for job in jobs])

    def compile(self) -> None:
        compile_for(self._runs, self.threads)

    def check_claims(self, macroreps: int) -> None:
        """That the jobs which share a run may do so."""
        for group in self._groups:
            anytime.check_declared([self.jobs[n] for n in group], self.seed, macroreps)

    def _workspaces(self, count: int) -> Iterable[Workspace]:
        if not self._keeps_workspaces:
            return (Workspace(run, count, self._stop) for run in self._runs)
        if not hasattr(self._local, "workspaces"):
            self._local.workspaces = [Workspace(run, self._longest, self._stop) for run in self._runs]
        return list(self._local.workspaces)

    def _chunk(self, first: int, count: int) -> tuple[Totals | None, float]:
        found: dict[int, Chunk] = {}
        for group, workspace in zip(self._groups, self._workspaces(count), strict=True):
            found.update(zip(group, workspace.simulate(self.seed, first, count), strict=True))
        chunks = [found[n] for n in range(len(found))]
        if any(chunk.tally.n != chunks[0].tally.n for chunk in chunks):
            return None, 0.0  # stopped between two procedures
        totals = Totals([chunk.tally for chunk in chunks])
        for later, b in enumerate(chunks):
            for earlier in range(later - later % self.width, later):
                a = chunks[earlier]
                for outcome in (*self.jobs[later].outcomes, SHARP):
                    if outcome.is_paired and outcome.key in a.values and outcome.key in b.values:
                        pair = outcome.kind.pair(b.values[outcome.key] - a.values[outcome.key])
                        totals.differences[later, earlier, outcome.key] = pair
        if self.keep:
            totals.kept.append(np.array([(chunk.selected, chunk.observations) for chunk in chunks]))
            totals.answers.append([chunk.answers for chunk in chunks])
        return totals, sum(chunk.seconds for chunk in chunks)

    def _next_count(self, left: int) -> int:
        count = min(self._size, left)
        if self._adapts:  # taper, so that the threads finish together
            return min(count, max(left // (2 * self.threads), self._size // 16, 1))
        return count

    def _salvage(self, queue: "deque[tuple[int, Future[tuple[Totals | None, float]]]]") -> None:
        """After a stop: add what follows on without a gap."""
        for first, future in queue:
            if first == self.totals.n and not future.cancelled() and not future.exception():
                partial = future.result()[0]
                if partial is not None and partial.n:
                    self.totals += partial

    def extend(self, target: int, bar: Any) -> None:
        """Run until `target` macro-replications are done."""
        queue: deque[tuple[int, Future[tuple[Totals | None, float]]]] = deque()
        submitted = self.totals.n
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                while self.totals.n < target:
                    while submitted < target and len(queue) < 3 * self.threads:
                        count = self._next_count(target - submitted)
                        queue.append((submitted, pool.submit(self._chunk, submitted, count)))
                        submitted += count
                    while not wait([queue[0][1]], timeout=0.1).done:
                        bar.update(0)
                    totals, seconds = queue[0][1].result()
                    assert totals is not None
                    self.totals += totals
                    queue.popleft()
                    bar.update(totals.n)
                    self._advise(self.totals.tallies)
                    if self._adapts:
                        self._size = next_size(totals.n, seconds, self._seconds, self._longest)
            except BaseException:
                self._stop[0] = 1  # the driver looks at it between any two blocks of observations
                pool.shutdown(cancel_futures=True)
                self._salvage(queue)
                raise
