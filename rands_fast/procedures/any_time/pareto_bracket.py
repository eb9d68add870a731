"""This project, on the bounds of Lai (1976) and Robbins (1970)."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from rands_fast import goals
from rands_fast.constants import sequences
from rands_fast.procedures.any_time.shared import Batch, Open, Row, row_for, tables_for
from rands_fast.procedures.facts import EARNS_A_FRONT, FRONT, IID, NORMAL, Facts, Terms
from rands_fast.procedures.options import about
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support.checks import InputError
from rands_fast.support.constraints import parse_aims

MIXTURE = ((0.1, 0.15), (3.0, 0.25), (30.0, 0.4), (300.0, 0.2))
"""Tuned by simulation. The proof holds for any."""


def _aim_texts(name: str, value: object) -> tuple[str, ...]:
    return tuple(map(str, parse_aims(value)))


@dataclass(frozen=True, kw_only=True, repr=False)
class ParetoBracket(Open):
    """Find the trade-off between two to six measures: few systems, such that none of the others is worth a look.

    Each aim has its own δ. Every system has a member of the answer that is less than δ below it on every aim, and no
    system is δ or more above a member on every aim. A run that is stopped early says for what multiple of the δ
    that holds. An aim may be a probability, or a column of the designs, which needs no δ.

    It keeps bounds L and U on every measure of every system, as `OpenBracket` does. It stops once each system j has a
    member i with L_i + δ >= U_j on all aims, and each member i has U_j <= L_i + δ on some aim, for each other j.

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

    def _own_facts(self) -> Facts:
        return dataclasses.replace(type(self).facts, promise=EARNS_A_FRONT if self._has_budget else FRONT)

    def _terms(self) -> Terms:
        return dataclasses.replace(super()._terms(), aims=parse_aims(self.aims))

    def _plan(self, problem: Problem) -> Plan:
        aims = parse_aims(self.aims)
        for aim in aims:
            if not aim.tolerance:
                raise InputError(
                    f"the aim {str(aim)!r} needs a delta, the least difference that matters: write '{aim} +- DELTA'"
                )
        rows = [Row(known=np.zeros(problem.k)), *(row_for(aim, problem) for aim in aims)]
        estimated = sum(row.known is None for row in rows)

        def levels(batch: Batch, c: int) -> tuple[float, float]:
            each = batch.alpha / (2 * batch.size * max(estimated, 1))
            return each, each

        tables = tables_for(rows, problem, self.alpha, levels, (MIXTURE, MIXTURE))
        is_bounded = np.isfinite(tables["factors"]).all(axis=(0, 2))
        first = max(int(tables["ladder"][is_bounded.argmax()]), sequences.FIRST)
        return self._plan_with(problem, rows, np.full(problem.k, first if estimated else 0), **tables)
