"""SimOpt's data farming: DesignPt#, the factors, MacroRep#, and the responses."""

from rands_fast.data.reading import Known
from rands_fast.data.sheet import Sheet, distinct


def recognise(sheet: Sheet) -> Known | None:
    names = sheet.names or []
    if "DesignPt#" not in names or "MacroRep#" not in names:
        return None
    point, replication = names.index("DesignPt#"), names.index("MacroRep#")
    factors = list(range(point + 1, replication))
    if not factors or distinct(*sheet.codes[:, factors].T) < distinct(sheet.codes[:, point]):  # a point is repeated
        factors = [point, *factors]
    return Known(factors, list(range(replication + 1, sheet.width)), [replication])
