"""Going on from a selector or a checkpoint: as before, or with a change of plan that the proof allows."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rands_fast.procedures.any_time.pairing import Pairable, is_paired
from rands_fast.procedures.base import Procedure, terms_of
from rands_fast.selection.checkpoints import checkpoint
from rands_fast.selection.history import MOST_BATCHES, History
from rands_fast.selection.record import Record, comparable, in_column_order, label
from rands_fast.selection.selector import Selector, driver_of
from rands_fast.support import checks
from rands_fast.support.checks import InputError

FREE = ("delta", "budget", "budget_each", "batch_size")
"""The parameters on which an open procedure's bounds do not depend."""

_REASONS = {
    "name": "its bounds are its own",
    "alpha": "it sets the levels of the bounds",
    "paired": "it sets the levels of the bounds",
    "m": "it sets the levels of the bounds",
    "constraints": "a limit or a tolerance decides which system is the best feasible one",
    "aims": "only their deltas leave the bounds as they are",
}


@dataclass(frozen=True)
class Start:
    """Where a selection may go on from."""

    path: Path | None
    resume: Selector | None
    seeded: bool  # whether the seed was given, and so must match
    trusted: bool = False
    pairs_by_default: bool = False  # whether nobody said if it is to be paired, so that it goes on as it began


def _fixed(procedure: Procedure) -> dict[str, Any]:
    values = {name: value for name, value in procedure.to_dict().items() if name not in FREE}
    return values | {"aims": [str(replace(aim, tolerance=0.0)) for aim in terms_of(procedure).aims]}


def _require_an_allowed_change(before: Procedure, now: Procedure) -> None:
    for name, value in _fixed(before).items():
        if _fixed(now).get(name) != value:
            raise InputError(
                f"cannot go on with another {'procedure' if name == 'name' else name}, since "
                f"{_REASONS.get(name, 'the proof rests on it')}: it was {checks.show(before.to_dict().get(name))}. "
                "Delta, the budget and the time limit may change, and designs may be added"
            )


def _places(stored: Record, fresh: Record) -> list[int]:
    """Each stored system's number among the fresh ones."""
    numbers: dict[str, list[int]] = {}
    for i, system in reversed(list(enumerate(fresh.systems))):
        numbers.setdefault(json.dumps(comparable(label(system))), []).append(i)
    places = []
    for system in stored.systems:
        alike = numbers.get(json.dumps(comparable(label(system))))
        if not alike:
            raise InputError(
                f"cannot go on with other systems: {checks.show(system)} is gone. Designs may be added, but the proof "
                "does not allow taking one out after its results were seen"
            )
        places.append(alike.pop())
    return places


def _history(stored: Record, places: list[int], k: int) -> History:
    """With the systems in their new places, and any further ones as a batch of their own."""
    old = stored.history
    if places == list(range(k)):
        return old

    def moved(values: Any) -> list[int]:
        by_place = dict(zip(places, values, strict=True))
        return [by_place.get(i, 0) for i in range(k)]

    added = sorted(set(range(k)) - set(places))
    numbers = moved(old.numbers or range(len(places)))
    for number, i in enumerate(added, len(places)):
        numbers[i] = number
    batches = old.batches or [len(places)]
    if added:
        batches = [*batches, len(added)]
    checks.whole("the number of times that designs are added", len(batches) - 1, 0, MOST_BATCHES - 1)
    dropped = {places[i]: cause for i, cause in old.dropped.items()}
    earlier = old.earlier and moved(old.earlier)
    ahead = stored.history_from_here()
    ahead.head_start = moved(ahead.head_start)
    ahead.visits = [[places[i], batch, count] for i, batch, count in ahead.visits]
    ahead.further_cases = [[places[i], case] for i, case in ahead.further_cases]
    return replace(ahead, numbers=numbers, batches=batches, earlier=earlier, dropped=dropped)


