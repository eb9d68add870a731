"""This project, on the bounds of Lai (1976) and Robbins (1970)."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast import goals
from rands_fast.constants import sequences
from rands_fast.procedures.any_time.open_bracket import CAUTION, EAGERNESS, LOWER, UPPER, lower_share
from rands_fast.procedures.any_time.shared import Batch, Open, Row, tables_for
from rands_fast.procedures.contexts.shared import contexts_of
from rands_fast.procedures.facts import IID, NORMAL, Facts, Promise
from rands_fast.procedures.goal_option import goal_option, with_goal
from rands_fast.procedures.options import option
from rands_fast.procedures.plan import Certificate, Plan, Problem
from rands_fast.support import checks
from rands_fast.support.checks import InputError

# These were tuned by simulation, and the proof holds for any.
LOWER_SHARE_AT_THE_WORST = 0.5  # of α
CAUTION_AT_THE_WORST = 0.5

_SURELY = "with probability at least {pcs}, whatever the means"
_GOOD = {
    "each": Promise(
        "pgs", "select", f"in all contexts at once a design less than {{delta}} below the best there, {_SURELY}"
    ),
    "worst": Promise(
        "pgs", "select", f"a design whose worst mean is less than {{delta}} from the best worst mean, {_SURELY}"
    ),
}
_EARNS = {
    "each": Promise(
        "earned_true", "state", f"a delta such that its answer is within it of the best in all contexts, {_SURELY}"
    ),
    "worst": Promise(
        "earned_true", "state", f"a delta such that its answer's worst mean is within it of the best, {_SURELY}"
    ),
}


@dataclass(frozen=True, kw_only=True, repr=False)
class ContextBracket(Open):
    """Find the best design in each context, or the best at its worst, by OpenBracket's bounds on every cell.

    With `delta` it stops once the answer is within that of the best. With a budget it spends it, and says what δ it has
    earned; with both it stops at the first. `select` can also stop it by the clock.

    Design i in context j has the bounds L_ij and U_ij. For "each" it has earned the greatest, over the contexts, of
    max U_ij - L_lj, where l is that context's answer and i is any other design. For "worst" it has earned the greatest
    least U of any other design, less the least L of the answer.

    >>> model = rf.Contexts(rf.Normal([3, 0, 1, 1, 2, 0]), contexts=2)
    >>> rf.replay(rf.ContextBracket(delta=0.25, goal="worst"), model, seed=1).answer
    1
    """

    name = "context-bracket"
    facts = Facts(
        "proven",
        (NORMAL, IID),
        "This project, on the bounds of Lai (1976) and Robbins (1970)",
        _GOOD["each"],
        goals.EACH,
        is_open=True,
    )

    delta: float | None = option(None, checks.positive, "Stop once the answer is within this of the best.")
    goal: str = goal_option("each")

    def _own_facts(self) -> Facts:
        promises = _EARNS if self._has_budget or self.delta is None else _GOOD
        return dataclasses.replace(with_goal(type(self).facts, self.goal), promise=promises[self.goal])

    def _levels(self, batch: Batch, m: int) -> tuple[float, float]:
        """Of each upper and of each lower bound. The batch's size counts cells."""
        designs = max(batch.size // m, 1)
        uppers = batch.size if batch.has_lost_some else m
        if self.goal == "each":
            share, lowers = lower_share(designs), batch.size
        else:
            share, lowers = LOWER_SHARE_AT_THE_WORST, designs
        return batch.alpha * (1 - share) / uppers, batch.alpha * share / lowers

    def _summary(self, bounds: Certificate, run: Any, m: int) -> Certificate:
        """`least` and `most` are of worst means, or of the context in which they are furthest apart."""
        lower = bounds.lower[0].reshape(-1, m)
        upper = bounds.upper[0].reshape(-1, m)
        if self.goal == "worst":
            return dataclasses.replace(bounds, most=float(upper.min(axis=1).max()))
        least = lower[run.answer[:m].astype(int), np.arange(m)]
        most = upper.max(axis=0)
        widest = np.argmax(most - least)
        return dataclasses.replace(bounds, least=float(least[widest]), most=float(most[widest]))

    def _plan(self, problem: Problem) -> Plan:
        if self.delta is None and not (self._has_budget or problem.is_timed):
            raise InputError(
                "ContextBracket needs a delta, a budget or, in select, a time limit (--delta, --budget, --time-limit)"
            )
        m = contexts_of(problem).count
        base = 0.0 if problem.sign > 0 else 1.0
        rows = [Row(base=base if problem.is_chance else None)]
        plan = self._plan_with(
            problem,
            rows,
            np.full(problem.k, sequences.FIRST),
            m=m,
            is_for_each=self.goal == "each",
            delta=-math.inf if self.delta is None and self._has_budget else self.delta or 0.0,
            caution=CAUTION if self.goal == "each" else CAUTION_AT_THE_WORST,
            eagerness=EAGERNESS,
            **tables_for(rows, problem, self.alpha, lambda batch, _: self._levels(batch, m), (UPPER, LOWER)),
        )
        of_cells: Any = plan.certificate
        return dataclasses.replace(
            plan,
            takes_known_objective=False,
            certificate=lambda run, state: self._summary(of_cells(run, state), run, m),
        )
