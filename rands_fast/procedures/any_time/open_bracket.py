"""This project, on the bounds of Lai (1976) and Robbins (1970)."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast import goals
from rands_fast.constants import sequences
from rands_fast.procedures.any_time import pairing
from rands_fast.procedures.any_time.shared import Batch, Row, rows_for_constraints, tables_for
from rands_fast.procedures.base import constraints_of
from rands_fast.procedures.facts import EARNS, GOOD, GOOD_SET, IID, NORMAL, Facts, Terms
from rands_fast.procedures.options import Texts, count, option, optional_constraints
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support import checks
from rands_fast.support.checks import InputError

# These were tuned by simulation, and the proof holds for any. Upper bounds are mostly needed at smaller counts.
UPPER = ((0.1, 0.08), (3.0, 0.12), (30.0, 0.75), (500.0, 0.05))
LOWER = ((0.1, 0.05), (3.0, 0.1), (30.0, 0.25), (200.0, 0.6))
EAGERNESS = 0.47
OBJECTIVE_SHARE = 0.65  # of the upper bounds' α under constraints, which share the rest equally
CAUTION = 3.0
CAUTION_FOR_A_SET = 2.0
# How hard a paired run looks for the best. With no δ to earn, the answer itself is what counts.
EXPLORING = {"curiosity": 0.03, "haste": 2}
EXPLORING_WITHOUT_DELTA = {"curiosity": 0.12, "haste": 15}


def lower_share(k: int) -> float:
    """Of α, for all lower bounds together."""
    return 0.12 + 0.28 / math.sqrt(k)


@dataclass(frozen=True, kw_only=True, repr=False)
class OpenBracket(pairing.Pairable):
    """Keep bounds on each mean that hold at every n and know no δ, and sample where they stand in the way.

    With `delta` it stops once the answer is within that of the best. With a budget it spends it, and says what δ it has
    earned; with both it stops at the first. `select` can also stop it by the clock, and change its plan.

    The bounds are X̄_i ± q(n_i) S_i, or exact ones for a probability. It has earned δ = max U_i - L_l, over i ≠ l.
    With `m` the answer is the best m. With `constraints` it clears and strikes systems as `Bracket` does, and a
    constraint may be on a probability, as in ``"P(wait <= 20) >= 0.9 +- 0.02"``.

    With `paired` it also bounds each rival's difference from the leader, on the replications that they share, and goes
    by the tighter bound. Under common random numbers or shared cases that saves most of the observations. On
    independent systems it costs about a third more.

    >>> model = rf.Normal(rf.configs.means("mdm", k=100, delta=0.1))
    >>> result = rf.simulate(rf.OpenBracket(budget=3000), model, macroreps=300, seed=1)
    >>> result.earned_delta.value < 0.3, result.earned_true.value > 0.95
    (True, True)
    """

    name = "open-bracket"
    facts = Facts(
        "proven", (NORMAL, IID), "This project, on the bounds of Lai (1976) and Robbins (1970)", GOOD, is_open=True
    )

    delta: float | None = option(None, checks.positive, "Stop once the answer is within this of the best.")
    m: int = option(1, count(1, checks.MOST_SYSTEMS), "How many of the best to select.")
    constraints: Texts | None = optional_constraints()

    def _own_facts(self) -> Facts:
        if self.m == 1:
            goal = goals.BEST_FEASIBLE if self.constraints else goals.BEST
        else:
            goal = goals.TOP_FEASIBLE if self.constraints else goals.TOP
        promise = GOOD if self.m == 1 else GOOD_SET
        return dataclasses.replace(
            type(self).facts, goal=goal, promise=EARNS if self._has_budget or self.delta is None else promise
        )

    def _terms(self) -> Terms:
        return dataclasses.replace(super()._terms(), m=self.m if self.m > 1 else None)

    def _require_an_end(self, problem: Problem) -> None:
        if self.m >= problem.k:
            raise InputError(f"m must be below k = {problem.k}; got {self.m}")
        if self.delta is None and problem.objective is None and not (self._has_budget or problem.is_timed):
            raise InputError(
                "OpenBracket needs a delta, a budget or, in select, a time limit (--delta, --budget, --time-limit)"
            )
        self._require_tolerances(problem)

    def _tables(self, problem: Problem, rows: list[Row], alpha: float) -> dict[str, Any]:
        estimated = sum(row.known is None for row in rows[1:])
        of_objective = 0.0 if rows[0].known is not None else OBJECTIVE_SHARE if estimated else 1.0

        def levels(batch: Batch, c: int) -> tuple[float, float]:
            share = (1 - of_objective) / max(estimated, 1) if c else of_objective
            alpha, k = batch.alpha, batch.size
            must_hold = k if batch.has_lost_some else self.m
            return alpha * (1 - lower_share(k)) * share / must_hold, alpha * lower_share(k) / k

        return tables_for(rows, problem, alpha, levels, (UPPER, LOWER))

    def _pairs_that_must_hold(self, k: int, has_lost_some: bool) -> int:
        """Each of the best m, against each that is worse. After a drop, any may be among the best of the rest."""
        m = k if has_lost_some else min(self.m, k)
        return m * k - m * (m + 1) // 2

    def _paired_plan(self, problem: Problem, rows: list[Row], delta: float) -> Plan:
        from rands_kernels.procedures.any_time import paired_bracket

        return self._plan_in_pairs(
            problem,
            rows,
            [0],
            sequences.FIRST,
            paired_bracket,
            m=self.m,
            delta=delta,
            eagerness=EAGERNESS,
            **(EXPLORING if self.delta else EXPLORING_WITHOUT_DELTA),
            **self._tables(problem, rows, self.alpha * (1 - pairing.SHARE)),
        )

    def _plan(self, problem: Problem) -> Plan:
        self._require_an_end(problem)
        known = problem.objective
        base = 0.0 if problem.sign > 0 else 1.0
        rows = [Row(known, base if problem.is_chance else None), *rows_for_constraints(constraints_of(self), problem)]
        spends_it_all = self.delta is None and self._has_budget and known is None
        delta = -math.inf if spends_it_all else self.delta or 0.0
        if self.paired and known is None:  # slacks keep their own bounds, so a known objective leaves nothing to pair
            return self._paired_plan(problem, rows, delta)
        spreads = known is not None and (self._has_budget or problem.is_timed)
        return self._plan_with(
            problem,
            rows,
            sequences.FIRST if known is None else 0,
            m=self.m,
            delta=delta,
            caution=CAUTION if self.m == 1 else CAUTION_FOR_A_SET,
            eagerness=EAGERNESS,
            order=np.argsort(-known, kind="stable").astype(np.uint32) if spreads and known is not None else 0,
            **self._tables(problem, rows, self.alpha),
        )
