"""Runs on a bridged model, and the advice to use one."""

import sys
import time
from collections.abc import Sequence
from typing import Any

from rands_fast.engine.tally import Tally
from rands_fast.models.base import Model
from rands_fast.procedures.plan import Plan

BYTES_A_SYSTEM = 3400
"""Set aside for all levels of the tree; a run touches only the few that it reaches."""
LONG_SECONDS = 5.0
_STAGED_TRIPLES = 600  # observations of each system


def join(drive: Any, run: Any, model: Model, plan: Plan, state: Any) -> Any:
    """Put the bridge between the driver and the procedure. Keep what this returns for as long as the driver."""
    from rands_kernels.bridged.advance import Bridged, advance
    from rands_kernels.bridged.descent import new_descent
    from rands_kernels.bridged.sums import new_summer

    leap = plan.leap
    summer = new_summer(drive, model.facts.bridge or 0.0)
    descent = new_descent(
        summer,
        model.k if leap else 1,
        advance=drive.advance,
        procedure=drive.procedure,
        mark=leap.mark.address if leap else 0,
        marker=state.address,
        path=leap.race(state).path if leap else (1, 1),
    )
    between = Bridged(summer=summer, descent=descent, start=leap.start if leap else 0)
    drive.advance = advance.address
    drive.procedure = between.address
    run.bridged = True
    return between


def would_gain(model: Model, plan: Plan, rep: float) -> bool:
    """Whether a direct run with this REP would be three times as fast, or more, if it were bridged."""
    if model.facts.bridge is None or model.facts.bridged:
        return False
    if plan.leap and model.facts.bridge < 1 and model.variances.all():
        return rep / model.k >= plan.leap.triples
    return plan.singly is not None and rep >= max(_STAGED_TRIPLES * model.k, 10 * plan.singly)


class Adviser:
    """Says once, on standard error, that a long run would be quicker bridged."""

    def __init__(self, model: Model, plans: Sequence[Plan]) -> None:
        self._model = model
        self._plans = plans
        self._due = time.monotonic() + LONG_SECONDS

    def __call__(self, tallies: Sequence[Tally]) -> None:
        if time.monotonic() < self._due:
            return
        self._due = float("inf")
        reps = [float(tally["observations"].total / tally.n) for tally in tallies]
        gaining = sum(rep for plan, rep in zip(self._plans, reps, strict=True) if would_gain(self._model, plan, rep))
        if gaining >= 0.9 * sum(reps):
            advice = 'sampling="bridge" (--sampling bridge) would be at least three times as fast here'
            print(f"\nNote: {advice}. It draws the same law from other random numbers.", file=sys.stderr, flush=True)
