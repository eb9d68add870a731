"""The table of scalars that OMNeT++'s IDE exports. Its Name is the statistic's, and no system's."""

from rands_fast.data.reading import Known
from rands_fast.data.sheet import Sheet


def recognise(sheet: Sheet) -> Known | None:
    names = sheet.names or []
    runs = [names.index(name) for name in ("Replication", "Run number", "Run id", "Run") if name in names]
    if not runs or not {"Module", "Name", "Value"} <= set(names):
        return None
    factors = [names.index(name) for name in ("Experiment", "Measurement") if name in names]
    configurations = [c for c, name in enumerate(names) if name in ("Config", "Config name")]
    return Known(factors or configurations, [names.index("Value")], runs[:1])
