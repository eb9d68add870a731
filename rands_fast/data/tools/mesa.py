"""Mesa's `batch_run`: RunId, iteration and Step; parameters and model reporters; AgentID and agent reporters."""

from rands_fast.data import words
from rands_fast.data.roles import Columns, Known
from rands_fast.data.sheet import Sheet, distinct


def recognise(sheet: Sheet) -> Known | None:
    """Nothing marks where the parameters end. They are what stays fixed in a run, and recurs in every iteration."""
    names = sheet.names or []
    if "RunId" not in names or "Step" not in names:
        return None
    columns, run, step = Columns(sheet), names.index("RunId"), names.index("Step")
    counters = [c for c in sheet.named(words.REPLICATION) if c != run and columns.levels(c) > 1]
    rest = [c for c in range(step + 1, sheet.width) if c not in counters and names[c] != "AgentID"]
    runs = Columns(sheet.one_row_for_each(run))
    shared = next((c for c in counters if runs.repeats(c)), None)
    fixed = [c for c in rest if distinct(columns[run], columns[c]) == columns.levels(run)]
    factors = [
        c for c in fixed if runs.levels(c) == 1 or (runs.is_designed(c) if shared is None else runs.in_step(c, shared))
    ]
    needed: list[int] = []
    for c in factors:  # a reporter that follows from the parameters before it is not one of them
        if not needed or distinct(*(runs[d] for d in (*needed, c))) > distinct(*(runs[d] for d in needed)):
            needed.append(c)
    outputs = [c for c in rest if c not in needed and runs.levels(c) + (c not in fixed) > 1]
    return Known(needed, outputs, [*counters, run], step)
