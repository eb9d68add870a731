"""The check that a user's function is anytime, as it says, before its budgets share one run."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rands_fast.engine.job import Job
from rands_fast.engine.sharing import joined
from rands_fast.engine.workspace import Chunk, Workspace
from rands_fast.procedures.custom.compiling import ANYTIME
from rands_fast.support.checks import InputError

_TRIAL_RUNS = 8
_TRIAL_BUDGETS = 4
_RUNS_AT_A_TIME = 256
_EXPECTED_SIGHTINGS = 7
"""A fault that is expected so many times in the runs that are checked goes unseen once in a thousand."""


def _workspace(job: Job, capacity: int) -> Workspace:
    return Workspace(job, capacity, np.zeros(1, np.int64))


def _outcomes(chunk: Chunk) -> Any:
    return chunk.selected.tolist(), chunk.tally.usage.tolist(), chunk.values["correct"].tolist()


def _require_alike(job: Job, alone: Chunk, on_the_way: Chunk) -> None:
    if _outcomes(alone) != _outcomes(on_the_way):
        raise InputError(
            f"{job.procedure.name} is declared anytime, but its run with a budget of {job.setup.budget:,} "
            f"is not the beginning of a longer one. {ANYTIME}"
        )


def _check_a_few_budgets(jobs: Sequence[Job], seed: int) -> None:
    tried = [jobs[n] for n in np.unique(np.linspace(0, len(jobs) - 2, _TRIAL_BUDGETS).astype(int))]
    on_the_way = _workspace(joined([*tried, jobs[-1]]), _TRIAL_RUNS).simulate(seed, 0, _TRIAL_RUNS)
    for job, chunk in zip(tried, on_the_way, strict=False):
        _require_alike(job, _workspace(job, _TRIAL_RUNS).simulate(seed, 0, _TRIAL_RUNS)[0], chunk)


def _runs_needed(correct: float, done: int, macroreps: int) -> int:
    """To see answers that differ often enough to move PCS by half its standard error."""
    pcs = (correct + 1) / (done + 2)
    half_an_error = math.sqrt(pcs * (1 - pcs) / macroreps) / 2
    return min(macroreps, math.ceil(_EXPECTED_SIGHTINGS / half_an_error))


def _check_the_least_budget(jobs: Sequence[Job], seed: int, macroreps: int) -> None:
    """There runs are cheap, and two ways to answer differ most."""
    alone = _workspace(jobs[0], _RUNS_AT_A_TIME)
    longer = _workspace(joined(jobs[:2]), _RUNS_AT_A_TIME)
    done = 0
    correct = 0.0
    while done < (needed := _runs_needed(correct, done, macroreps)):
        count = min(_RUNS_AT_A_TIME, needed - done)
        [chunk] = alone.simulate(seed, done, count)
        _require_alike(jobs[0], chunk, longer.simulate(seed, done, count)[0])
        correct += chunk.values["correct"].sum()
        done += count


def check_declared(jobs: Sequence[Job], seed: int, macroreps: int) -> None:
    """The jobs are a group's, in rising order of budget, and each is to be run so many times."""
    if len(jobs) > 1 and jobs[-1].setup.plan.calls_back:
        _check_a_few_budgets(jobs, seed)
        _check_the_least_budget(jobs, seed, macroreps)
