"""Which systems could be the best, from replications already made."""

from dataclasses import replace
from typing import Any

from rands_fast.data.measures import has_a_table_for_each, read_measures
from rands_fast.data.options import names
from rands_fast.data.replications import Replications, read_replications
from rands_fast.data.sheet import quoted
from rands_fast.screening.result import MOST_PAIRED, Questions, Screening
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.constraints import parse


def _read(data: Any, others: list[str], reading: dict[str, Any]) -> tuple[Replications, Questions]:
    """The objective's table, and those of the other measures."""
    if not others and not has_a_table_for_each(data):
        return read_replications(data, **reading), Questions()
    objective = reading.get("value_column") or (next(iter(data)) if has_a_table_for_each(data) else None)
    if objective is None:
        raise InputError("with several measures, name the one to optimise: value_column= (--value-column)")
    tables = read_measures(data, [objective, *others], reading)
    return tables[objective], Questions(objective, measures={name: tables[name] for name in others})


def _system_called(name: Any, systems: tuple[str, ...]) -> str:
    """Spaces after the commas of a design's name are optional."""
    alike = [system for system in systems if system.replace(", ", ",") == str(name).replace(", ", ",")]
    if str(name) in systems or len(alike) == 1:
        return str(name) if str(name) in systems else alike[0]
    raise InputError(f"the baseline {checks.show(name)} is none of the systems: {quoted(systems)}")


def screen(
    data: Any,
    *,
    minimize: bool = False,
    paired: bool = False,
    alpha: float = 0.05,
    delta: float | None = None,
    constraints: Any = None,
    show: Any = None,
    baseline: Any = None,
    **reading: Any,
) -> Screening:
    """Keep the systems that could be the best, at level 1 - α.

    `data` and any further keywords are those of `read_replications`.
    System i is kept unless X̄_i < X̄_l - W_il for some l. For independent systems with any counts,
    W²_il = t²_i S²_i/n_i + t²_l S²_l/n_l (Boesel, Nelson and Kim 2003); if rows are `paired` by common random numbers,
    W_il = t S_il/√n. With `delta`, the result also has MCB intervals and the further replications needed.

    `constraints`, such as ``["wait <= 10"]``, name other columns of the table, and the best feasible system is then
    kept; `value_column` is the objective. `show` lists further columns to summarise. `data` may also be a dict with a
    table for each measure. `baseline` names a system from which all differences are wanted.

    >>> rf.screen({"a": [1.0, 1.2, 0.9, 1.1], "b": [1.1, 0.8, 1.3, 1.0], "c": [5.0, 5.2, 4.9, 5.1]}, minimize=True).kept
    ['a', 'b']
    """
    alpha = checks.real("alpha", alpha, 1e-9, 0.5, ends="[)")
    delta, limits = None if delta is None else checks.positive("delta", delta), parse(constraints)
    minimize, paired = checks.flag("minimize", minimize), checks.flag("paired", paired)
    if limits and delta is not None:
        raise InputError("delta plans a selection that has no constraints; with them, go on with select and Bracket")
    table, asked = _read(data, [*(limit.measure for limit in limits), *names(show)], reading)
    if paired:
        checks.whole("k, for paired screening, which compares every pair,", len(table.systems), 2, MOST_PAIRED)
    baseline = None if baseline is None else _system_called(baseline, table.systems)
    return Screening(table, minimize, paired, alpha, delta, replace(asked, constraints=limits, baseline=baseline))
