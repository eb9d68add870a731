"""One thread's memory for one job, and the kernels that run on it."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.engine import bridging
from rands_fast.engine.answers import answers_in
from rands_fast.engine.job import Job
from rands_fast.engine.outcomes import COUNTED, SHARP, LeastShare
from rands_fast.engine.tally import Counts, Histogram, Tally
from rands_fast.engine.watching import Watcher
from rands_fast.models.base import bind, block_for, model_failure, signed
from rands_fast.procedures.base import failure_of
from rands_fast.support import machine
from rands_fast.support.checks import Array, InputError


@dataclass(frozen=True)
class Chunk:
    """The outcomes of consecutive macro-replications. The `values` are the workspace's, until its next run."""

    values: dict[str, Array]  # by an outcome's key
    selected: Counts
    observations: Counts
    tally: Tally
    answers: list[Any]  # whole ones, if the job keeps them
    seconds: float  # in the kernels


def _new_slack(job: Job) -> Any:
    from rands_kernels.slack import Slack

    rows = job.setup.rows
    no_chances = np.zeros(job.model.k if job.chances else 0)
    return Slack(
        measures=np.array(job.measures, np.int64),
        signs=np.array([row.sign for row in rows]),
        limits=np.array([row.limit for row in rows]),
        sides=np.array([event.side if event else 0.0 for event in job.events]),
        thresholds=np.array([event.edge if event else 0.0 for event in job.events]),
        chances=np.array([job.chances[event] if event else no_chances for event in job.events]) if rows else (0, 0),
    )


def _new_judge(job: Job, capacity: int, block: Any) -> Any:
    from rands_kernels.goals.judge import ROWS, Judge
    from rands_kernels.goals.layout import new_layout

    judge = Judge(
        outcomes=(job.points, ROWS + len(job.setup.plan.records), capacity),
        good_gap=(job.setup.terms.delta or 0.0) * (1 - 1e-9),
        m=job.setup.terms.m or 1,
        constraints=len(job.setup.terms.constraints),
        standard=job.setup.plan.standard,
        block=block,
        slack=_new_slack(job),
        layout=new_layout(**job.procedure.facts.goal.told(job.setup.problem.contexts, job.points)),
        standing=job.model.k,
    )
    judge.outcomes[:, :, :1] = np.nan  # it stays in a row that no judge writes
    return judge


