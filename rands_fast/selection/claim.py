"""What a selection may claim: its procedure's promise or what its bounds have earned, and the doubts about that."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rands_fast.guarantees.assumptions import NORMAL, doubts_about
from rands_fast.guarantees.evidence import Evidence
from rands_fast.guarantees.guarantee import Doubt, Guarantee
from rands_fast.procedures.base import guarantee_of
from rands_fast.procedures.setup import Setup
from rands_fast.selection.record import Record
from rands_fast.selection.summary import Summary
from rands_fast.support import checks
from rands_fast.support.checks import counted

_LEAST_DELTA = 1e-30  # that a procedure takes


def _has_dropped_one_that_ran(record: Record) -> bool:
    return any(record.known(i) for i in record.history.dropped)


def doubts_of(record: Record, setup: Setup, evidence: Evidence) -> tuple[Doubt, ...]:
    doubts = doubts_about(setup.assumes, evidence)
    if _has_dropped_one_that_ran(record) and not setup.plan.allows_for_drops:
        text = (
            f"which systems ran long enough to fail depended on the data, and the proof of {evidence.who} does not "
            "allow for that. Those of OpenBracket and Bracket do"
        )
        return *doubts, Doubt(text)
    return doubts


def _remedy(summary: Summary) -> str:
    """For a run without bounds. No number of runs confirms a mean that is on its limit, as in P(late) <= 0."""
    question = summary.standing.question
    if any(not row.tolerance and row.measure not in question.exact for row in question.rows):
        return "Give it more replications; or, if a system may be right on a limit, start again with a tolerance"
    return "Give it more replications"


def claim_of(record: Record, setup: Setup, summary: Summary, limit: str | None) -> Guarantee:
    """If its assumptions hold. `limit` is what cut the run short, if anything did."""
    procedure = record.procedure
    earned = summary.ending.earned
    if procedure.facts.is_open:
        if earned is None:
            return setup.promised.voided(f"the run ended before it had bounds on an answer. {_remedy(summary)}")
        claim = f"{procedure.facts.goal.claim(summary.standing, earned)}, with probability {1 - procedure.alpha:.12g}"
        is_all_known = len(summary.ending.exact) == np.count_nonzero(summary.counts) > 0
        assumes = () if is_all_known else setup.assumes
        return Guarantee(setup.guarantee, claim, assumes, is_stopped_early=limit is not None)
    if limit is None:
        return setup.promised
    if earned is None:
        taken = " and took the leader" if summary.ending.answers else ""
        return setup.promised.voided(f"the run reached {limit}{taken}")
    wider: Any = {"delta": max(earned, _LEAST_DELTA)}
    return replace(guarantee_of(replace(procedure, **wider), setup.guarantee), is_stopped_early=True)


def about_the_history(record: Record) -> Iterator[str]:
    history = record.history
    if history.dropped:
        dropped = [record.design(i) for i in history.dropped if i == record.of_the_same_design(i)[0]]
        names = checks.first_few(dropped, 4, "; ")
        yield (
            f"Dropped {counted(len(dropped), 'system')} that failed ({names}), so the result is about the "
            f"other {len(record.designs) - len(dropped):,}. "
            f"The first cause: {next(iter(history.dropped.values()))}"
        )
    if _has_dropped_one_that_ran(record):
        yield "A dropped system had run before it failed. If others can fail so too, their means are of luckier runs."
    if any(history.earlier):
        yield f"{sum(history.earlier):,} of the observations came from an earlier table."


def about_the_cases(record: Record, setup: Setup, evidence: Evidence) -> Iterator[str]:
    """Where output is taken as normal, cases that were not met are a doubt, which says so itself."""
    met, total = evidence.cases_met
    if met == total > 0:
        yield f"A mean is over the {counted(len(record.cases), 'case')}, each as likely as any other."
    elif met < total and NORMAL not in setup.assumes:
        yield f"The answer has met {met:,} of the {total:,} cases, drawn at random; the rest are taken to be like them."
