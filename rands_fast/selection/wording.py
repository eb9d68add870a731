"""What a selection says of the δ that it has earned, and of what happened to its systems."""

import decimal
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from rands_fast import goals
from rands_fast.procedures.base import promise_of, terms_of
from rands_fast.procedures.setup import Setup
from rands_fast.selection.record import Record
from rands_fast.support import checks
from rands_fast.support.checks import counted


def rounded_up(delta: float) -> str:
    """To three digits, so that the claim stays true."""
    context = decimal.Context(prec=3, rounding=decimal.ROUND_CEILING)
    return f"{float(context.create_decimal(f'{delta:.12g}')):g}"


def _claim(record: Record, setup: Setup, kept: Sequence[Any], earned: float) -> str:
    terms = setup.terms
    if terms.aims:
        estimated = [aim for aim in terms_of(record.procedure).aims if aim.tolerance]
        deltas = ", ".join(f"{rounded_up(aim.tolerance * earned)} in {aim.measure}" for aim in estimated) or "0"
        return (
            f"to within {deltas}, every system is matched on all aims by one of those kept, and none of those is "
            "beaten on all"
        )
    if not kept:
        return "no system meets every constraint by its tolerance"
    who = "each system kept" if terms.m else "the selected system"
    rivals = "the best that is left out" if terms.m else "the best"
    close = f"is within {rounded_up(earned)} of {rivals}" if earned else f"is as good as {rivals}"
    if not terms.constraints:
        return f"{who} {close}"
    if not any(each.tolerance for each in terms.constraints if each.measure not in record.exact):
        return f"{who} is feasible, and {close} of the feasible ones"
    return f"{who} breaks no constraint by its tolerance, and {close} of those that meet all by theirs"


def what_was_earned(record: Record, setup: Setup, kept: Sequence[Any], earned: float) -> str:
    """The guarantee, in one sentence."""
    if not record.procedure.facts.is_open:
        wider: Any = {"delta": max(earned, 1e-100)}
        return promise_of(replace(record.procedure, **wider), setup.guarantee)
    return (
        f"Guarantee ({setup.guarantee}): {_claim(record, setup, kept, earned)}, with probability "
        f"{1 - record.procedure.alpha:.12g}, given {' and '.join(setup.assumes)}."
    )


def leader_so_far(record: Record, leader: int, earned: float) -> str:
    if record.procedure.facts.goal is goals.FRONT:
        return f"the front so far is good to within {rounded_up(earned)} times the deltas"
    return f"the leader so far, {record.systems[leader]}, is good to within delta = {rounded_up(earned)}"


def about_the_history(record: Record) -> Iterator[str]:
    history = record.history
    if history.dropped:
        names = checks.first_few([record.systems[i] for i in history.dropped], 4, "; ")
        yield (
            f"Dropped {counted(len(history.dropped), 'system')} that failed ({names}), so the result is about the "
            f"other {len(record.systems) - len(history.dropped):,}. "
            f"The first cause: {next(iter(history.dropped.values()))}"
        )
    if any(record.values[i] for i in history.dropped):
        yield "A dropped system had run before it failed. If others can fail so too, their means are of luckier runs."
    if any(history.earlier):
        yield f"{sum(history.earlier):,} of the observations came from an earlier table."
    if record.cases:
        yield f"A mean is over the {counted(len(record.cases), 'case')}, each as likely as any other."
