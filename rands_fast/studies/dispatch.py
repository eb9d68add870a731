"""A study's missing chunks on any executor, with a bounded number of tasks in flight."""

import contextlib
import heapq
import importlib.util
import queue
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rands_fast.engine import sharing
from rands_fast.engine.job import Job
from rands_fast.engine.schedule import thread_count
from rands_fast.engine.tally import Counts, Tally
from rands_fast.studies.grid import code_revision
from rands_fast.studies.store import Store
from rands_fast.studies.worker import Task, first_size, shipped, work
from rands_fast.support import checks, machine
from rands_fast.support.checks import InputError
from rands_fast.support.extras import require

LOCAL_SECONDS = 0.25
REMOTE_SECONDS = 2.0


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Task], Any]
    count: Callable[[], int]
    seconds: float
    flag: Counts | None = None  # stops our own threads
    depth: int = 2  # tasks in flight for each thread


def _dask(client: Any) -> Workers:
    """An adaptive cluster asks for the workers that would finish its queue in 5 s, so the queue must outlast that."""
    if not client.run_on_scheduler(lambda: importlib.util.find_spec("rands_fast") is not None):
        raise InputError("the Dask scheduler cannot import rands_fast; install it there, as well as on the workers")

    def submit(task: Task) -> Any:
        return client.submit(work, task, pure=False)

    return Workers(submit, lambda: sum(client.nthreads().values()), REMOTE_SECONDS, depth=12)


@contextlib.contextmanager
def workers(client: Any, scheduler: str | None, threads: int | None, memory: float) -> Iterator[Workers]:
    if client is not None and scheduler is not None:
        raise InputError("give either client or scheduler, not both")
    if scheduler is not None:
        distributed = require("distributed", "dask")
        try:
            distributed.comm.resolve_address(
                scheduler
            )  # a client that fails at this prints a traceback when it is freed
            connection = distributed.Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        with connection:
            yield _dask(connection)
    elif hasattr(client, "nthreads"):
        yield _dask(client)
    elif isinstance(client, Executor):
        size = int(threads or getattr(client, "_max_workers", None) or machine.cores())
        yield Workers(lambda task: client.submit(work, task), lambda: size, REMOTE_SECONDS / 2)
    elif client is None:
        size = thread_count(threads, memory)
        with ThreadPoolExecutor(size) as pool:
            yield Workers(lambda task: pool.submit(work, task), lambda: size, LOCAL_SECONDS, np.zeros(1, np.int64))
    else:
        raise InputError(f"client must be a Dask client or a concurrent.futures executor; got {checks.show(client)}")


Group = list[tuple[int, Job, str]]
"""Cells that one run serves, each with its number and its identity."""


@dataclass
class _Cell:
    number: int
    job: Job
    key: str
    tally: Tally


@dataclass
class _Open:
    """A run that has been started, with the cells that are its points."""

    job: Job
    cells: list[_Cell]
    payload: Any = None
    size: int = 0  # macro-replications for one task, once the pace is known

    @property
    def key(self) -> str:
        return f"{self.cells[-1].key} {self.job.earlier}"


