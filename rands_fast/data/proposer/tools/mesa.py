"""Mesa's `batch_run`: RunId, iteration and Step; parameters and model reporters; AgentID and agent reporters."""

import numpy as np

from rands_fast.data.proposer import words
from rands_fast.data.proposer.columns import Columns
from rands_fast.data.reading import Known
from rands_fast.data.sheet import Sheet, distinct, first_rows, joint


def _is_balanced(runs: Columns, columns: list[int]) -> bool:
    """Whether each combination of their levels has as many runs as the others, give or take one."""
    return bool(np.ptp(np.bincount(joint(*(runs[c] for c in columns)))) <= 1)


def _parameters(runs: Columns, fixed: list[int], counters: list[int]) -> list[int]:
    """Nothing marks where they end. They make a grid that recurs in every iteration, and once they tell the runs of an
    iteration apart, what follows is output, however few values it has.
    """
    shared, needed = [c for c in counters if runs.repeats(c)], list[int]()
    for c in fixed:
        if needed and distinct(runs.sheet.by_batch(joint(*(runs[d] for d in needed + shared)))) == len(runs.sheet):
            break
        is_factor = runs.in_step(c, shared[0]) if shared else runs.is_designed(c)
        is_new = not needed or runs.combinations([*needed, c]) > runs.combinations(needed)
        if is_factor and is_new and (shared or _is_balanced(runs, [*needed, c])):
            needed.append(c)
    return needed


def recognise(sheet: Sheet) -> Known | None:
    names = sheet.names or []
    if "RunId" not in names or "Step" not in names:
        return None
    columns, run, step = Columns(sheet), names.index("RunId"), names.index("Step")
    counters = [c for c in sheet.named(words.REPLICATION) if c != run and columns.levels(c) > 1]
    rest = [c for c in range(step + 1, sheet.width) if c not in counters and names[c] != "AgentID"]
    ids = sheet.by_batch(columns[run])
    runs = Columns(sheet.part(np.sort(first_rows(ids))))
    fixed = [c for c in rest if distinct(ids, columns[c]) == len(runs.sheet)]
    factors = _parameters(runs, fixed, counters)
    outputs = [c for c in rest if c not in factors and (c not in fixed or runs.levels(c) > 1)]
    return Known(factors, outputs, [*counters, run], step)