class Workspace:
    def __init__(self, job: Job, capacity: int, stop: Counts, is_apart: bool = False) -> None:
        """One that `is_apart` makes a sharp estimator's own runs, for the workspace that makes the plain ones."""
        from rands_kernels import driver, slack
        from rands_kernels.goals import keeping
        from rands_kernels.run import NEVER
        from rands_kernels.usage import Usage

        self.job = job
        plan = job.setup.plan
        fill, self._model_state = bind(job.model)
        known = job.model.variances.copy() if job.follows_model else job.setup.problem.variances
        self._state = plan.new_state()
        self.run = job.setup.new_run(job.merits.copy(), known)
        out = self.run.window.reshape(-1, 8)
        is_own = job.procedure.facts.goal.lists_its_answer
        further = max(len(job.model.measures) - 1, 0) if is_own else max(job.measures, default=0)
        block = block_for(job.model, out, known if job.follows_model else None, further)
        judge = _new_judge(job, capacity, block)
        if plan.calls_back:
            self._state.attach(self.run, stop, *((block, judge.slack) if is_own else ()))
        usage = job.points, 4, job.model.k if job.counts_by_system else 0
        self._drive = driver.Drive(
            block=block,
            fill=fill.address,
            model=self._model_state.address,
            advance=plan.kernel.address,
            procedure=self._state.address,
            minimize=job.minimize,
            write_slack=slack.write_slack.address if job.measures else 0,
            assess=job.procedure.facts.goal.kernel().address,
            judge=judge,
            usage=Usage(sums=usage, cubes=usage),
            budgets=np.array([*job.earlier, plan.budget or NEVER]),
            stop=stop,
        )
        if plan.calls_back:
            self.run.supply = driver.supply.address
            self.run.supplier = self._drive.address
            self._state.draw_from(self._drive, job.model.facts.bridge or 0.0)
        if job.keeps_answers:
            shape = job.points, capacity, keeping.FIRST + len(self.run.answer)
            self._keeping = keeping.Keeping(judge=judge, is_own=is_own, answers=shape)
            self._drive.keep = keeping.keep.address
            self._drive.keeping = self._keeping.address
        is_watched = job.estimator.is_sharp and is_apart == job.estimator.runs_apart
        self._watcher = Watcher(self._drive, job, self._state, capacity) if is_watched else None
        self._apart = Workspace(job, capacity, stop, True) if job.estimator.runs_apart and not is_apart else None
        self._bridge = job.model.facts.bridged and bridging.join(self._drive, self.run, job.model, plan, self._state)
        self._kernel = driver.drive_chunk
        _ = self._kernel.address

    def _failure(self) -> str:
        if self.run.fault:
            return failure_of(self.job.procedure, self.run, self._state)
        return model_failure(self.job.model, self._model_state)

    def drive(self, seed: int, first: int, count: int, remark: str = "") -> Array:
        """Returns a sharp estimator's value of each run that was finished. The remark is for a failure's message."""
        from rands_kernels.base.jit import FAILED

        drive = self._drive
        self.run.seed = signed(seed)
        drive.first = first
        drive.count = count
        drive.usage.sums[:] = drive.usage.cubes[:] = drive.judge.layout.right[:] = 0
        if self._watcher:
            self._watcher.watch.first = first
        if self._kernel(self.run, drive) == FAILED:
            raise InputError(f"{self._failure()} (seed {seed}, macro-replication {self.run.macrorep}{remark})")
        return self._watcher.watch.errors[: drive.completed] if self._watcher else np.zeros(0)

    def simulate(self, seed: int, first: int, count: int) -> list[Chunk]:
        """One for each of the job's points. They have fewer than `count` only if the stop flag was raised."""
        drive = self._drive
        began = time.perf_counter()
        errors = self.drive(seed, first, count)
        if self._apart:
            errors = self._apart.drive(seed, first, drive.completed, ", at the other means of a sharp run")
            if len(errors) < drive.completed:
                return self.simulate(seed, first, 0)
        if drive.completed < count and drive.point:  # the earlier points of an unfinished run have been counted
            return self.simulate(seed, first, 0)
        seconds = (time.perf_counter() - began) / self.job.points
        return [self._chunk(point, errors, seconds) for point in range(self.job.points)]

    def _chunk(self, point: int, errors: Array, seconds: float) -> Chunk:
        from rands_kernels.goals import judge

        drive = self._drive
        rows = drive.judge.outcomes[point, :, : drive.completed]
        sums: dict[str, Any] = {key: int(rows[getattr(judge, key.upper())].sum()) for key in COUNTED}
        values = {}
        for outcome in self.job.outcomes:
            if isinstance(outcome.kind, LeastShare):
                sums[outcome.key] = drive.judge.layout.right[point].copy()
                continue
            if outcome.row is None:
                row = rows[getattr(judge, outcome.key.upper())]
                if np.isnan(row[:1]).any():
                    continue
                values[outcome.key] = row
            else:
                is_missing = np.isnan(rows[judge.ROWS + outcome.row])
                values[outcome.key] = np.where(is_missing, 0.0, rows[judge.ROWS + outcome.row])
                sums[str(outcome.unless)] = int(is_missing.sum())
            sums[outcome.key] = outcome.kind.sum(values[outcome.key])
        if self.job.estimator.is_sharp:
            values[SHARP.key] = errors
            sums[SHARP.key] = SHARP.kind.sum(errors)
        answers = answers_in(self._keeping.answers[point, : drive.completed]) if self.job.keeps_answers else []
        observations = values["observations"].astype(np.int64)
        by_system = drive.usage.sums[point].flatten(), drive.usage.cubes[point].flatten()
        tally = Tally(drive.completed, sums, Histogram.of(observations), *by_system)
        return Chunk(values, rows[judge.SELECTED].astype(np.int64), observations, tally, answers, seconds)


def _kernels_of(job: Job) -> Any:
    """The same for jobs that need the same kernels."""
    plan = job.setup.plan
    model = type(job.model), job.model.facts.bridged
    return plan.kernel, plan.also_needs, job.procedure.facts.goal, model, job.estimator.name


def compile_for(jobs: Iterable[Job], threads: int | None = None) -> None:
    """All that they need and the cache lacks, side by side."""
    from rands_kernels.base import jit

    with jit.only_listing() as lacking:
        for job in {_kernels_of(job): job for job in jobs}.values():
            Workspace(job, 1, np.zeros(1, np.int64))
    if lacking:
        from rands_kernels.base.side_by_side import compile_all

        compile_all(lacking, machine.compilers(threads))
