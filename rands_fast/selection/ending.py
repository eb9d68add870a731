"""Where a kernel stood when a selection ended or was stopped, with the systems numbered as the user lists them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rands_fast.engine.answers import own_answer
from rands_fast.engine.replay import eliminations, gaps
from rands_fast.procedures.any_time.pairing import VISIT
from rands_fast.procedures.plan import Certificate, Differences
from rands_fast.procedures.setup import Setup
from rands_fast.selection.record import Record
from rands_fast.support.checks import Array


@dataclass(frozen=True)
class Ending:
    selected: int | None
    answers: list[int]
    left: dict[int, int]  # the stage at which each was eliminated, first out first
    replications: list[Any]  # those of each system that were used
    draws: list[Any]  # as the kernel numbers them: the same, unless it draws some that are only looked up
    verdicts: list[str] | None
    certificate: Certificate | None
    estimates: Array  # with the half-width of MCB intervals, which is 0 if there are none
    whisker: float
    is_capped: bool
    own: Any = None  # the answer for a user's own judge
    exact: frozenset[int] = frozenset()  # the systems whose means are known, since they have met every case

    @property
    def earned(self) -> float | None:
        """The δ that its bounds have earned, if they have any."""
        return self.certificate.earned if self.certificate and self.certificate.earned < np.inf else None


def _spread(values: Any, numbers: list[int], k: int, filler: Any) -> Any:
    """Along the last axis, with the filler for the systems that were dropped."""
    values = np.asarray(values)
    whole = np.full((*values.shape[:-1], k), filler, values.dtype if values.dtype.kind != "U" else object)
    whole[..., numbers] = values[..., : len(numbers)]
    return whole


def _renumbered(differences: Differences, numbers: list[int], k: int) -> Differences:
    fillers = {"shared": 0, "mean": np.nan, "lower": np.nan, "upper": np.nan, "is_taken_as_normal": False}
    arrays = {name: _spread(getattr(differences, name), numbers, k, filler) for name, filler in fillers.items()}
    return replace(differences, members=[numbers[own] for own in differences.members], **arrays)


def _used(reached: int, skipped: list[range]) -> Any:
    return [j for j in range(reached) if not any(j in gap for gap in skipped)] if skipped else range(reached)


def ending_of(record: Record, setup: Setup, run: Any, state: Any, numbers: list[int]) -> Ending:
    """`numbers` has the user's number for each of the kernel's systems."""
    k = len(record.systems)
    plan = setup.plan
    certificate = plan.certificate(run, state) if plan.certificate and run.phase > 1 else None
    if certificate:
        bounds = (_spread(side, numbers, k, np.nan) for side in (certificate.lower, certificate.upper))
        likeliest = None if certificate.likeliest is None else numbers[certificate.likeliest]
        certificate = replace(certificate, lower=next(bounds), upper=next(bounds), likeliest=likeliest)
        if certificate.differences:
            certificate = replace(certificate, differences=_renumbered(certificate.differences, numbers, k))
    has_selected = record.procedure.facts.goal.has_a_leader and 0 <= run.selected < len(numbers)
    selected = numbers[run.selected] if has_selected else None
    left = {numbers[i]: stage for stage, i in eliminations(run) if i < len(numbers)}
    answers = [] if selected is None else [selected]
    if record.procedure.facts.keeps_a_subset:
        answers = [i for i in numbers if i not in left]
    skipped = gaps(run)
    replications: list[Any] = [range(0)] * k
    for own, i in enumerate(numbers):
        if i not in record.unrun:
            replications[i] = _used(int(run.used[own]), skipped.get(own, []))
    for (own, batch), count in plan.visits(state).items() if plan.visits else ():
        replications[numbers[own]] = [*replications[numbers[own]], *range(batch * VISIT, batch * VISIT + count)]
    verdicts = _spread(plan.verdicts(state), numbers, k, "").tolist() if plan.verdicts else None
    estimates = _spread(run.estimates, numbers, k, -np.inf)
    return Ending(
        selected,
        answers,
        left,
        replications,
        replications,
        verdicts,
        certificate,
        estimates,
        run.whisker,
        bool(run.truncated),
        own_answer(run),
    )
