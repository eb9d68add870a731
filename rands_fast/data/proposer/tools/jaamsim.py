"""JaamSim's run outputs. After each scenario's replications comes a row of means and half-widths."""

import numpy as np

from rands_fast.data.proposer.columns import Columns
from rands_fast.data.reading import Known
from rands_fast.data.sheet import Sheet, distinct


def recognise(sheet: Sheet) -> Known | None:
    names, (scenario, replication) = sheet.names or [], sheet.codes[:, [0, min(1, sheet.width - 1)]].T
    if names[:2] != ["Scenario", "Replication"]:
        return None
    summary, last = replication == 0, np.r_[scenario[1:] != scenario[:-1], True]
    if summary.all() or not summary.any() or np.any(summary & ~last):
        return None  # then it is a plain long table
    sheet.leave_out(summary, "summary row")
    columns, headed = Columns(sheet), [c for c in range(2, sheet.width) if names[c] is not None]
    outputs = [c for c in headed if distinct(columns[0], columns[c]) > columns.levels(0)]  # and not run parameters
    return Known([0], outputs or headed, [1])
