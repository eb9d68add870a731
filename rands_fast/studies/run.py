"""`run_study` and `plan_study`."""

import contextlib
import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast.engine import anytime, sharing
from rands_fast.engine.claim import Claim
from rands_fast.engine.job import Job
from rands_fast.engine.result import Result
from rands_fast.engine.schedule import thread_count
from rands_fast.engine.tally import Tally
from rands_fast.engine.workspace import compile_for
from rands_fast.reports import results
from rands_fast.reports.page import report_html
from rands_fast.reports.results import Row
from rands_fast.reports.summary import StudyResult
from rands_fast.studies.dispatch import Dispatcher, Group, workers
from rands_fast.studies.grid import Cell, code_revision, load_grid
from rands_fast.studies.store import Store
from rands_fast.studies.worker import Task, work
from rands_fast.support import checks, feedback
from rands_fast.support.checks import InputError, counted
from rands_fast.support.printing import Printable, Table
from rands_fast.support.saving import write_whole

_TRIAL_SECONDS = 3.0


def _handed_out(cells: list[Cell], seed: int, macroreps: int) -> Iterator[Group]:
    """Emptying the list, so that a finished cell's tables are freed."""
    groups = sharing.groups([cell.job for cell in cells])
    waiting = dict(enumerate(cells))
    cells.clear()
    for group in groups:
        anytime.check_declared([waiting[n].job for n in group], seed, macroreps)
    for group in groups:
        yield [(n, cell.job, cell.identity) for n in group for cell in [waiting.pop(n)]]


def run_study(
    study: Any,
    out: str | os.PathLike[str],
    *,
    threads: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool | None = None,
) -> StudyResult:
    """Run every cell of a study, going on from whatever the folder `out` already holds. See docs/research/studies.md.

    Parameters
    ----------
    study
        The path of a TOML file, or a dict of the same shape in which procedures and models may also be objects.
    out
        Gets results.csv and the store study.sqlite, and with `report` also report.html, results.md and results.tex.
    client, scheduler
        A Dask client or any `concurrent.futures` executor, or the address of a Dask scheduler. By default, threads.

    A cell that fails does not stop the others: look at `failed` in the result.
    """
    folder = Path(out)
    with feedback.announcing_compilation(progress):
        grid = load_grid(study)
        columns = [cell.columns for cell in grid.cells]
        rows = dict[int, Row]()
        claims = {number: Claim.of(cell.job) for number, cell in enumerate(grid.cells)}
        memory = max(cell.job.setup.memory for cell in grid.cells)
        with workers(client, scheduler, threads, memory) as pool, contextlib.closing(Store(folder)) as store:
            seed = int(store.setting("seed", str(checks.seed(None)))) if grid.seed is None else grid.seed

            if pool.flag is not None:  # the workers are our own threads
                with contextlib.suppress(InputError):  # its cell will report it
                    compile_for([cell.job for cell in grid.cells], pool.count())

            def finish(number: int, job: Job, outcome: Tally | str) -> None:
                rows[number] = results.row_of(
                    columns[number], seed, outcome if isinstance(outcome, str) else Result(job, seed, outcome)
                )

            with feedback.bar(progress, len(columns) * grid.macroreps, "macroreps") as bar:
                dispatcher = Dispatcher(store, pool, seed, grid.macroreps, finish, bar)
                dispatcher.run(_handed_out(grid.cells, seed, grid.macroreps))
            store.commit(force=True)
            ordered = [rows[n] for n in sorted(rows)]
            result = StudyResult(
                grid.title, folder, seed, grid.macroreps, ordered, dispatcher.reused, claims, dispatcher.kernel_seconds
            )
            result.notes = grid.notes
            write_whole(folder / results.FILE, results.as_csv(result.rows))
            if report:
                write_whole(folder / "results.md", result.to_markdown() + "\n")
                write_whole(folder / "results.tex", result.table().to_latex() + "\n")
                write_whole(folder / "report.html", report_html(result))
    return result


@dataclass(frozen=True, repr=False)
class StudyPlan(Printable):
    """What `plan_study` found: the `cells`, each a dict of its parameters, and roughly the `seconds` for all of
    them.
    """

    cells: list[Row]
    macroreps: int
    threads: int
    seconds: float

    def _parts(self) -> Iterator[str | Table]:
        yield Table(
            ["Model", "Procedure", "k"], [[c["model_label"], c["procedure_label"], str(c["k"])] for c in self.cells], 2
        )
        duration = (
            f"{self.seconds:.1f} s" if self.seconds < 60 else str(timedelta(seconds=round(min(self.seconds, 1e12))))
        )
        yield (
            f"{counted(len(self.cells), 'cell')} of {counted(self.macroreps, 'macro-replication')}: roughly {duration} "
            f"on {counted(self.threads, 'thread')}, from a short trial. That is without compiling, and with nothing "
            "stored."
        )


def plan_study(study: Any, *, threads: int | None = None, progress: bool | None = None) -> StudyPlan:
    """Check a study, list its cells and estimate its time. Nothing is written."""
    with feedback.announcing_compilation(progress):
        grid = load_grid(study)
        count = thread_count(threads, max(cell.job.setup.memory for cell in grid.cells))
        columns = [cell.columns for cell in grid.cells]
        seconds = 0.0
        allowance = min(0.02, _TRIAL_SECONDS / len(columns))
        with ThreadPoolExecutor(1) as pool, feedback.bar(progress, len(columns), "cells") as bar:
            for group in _handed_out(grid.cells, grid.seed or 0, grid.macroreps):
                job = sharing.joined([job for _, job, _ in group])
                seconds += _pace(pool, job, group[-1][2], allowance) * grid.macroreps
                bar.update(len(group))
    return StudyPlan(columns, grid.macroreps, count, seconds / count)


def _pace(pool: ThreadPoolExecutor, job: Job, identity: str, allowance: float) -> float:
    """Seconds for a macro-replication. One that outlasts the whole trial counts as what it had taken by then."""
    compile_for([job])
    flag = np.zeros(1, np.int64)
    future = pool.submit(
        work, Task(job, f"{identity}-{time.time_ns()}", code_revision(), 0, 0, 2**20, allowance, 1, flag)
    )
    try:
        wait([future], _TRIAL_SECONDS)
    finally:
        flag[0] = 1
    try:
        tallies, seconds = future.result()
    except InputError:
        return 0.0  # the run will report it
    return seconds / max(tallies[0].n, 1)
