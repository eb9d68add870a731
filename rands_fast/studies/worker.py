"""What a thread, a process or a Dask worker does for a study."""

import pickle
import threading
import time
import typing
from typing import NamedTuple

import numpy as np

from rands_fast.engine.job import Job
from rands_fast.engine.schedule import next_size
from rands_fast.engine.tally import Counts, Tally
from rands_fast.engine.workspace import Workspace
from rands_fast.studies.grid import code_of, code_revision
from rands_fast.support.checks import InputError
from rands_fast.user_code import travel

_local = threading.local()


class Task(NamedTuple):
    job: Job | bytes  # pickled for another process, which need not plan it again if it has just worked on that cell
    cell: str
    revision: str | None
    seed: int
    first: int
    stop: int
    seconds: float
    size: int  # of the first piece
    flag: Counts | None = None


def shipped(job: Job) -> bytes:
    return travel.dumps((job, code_of(job)))


def _unpacked(shipment: bytes) -> Job:
    """A function from a module travels by name, and the worker may have imported that before it was changed."""
    job, code = pickle.loads(shipment)
    if code != code_of(job):
        raise InputError("a worker has an older copy of your code, or of a global that it reads; restart the workers")
    return typing.cast(Job, job)


def work(task: Task) -> tuple[list[Tally], float]:
    """Run from `first` until `stop`, or for about so many seconds. Returns each point's tally, and the time."""
    if task.revision != code_revision():
        raise InputError("a worker has another version of rands-fast; install the same one everywhere")
    if getattr(_local, "cell", None) != task.cell:
        _local.cell = _local.workspace = None  # free the last before allocating the next
        job = task.job if isinstance(task.job, Job) else _unpacked(task.job)
        _local.workspace = Workspace(job, job.longest_chunk, np.zeros(1, np.int64) if task.flag is None else task.flag)
        _local.cell = task.cell
    workspace = _local.workspace
    longest = _local.workspace.job.longest_chunk
    totals = [Tally()] * workspace.job.points
    spent = 0.0
    size = min(task.size, longest)
    deadline = time.perf_counter() + task.seconds
    while (left := task.stop - task.first - totals[0].n) > 0:
        count = min(size, left)
        chunks = workspace.simulate(task.seed, task.first + totals[0].n, count)
        seconds = sum(chunk.seconds for chunk in chunks)
        totals = [total + chunk.tally for total, chunk in zip(totals, chunks, strict=True)]
        spent = spent + seconds
        if chunks[0].tally.n < count or time.perf_counter() > deadline:
            break
        size = next_size(count, seconds, task.seconds / 2, longest)
    return totals, spent


def first_size(job: Job) -> int:
    """Enough that a small cell takes few pieces, and few enough that a large one soon shows its pace."""
    return max(1, min(40_000 // job.model.k, 2_000_000 // max(job.setup.plan.first, 1)))