@dataclass
class Dispatcher:
    store: Store
    workers: Workers
    seed: int
    macroreps: int
    finish: Callable[[int, Job, Tally | str], None]  # takes a cell's number, and its tally or why it failed
    bar: Any
    kernel_seconds: float = 0.0
    reused: int = 0
    _open: dict[int, _Open] = field(default_factory=dict)
    _ranges: list[tuple[int, int, int]] = field(default_factory=list)  # a heap of (cell, first, stop)
    _running: dict[Any, tuple[int, int, int]] = field(default_factory=dict)
    _done: "queue.SimpleQueue[Any]" = field(default_factory=queue.SimpleQueue)

    def _start(self, group: Group) -> None:
        """Its cells share a run where they lack the same macro-replications."""
        lacking: dict[tuple[tuple[int, int], ...], list[_Cell]] = {}
        for number, job, identity in group:
            key = f"{identity}-{self.seed}"
            tally, missing = self.store.recall(key, self.macroreps)
            self.reused += tally.n
            self.bar.update(tally.n)
            lacking.setdefault(tuple(missing), []).append(_Cell(number, job, key, tally))
        for cell in lacking.pop((), ()):
            self.finish(cell.number, cell.job, cell.tally)
        for ranges, cells in lacking.items():
            job = sharing.joined([cell.job for cell in cells])
            self._open[cells[0].number] = _Open(job, cells, job if self.workers.flag is not None else shipped(job))
            for first, stop in ranges:
                heapq.heappush(self._ranges, (cells[0].number, first, stop))

    def _submit(self, capacity: int) -> None:
        number, first, stop = heapq.heappop(self._ranges)
        if (cell := self._open.get(number)) is None:
            return
        if cell.size:
            share = max(cell.size // 8, -(-(stop - first) // capacity), 1)  # the last of a cell is shared out too
            if first + min(cell.size, share) < stop:
                heapq.heappush(self._ranges, (number, first + min(cell.size, share), stop))
                stop = first + min(cell.size, share)
        # Until a cell's pace is known, its task gets the whole range and hands back what it has no time for.
        seconds = 2 * self.workers.seconds if cell.size else min(self.workers.seconds, 2 * LOCAL_SECONDS)
        size = cell.size or first_size(cell.job)
        future = self.workers.submit(
            Task(cell.payload, cell.key, code_revision(), self.seed, first, stop, seconds, size, self.workers.flag)
        )
        self._running[future] = number, first, stop
        future.add_done_callback(self._done.put)

    def _collect(self, future: Any) -> None:
        number, first, stop = self._running.pop(future)
        if (run := self._open.get(number)) is None:
            return
        try:
            tallies, seconds = future.result()
        except (BrokenExecutor, CancelledError) as error:
            raise OSError(f"the workers were lost ({error!r}); the same command goes on from what was stored") from None
        except Exception as error:
            for cell in self._open.pop(number).cells:
                self.bar.update(self.macroreps - cell.tally.n)
                self.finish(cell.number, cell.job, str(error) if isinstance(error, InputError) else repr(error))
            return
        if n := tallies[0].n:
            for cell, tally in zip(run.cells, tallies, strict=True):
                self.store.add(cell.key, first, tally)
                cell.tally += tally
            run.size = max(1, int(n * self.workers.seconds / max(seconds, 1e-6)))
            self.kernel_seconds += seconds
            self.bar.update(n * len(tallies))
        if first + n < stop:
            heapq.heappush(self._ranges, (number, first + n, stop))
        if run.cells[0].tally.n == self.macroreps:
            for cell in self._open.pop(number).cells:
                self.finish(cell.number, cell.job, cell.tally)

    def _count(self, before: int) -> int:
        count = self.workers.count()
        if before and not count:
            print("The cluster has no workers: waiting for them ...", file=sys.stderr, flush=True)
        return count

    def run(self, groups: Iterator[Group]) -> None:
        count = self._count(1)
        more = True
        counted = time.monotonic()
        try:
            while more or self._ranges or self._running:
                while len(self._running) < self.workers.depth * (count + 1) and (self._ranges or more):
                    if self._ranges:
                        self._submit(max(count, 1))
                    elif group := next(groups, None):
                        self._start(group)
                    else:
                        more = False
                if self._running:
                    try:
                        self._collect(self._done.get(timeout=0.1))
                    except queue.Empty:
                        self.bar.update(0)
                self.store.commit()
                if time.monotonic() > counted + 2:  # a cluster may grow or shrink
                    count = self._count(count)
                    counted = time.monotonic()
        except BaseException:
            self._abandon()
            raise

    def _abandon(self) -> None:
        """Our own threads stop at once, and what they had finished is kept."""
        if self.workers.flag is not None:
            self.workers.flag[0] = 1
        for future in list(self._running):
            with contextlib.suppress(Exception):
                if not future.cancel() and self.workers.flag is not None:
                    self._collect(future)
