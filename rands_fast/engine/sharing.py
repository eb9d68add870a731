"""Runs that differ only in their budgets, made as one where the smaller are the beginning of the largest."""

from collections.abc import Sequence
from typing import Any

from rands_fast.engine.job import Job
from rands_fast.procedures.base import values_of


def _budget(job: Job) -> int:
    return job.setup.budget or 0


def _family(job: Job) -> Any:
    """The same for jobs that differ only in their budgets. None if its run can be no other's beginning."""
    plan = job.setup.plan
    sums_may_round_otherwise = plan.singly is not None and job.model.facts.bridged
    if not (plan.budget or plan.stops) or sums_may_round_otherwise or job.estimator.is_sharp:
        return None
    others = {name: value for name, value in values_of(job.procedure).items() if name not in ("budget", "budget_each")}
    return type(job.procedure), repr(others), id(job.model), job.minimize, job.setup.given_cap


def groups(jobs: Sequence[Job]) -> list[list[int]]:
    """The jobs' numbers. Those of a group can share one run, and are in rising order of budget."""
    families: dict[Any, list[int]] = {}
    for n, job in enumerate(jobs):
        families.setdefault(_family(job) or n, []).append(n)
    found = []
    for members in families.values():
        *smaller, last = sorted(members, key=lambda n: _budget(jobs[n])) if members[1:] else members
        on_the_way = {_budget(jobs[n]): n for n in smaller if _budget(jobs[n]) in jobs[last].setup.plan.stops}
        found += [[n] for n in set(smaller) - set(on_the_way.values())] + [[*on_the_way.values(), last]]
    return sorted(found, key=min)


def joined(jobs: Sequence[Job], counts_by_system: bool = True) -> Job:
    """The one job that runs a group."""
    job = Job.__new__(Job)
    vars(job).update(vars(jobs[-1]))
    job.earlier = tuple(map(_budget, jobs[:-1]))
    job.counts_by_system = counts_by_system
    return job
