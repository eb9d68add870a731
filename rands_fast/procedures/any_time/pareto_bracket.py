"""This project, on the bounds of Lai (1976) and Robbins (1970)."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from rands_fast import goals
from rands_fast.constants import sequences
from rands_fast.procedures.any_time import pairing
from rands_fast.procedures.any_time.shared import Batch, Row, row_for, rows_for_constraints, tables_for
from rands_fast.procedures.base import constraints_of
from rands_fast.procedures.facts import EARNS_A_FRONT, FRONT, IID, NORMAL, Facts, Terms
from rands_fast.procedures.options import Texts, about, optional_constraints
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support.checks import InputError
from rands_fast.support.constraints import parse_aims

MIXTURE = ((0.1, 0.15), (3.0, 0.25), (30.0, 0.4), (300.0, 0.2))
"""Tuned by simulation. The proof holds for any."""

_UNDER_CONSTRAINTS = (
    "; that is of the systems that meet every constraint by its tolerance, and no member breaks one by so much"
)


def _aim_texts(name: str, value: object) -> tuple[str, ...]:
    return tuple(map(str, parse_aims(value)))


@dataclass(frozen=True, kw_only=True, repr=False)
class ParetoBracket(pairing.Pairable):
    """Find the trade-off between two to six measures: few systems, such that none of the others is worth a look.

    Each aim has its own δ. Every system has a member of the answer that is less than δ below it on every aim, and no
    system is δ or more above a member on every aim. A run that is stopped early says for what multiple of the δ
    that holds. An aim may be a probability, or a column of the designs, which needs no δ.

    It keeps bounds L and U on every measure of every system, as `OpenBracket` does. It stops once each system j has a
    member i with L_i + δ >= U_j on all aims, and each member i has U_j <= L_i + δ on some aim, for each other j.

    With `constraints` the members are cleared, and a system that is struck counts for nothing. With `paired` it also
    bounds the differences U_j - L_i directly, on shared replications, which pays under common random numbers.

    >>> model = rf.Measures(cost=rf.Normal([1, 2, 4, 5]), wait=rf.Normal([9, 5, 7, 1]))
    >>> procedure = rf.ParetoBracket(aims=["min cost +- 0.5", "min wait +- 0.5"])
    >>> rf.simulate(procedure, model, macroreps=100, seed=1).subset_size.value
    3.0
    """

    name = "pareto-bracket"
    facts = Facts(
        "proven",
        (NORMAL, IID),
        "This project, on the bounds of Lai (1976) and Robbins (1970)",
        FRONT,
        goals.FRONT,
        is_open=True,
    )

    aims: tuple[str, ...] | list[str] = field(
        metadata=about(_aim_texts, "Such as 'min cost +- 5', with its delta. Repeat it for each measure.")
    )
    constraints: Texts | None = optional_constraints()

    def _own_facts(self) -> Facts:
        promise = EARNS_A_FRONT if self._has_budget else FRONT
        promise = dataclasses.replace(promise, under_constraints=promise.words + _UNDER_CONSTRAINTS)
        return dataclasses.replace(type(self).facts, promise=promise)

    def _terms(self) -> Terms:
        return dataclasses.replace(super()._terms(), aims=parse_aims(self.aims))

    def _pairs_that_must_hold(self, k: int, has_lost_some: bool) -> int:
        return k * (k - 1)

    def _plan(self, problem: Problem) -> Plan:
        aims = parse_aims(self.aims)
        for aim in aims:
            if not aim.tolerance:
                raise InputError(
                    f"the aim {str(aim)!r} needs a delta, the least difference that matters: write '{aim} +- DELTA'"
                )
        self._require_tolerances(problem)
        rows = [Row(known=np.zeros(problem.k)), *rows_for_constraints(constraints_of(self), problem)]
        first_aim = len(rows)
        rows += [row_for(aim, problem) for aim in aims]
        estimated = [c for c, row in enumerate(rows) if row.known is None]
        kept = [c for c in estimated if c >= first_aim and self.paired]

        def levels(batch: Batch, c: int) -> tuple[float, float]:
            each = batch.alpha / (2 * batch.size * max(len(estimated), 1))
            return each, each

        alpha = self.alpha * (1 - pairing.SHARE) if kept else self.alpha
        tables = tables_for(rows, problem, alpha, levels, (MIXTURE, MIXTURE))
        is_bounded = np.isfinite(tables["factors"]).all(axis=(0, 2))
        first = max(int(tables["ladder"][is_bounded.argmax()]), sequences.FIRST) if estimated else 0
        if not (kept or self.constraints):
            return self._plan_with(problem, rows, first, **tables)
        from rands_kernels.procedures.any_time import paired_front

        return self._plan_in_pairs(problem, rows, kept, first, paired_front, **tables)
