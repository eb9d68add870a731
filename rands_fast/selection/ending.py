"""Where a kernel stood when a selection ended or was stopped, with the systems numbered as the user lists them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rands_fast import goals
from rands_fast.engine.answers import own_answer
from rands_fast.engine.replay import eliminations, gaps
from rands_fast.procedures.plan import Certificate
from rands_fast.procedures.setup import Setup
from rands_fast.selection.record import Record
from rands_fast.support.checks import Array


@dataclass(frozen=True)
class Ending:
    selected: int | None
    answers: list[int]
    left: dict[int, int]  # the stage at which each was eliminated, first out first
    replications: list[Any]  # those of each system that were used
    verdicts: list[str] | None
    certificate: Certificate | None
    estimates: Array  # with the half-width of MCB intervals, which is 0 if there are none
    whisker: float
    is_capped: bool
    own: Any = None  # the answer for a user's own judge


def _spread(values: Any, numbers: list[int], k: int, filler: Any) -> Any:
    """Along the last axis, with the filler for the systems that were dropped."""
    values = np.asarray(values)
    whole = np.full((*values.shape[:-1], k), filler, values.dtype if values.dtype.kind != "U" else object)
    whole[..., numbers] = values[..., : len(numbers)]
    return whole


def _used(reached: int, skipped: list[range]) -> Any:
    return [j for j in range(reached) if not any(j in gap for gap in skipped)] if skipped else range(reached)


def ending_of(record: Record, setup: Setup, run: Any, state: Any, numbers: list[int]) -> Ending:
    """`numbers` has the user's number for each of the kernel's systems."""
    k = len(record.systems)
    plan = setup.plan
    certificate = plan.certificate(run, state) if plan.certificate and run.phase > 1 else None
    if certificate:
        bounds = (_spread(side, numbers, k, np.nan) for side in (certificate.lower, certificate.upper))
        certificate = replace(certificate, lower=next(bounds), upper=next(bounds))
    selected = numbers[run.selected] if 0 <= run.selected < len(numbers) else None
    if record.procedure.facts.goal is goals.OWN:
        selected = None
    left = {numbers[i]: stage for stage, i in eliminations(run) if i < len(numbers)}
    answers = [] if selected is None else [selected]
    if record.procedure.facts.keeps_a_subset:
        answers = [i for i in numbers if i not in left]
    skipped = gaps(run)
    replications: list[Any] = [range(0)] * k
    for own, i in enumerate(numbers):
        if i not in record.unrun:
            replications[i] = _used(int(run.used[own]), skipped.get(own, []))
    verdicts = _spread(plan.verdicts(state), numbers, k, "").tolist() if plan.verdicts else None
    estimates = _spread(run.estimates, numbers, k, -np.inf)
    return Ending(
        selected,
        answers,
        left,
        replications,
        verdicts,
        certificate,
        estimates,
        run.whisker,
        bool(run.truncated),
        own_answer(run),
    )


def _mean(record: Record, system: int, name: str | None) -> float:
    if name in record.exact:
        return record.exact[name][system]
    values: list[Any] = [record.measure(system, j, name) for j in range(len(record.values[system]))]
    return float(np.mean(values)) if values else np.nan


def by_sample_means(ending: Ending, record: Record, setup: Setup, numbers: list[int]) -> Ending:
    """For a run that the clock stopped with no bounds: the survivors that look best, from unbroken runs of each."""
    terms = setup.terms
    goal = record.procedure.facts.goal
    if goal is goals.OWN:
        return ending
    survivors = [i for i in numbers if i not in ending.left]
    hopeful = [i for i in survivors if all(c.slack(_mean(record, i, c.measure)) >= 0 for c in terms.constraints)]
    merits = {i: setup.problem.sign * _mean(record, i, record.objective.name) for i in hopeful}
    ranked = sorted((i for i in hopeful if not np.isnan(merits[i])), key=lambda i: -merits[i])
    is_open_ended = goal.keeps_a_subset and not terms.m
    return replace(
        ending,
        selected=next(iter(ranked), None),
        answers=sorted(hopeful if is_open_ended else ranked[: terms.m or 1]),
        replications=[range(len(values)) for values in record.values],
        verdicts=None,
        whisker=0.0,
    )