def _replanned(stored: Record, fresh: Record) -> Record:
    """The stored observations, under the fresh procedure and systems."""
    _require_an_allowed_change(stored.procedure, fresh.procedure)
    places = _places(stored, fresh)
    known = fresh.objective.exact()
    for name, values in stored.objective.exact().items():
        if name in known and [known[name][i] for i in places] != values:
            raise InputError(f"cannot go on with another {name} in the designs")
    objective = fresh.objective
    if (objective.name, known.keys()) != (stored.objective.name, stored.objective.exact().keys()):
        raise InputError(f"cannot go on with another objective: it was {checks.show(stored.objective.name)}")
    history = _history(stored, places, len(fresh.systems))
    record = replace(
        stored, procedure=fresh.procedure, systems=fresh.systems, objective=objective, history=history, early={}
    )
    for i, values in zip(places, stored.values, strict=True):
        record.values[i] = list(values)
    record.early = {(places[i], j): value for (i, j), value in stored.early.items()}
    record.max_observations = fresh.max_observations
    if stored.deterministic:
        if (stored.procedure, stored.max_observations) != (fresh.procedure, fresh.max_observations):
            record.history = record.history_from_here()  # even its budget decides its path
    elif terms_of(stored.procedure).aims != terms_of(fresh.procedure).aims:
        record.history = record.history_from_here()  # other δ lead along another path
    elif stored.procedure.to_dict().get("batch_size") != fresh.procedure.to_dict().get("batch_size"):
        record.start_ahead()
    elif is_paired(fresh.procedure) and terms_of(stored.procedure).delta != terms_of(fresh.procedure).delta:
        record.start_ahead()  # it samples only the rivals that its δ leaves in the way
    return record


def _stored(fresh: Record, start: Start) -> Record | None:
    if start.resume is not None:
        if not isinstance(start.resume, Selector):
            raise InputError(f"resume must be a Selector; got {checks.show(start.resume)}")
        return driver_of(start.resume).record
    if not (start.path and start.path.exists()):
        return None
    if fresh.procedure.facts.is_open:
        return checkpoint.load(start.path, None, None)
    return checkpoint.load(start.path, fresh.systems, fresh.procedure)


def _require_the_same_table(record: Record, fresh: Record) -> None:
    """It need not be given again."""
    if len(fresh) and any(
        own != record.values[i][: record.history.from_a_table(i)] for i, own in enumerate(fresh.values)
    ):
        raise InputError("cannot go on with other earlier replications, since they count as each system's first")


def going_on(fresh: Record, start: Start) -> Record:
    """The fresh one, if there is nothing to go on from."""
    record = _stored(fresh, start)
    if record is None:
        return fresh
    fresh.systems = in_column_order(fresh.systems, record.systems)
    fresh.cases = in_column_order(fresh.cases, record.cases)
    if start.pairs_by_default and isinstance(fresh.procedure, Pairable):
        fresh.procedure = replace(fresh.procedure, paired=is_paired(record.procedure))
    if fresh.procedure.facts.is_open:
        record = _replanned(record, fresh)
    elif fresh.objective.columns and not record.objective.columns:  # before format 3 they were simulated
        record = record.with_columns(fresh.objective.columns)
    before = record.settings()
    now = fresh.settings()
    is_raised = (fresh.max_observations or checks.MOST_OBSERVATIONS) >= (
        record.max_observations or checks.MOST_OBSERVATIONS
    )
    free = {"seed": not start.seeded, "crn": before["crn"] is None, "max_observations": is_raised}
    for name in now | before:
        if comparable(before.get(name)) != comparable(now.get(name)) and not free.get(name):
            raise InputError(f"cannot go on with another {name}: it was {checks.show(before.get(name))}")
    _require_the_same_table(record, fresh)
    if len(fresh):
        record.history = replace(record.history, guess=fresh.history.guess)  # its reading may be confirmed by now
    record.systems = fresh.systems
    record.cases = fresh.cases
    record.max_observations = fresh.max_observations
    return record
