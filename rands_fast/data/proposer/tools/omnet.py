"""OMNeT++'s CSV for data frames (CSV-R): a record a row, among them each run's iteration variables and scalars."""

import numpy as np

from rands_fast.data.proposer import words
from rands_fast.data.reading import Known
from rands_fast.data.sheet import Sheet, dense
from rands_fast.support.checks import InputError

_SIGNATURE = ("run", "type", "module", "name", "attrname", "attrvalue")


def recognise(sheet: Sheet) -> Known | None:
    """Leaves a row for each scalar, with its run's variables beside it."""
    names = sheet.names or []
    if not set(_SIGNATURE) <= set(names):
        return None
    run, kind, module, name, attribute, setting = (sheet.codes[:, names.index(word)] for word in _SIGNATURE)
    code = {sheet.cells[c]: c for c in np.unique(np.r_[kind, attribute]).tolist()}
    scalars, runs = kind == code.get("scalar"), dense(run)
    if "value" not in names or not scalars.any():
        raise InputError("this OMNeT++ export has no scalars; export them with: opp_scavetool export -T s -F CSV-R")
    wanted = np.isin(attribute, [code.get("configname", -1), code.get("repetition", -1)])
    described = (kind == code.get("itervar")) | ((kind == code.get("runattr")) & wanted)
    variables = list(dict.fromkeys(attribute[described].tolist()))
    settings = np.zeros((runs.max() + 1, len(variables)), int)
    settings[runs[described], dense(attribute[described])] = setting[described]
    sheet.codes = np.c_[settings[runs], run, module, name, sheet.codes[:, names.index("value")]]
    sheet.names, n = [*(sheet.cells[c] for c in variables), "run", "module", "name", "value"], len(variables)
    sheet.keep(scalars)
    counters = [c for c in sheet.named(words.REPLICATION) if c < n]
    return Known([c for c in range(n) if c not in counters], [n + 3], [*counters, n])
