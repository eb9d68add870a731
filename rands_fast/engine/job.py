"""A procedure on a model: checked, planned, and ready to run on any thread."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.engine import assumptions, bridging
from rands_fast.engine.tally import Counts, Histogram, Moments, Tally
from rands_fast.models.base import Model, bind, block_for, merits_of, model_failure, number_of_measure, signed
from rands_fast.procedures.base import Procedure, failure_of
from rands_fast.procedures.facts import Goal
from rands_fast.procedures.plan import Problem
from rands_fast.procedures.setup import Setup, given_variances, require_procedure
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

LONGEST_CHUNK = 1 << 15
_MOST_OUTCOMES = 1 << 19  # of one chunk, over all the points of a curve


class Job:
    def __init__(
        self, procedure: Procedure, model: Model, minimize: bool | None = None, max_observations: int | None = None
    ) -> None:
        require_procedure(procedure)
        if not isinstance(model, Model):
            raise InputError(f"model must be a model such as Normal([0.3, 0.0]); got {checks.show(model)}")
        self.procedure, self.model = procedure, model
        self.earlier: tuple[int, ...] = ()  # smaller budgets, at which each run is judged on its way
        self.counts_by_system = True
        self.minimize = model.minimize if minimize is None else checks.flag("minimize", minimize)
        assumptions.require_kind_of_data(procedure, model)
        sign = -1.0 if self.minimize else 1.0
        merits = merits_of(model, self.minimize)
        notes = tuple[str, ...]()
        if procedure.facts.goal is Goal.LIKELIEST:
            from rands_fast.models.winners import win_probabilities

            merits, notes = win_probabilities(model, sign)
        given = given_variances(procedure, model.k)
        self.follows_model = given is None
        variances, spanning = (model.variances, model.facts.variance_range) if given is None else (given, None)
        self.setup = Setup(
            procedure,
            Problem(model.k, sign, variances, merits, spanning, model.facts.varies, not model.facts.independent),
            max_observations,
        )
        self.measures = [number_of_measure(model, constraint.measure) for constraint in self.setup.constraints]
        if model.facts.bridged:
            self.setup.memory += bridging.BYTES_A_SYSTEM * model.k
        self.broken = assumptions.broken(procedure, model, given)
        self.notes = (
            *model.facts.notes,
            *notes,
            *self.setup.plan.notes,
            *assumptions.variances_used(procedure, model, given),
        )
        known = self.setup.plan.known_standard
        self.merits: Array = merits if known is None else np.append(merits, sign * known)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process plans it again: kernels have addresses, which do not travel."""
        return Job, (self.procedure, self.model, self.minimize, self.setup.given_cap), {"earlier": self.earlier}

    @property
    def points(self) -> int:
        return len(self.earlier) + 1

    @property
    def longest_chunk(self) -> int:
        return min(LONGEST_CHUNK, max(_MOST_OUTCOMES // self.points, 64))

    def compile(self) -> None:
        """Do the compiling now, on this thread, rather than on the first chunk."""
        Workspace(self, 1, np.zeros(1, np.int64))


@dataclass(frozen=True)
class Chunk:
    """The outcomes of consecutive macro-replications. The arrays are the workspace's, until its next run."""

    selected: Counts
    observations: Counts
    correct: Counts
    good: Counts
    gaps: Array
    tally: Tally
    seconds: float  # in the kernels


class Workspace:
    """One thread's memory for one job."""

    def __init__(self, job: Job, capacity: int, stop: Counts) -> None:
        from rands_kernels import driver
        from rands_kernels.run import NEVER

        self.job, plan = job, job.setup.plan
        fill, self._model_state = bind(job.model)
        known = job.model.variances.copy() if job.follows_model else job.setup.problem.variances
        self._state, self.run = plan.new_state(), job.setup.new_run(job.merits.copy(), known)
        if plan.calls_back:
            self._state.attach(self.run, stop)
        out, further = self.run.window.reshape(-1, 8), max(job.measures, default=0)
        self._drive = driver.Drive(
            block=block_for(job.model, out, known if job.follows_model else None, further),
            fill=fill.address,
            model=self._model_state.address,
            advance=plan.kernel.address,
            procedure=self._state.address,
            minimize=job.minimize,
            judge=_new_judge(job, capacity),
            budgets=np.array([*job.earlier, plan.budget or NEVER]),
            stop=stop,
        )
        if plan.calls_back:
            self.run.supply, self.run.supplier = driver.supply.address, self._drive.address
        self._bridge = job.model.facts.bridged and bridging.join(self._drive, self.run, job.model, plan, self._state)
        self._kernel = driver.drive_chunk
        _ = self._kernel.address

    def simulate(self, seed: int, first: int, count: int) -> list[Chunk]:
        """One for each of the job's points. They have fewer than `count` only if the stop flag was raised."""
        from rands_kernels.base.jit import FAILED

        drive, run = self._drive, self.run
        run.seed, drive.first, drive.count = signed(seed), first, count
        drive.judge.usage[:] = drive.judge.cubes[:] = 0
        began = time.perf_counter()
        status = self._kernel(run, drive)
        if status == FAILED:
            job = self.job
            cause = (
                failure_of(job.procedure, run, self._state)
                if run.fault
                else model_failure(job.model, self._model_state)
            )
            raise InputError(f"{cause} (seed {seed}, macro-replication {run.macrorep})")
        if drive.completed < count and drive.point:  # the earlier points of an unfinished run have been counted
            return self.simulate(seed, first, 0)
        seconds = (time.perf_counter() - began) / self.job.points
        return [_chunk(drive.judge, point, drive.completed, seconds) for point in range(self.job.points)]


def _new_judge(job: Job, capacity: int) -> Any:
    from rands_kernels.judge import ROWS, Judge

    facts = job.procedure.facts
    usage = job.points, 4, job.model.k if job.counts_by_system else 0
    return Judge(
        good_gap=(job.setup.terms.delta or 0.0) * (1 - 1e-9),
        subset=facts.keeps_a_subset,
        all_kept=facts.goal is Goal.TOP,
        standard=job.setup.plan.standard,
        measures=np.array(job.measures, np.int64),
        signs=np.array([constraint.sign for constraint in job.setup.constraints]),
        limits=np.array([constraint.limit for constraint in job.setup.constraints]),
        standing=job.model.k,
        outcomes=(job.points, ROWS, capacity),
        gaps=(job.points, capacity),
        usage=usage,
        cubes=usage,
    )


def _chunk(judge: Any, point: int, n: int, seconds: float) -> Chunk:
    from rands_kernels.judge import CORRECT, COVERED, GOOD, OBSERVATIONS, SELECTED, SUBSET, SWITCHES, TIE, UNACCEPTABLE

    out, gaps = judge.outcomes[point, :, :n], judge.gaps[point, :n]
    correct, good, truncated, covered = out[CORRECT : COVERED + 1].sum(axis=1).tolist()
    tally = Tally(
        n=n,
        correct=correct,
        good=good,
        truncated=truncated,
        covered=covered,
        unacceptable=int(out[UNACCEPTABLE].sum()) if len(judge.limits) else 0,
        none=int(np.count_nonzero(out[SELECTED] < 0)) if len(judge.limits) else 0,
        ties_to_first=int(np.count_nonzero(out[TIE] > 0)),
        ties_to_others=int(np.count_nonzero(out[TIE] < 0)),
        observations=Moments.of(out[OBSERVATIONS]),
        gap=Moments.of(gaps),
        subset=Moments.of(out[SUBSET]) if judge.subset else Moments(),
        switches=Moments.of(out[SWITCHES]),
        histogram=Histogram.of(out[OBSERVATIONS]),
        usage=judge.usage[point].flatten(),
        cubes=judge.cubes[point].flatten(),
    )
    return Chunk(out[SELECTED], out[OBSERVATIONS], out[CORRECT], out[GOOD], gaps, tally, seconds)
