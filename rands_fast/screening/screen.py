"""Which systems could be the best, from replications already made."""

from dataclasses import replace
from typing import Any

import numpy as np

from rands_fast import goals
from rands_fast.data.measures import has_a_table_for_each, read_measures
from rands_fast.data.options import names
from rands_fast.data.replications import Replications, read_replications
from rands_fast.data.sheet import quoted
from rands_fast.screening.by_case import WithinCases, ranked
from rands_fast.screening.measures import is_binary
from rands_fast.screening.questions import MOST_PAIRED, Questions
from rands_fast.screening.result import Screening
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.constraints import event_of, measure_in, parse, parse_aims

Tables = dict[str, Replications]


def _as_chance(quantity: str, table: Replications) -> Replications:
    """0s and 1s, if it is a probability."""
    event = event_of(quantity)
    if event is None:
        return table
    if table.cases:
        raise InputError(f"{event} needs single replications, and with cases each is a mean; add a 0/1 column instead")
    if not event.relation and not is_binary(table.values):
        raise InputError(f"{event} needs a measure that is 0 or 1; or compare it, as in P({event.measure} <= 20)")
    return replace(table, values=np.where(np.isnan(table.values), np.nan, event.happens(table.values)))


def _read_quantities(data: Any, quantities: list[str], reading: dict[str, Any]) -> tuple[Tables, Tables]:
    """With the measures in each P(...). A column that is itself headed so is taken as it stands."""
    try:
        tables = read_measures(data, list(map(measure_in, quantities)), reading)
    except InputError as error:
        if not any(map(event_of, quantities)):
            raise
        try:
            return read_measures(data, quantities, reading), {}
        except InputError:
            raise error from None
    within = {measure_in(quantity): tables[measure_in(quantity)] for quantity in quantities if event_of(quantity)}
    return {quantity: _as_chance(quantity, tables[measure_in(quantity)]) for quantity in quantities}, within


def _read(data: Any, others: list[str], reading: dict[str, Any]) -> tuple[Replications, Questions]:
    """The objective's table, and those of the other measures."""
    objective = reading.get("value_column") or (next(iter(data)) if has_a_table_for_each(data) else None)
    if not (others or has_a_table_for_each(data) or event_of(objective)):
        return read_replications(data, **reading), Questions()
    if objective is None:
        raise InputError("with several measures, name the one to optimise: value_column= (--value-column)")
    tables, within_chances = _read_quantities(data, [objective, *others], reading)
    return tables[objective], Questions(objective, {name: tables[name] for name in others}, within_chances)


def _refuse_together(what: str, **others: Any) -> None:
    for name, value in others.items():
        if value:
            flag = name.replace("_", "-").replace("constraints", "constraint")
            raise InputError(f"{what} cannot be combined with {name} (--{flag})")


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
    aims: Any = None,
    ranks: bool = False,
    each_case: bool = False,
    **reading: Any,
) -> Screening:
    """Keep the systems that could be the best, at level 1 - α.

    `data` and any further keywords are those of `read_replications`.
    System i is kept unless X̄_i < X̄_l - W_il for some l. For independent systems with any counts,
    W²_il = t²_i S²_i/n_i + t²_l S²_l/n_l (Boesel, Nelson and Kim 2003); if rows are `paired` by common random numbers,
    W_il = t S_il/√n. With `delta`, the result also has MCB intervals and the further replications needed.

    `constraints`, such as ``["wait <= 10"]``, name other columns of the table, and the best feasible system is then
    kept; `value_column` is the objective. `show` lists further columns to summarise. `data` may also be a dict with a
    table for each measure. `baseline` names a system from which all differences are wanted. `aims`, such as
    ``["min cost", "min wait"]``, keeps the systems that could be on the Pareto front. Any measure may be a probability,
    as in ``"P(wait <= 20)"``.

    With `case_column`, the systems' means within each case are compared in pairs. `ranks` compares ranks within cases
    instead, and `each_case` also screens within every case.

    >>> rf.screen({"a": [1.0, 1.2, 0.9, 1.1], "b": [1.1, 0.8, 1.3, 1.0], "c": [5.0, 5.2, 4.9, 5.1]}, minimize=True).kept
    ['a', 'b']
    """
    alpha = checks.real("alpha", alpha, 1e-9, 0.5, ends="[)")
    delta = None if delta is None else checks.positive("delta", delta)
    limits = parse(constraints)
    wanted = () if aims is None else parse_aims(aims)
    minimize = checks.flag("minimize", minimize)
    if limits and delta is not None:
        raise InputError("delta plans a selection that has no constraints; with them, go on with select and Bracket")
    if wanted:
        others = {
            "constraints": limits,
            "delta": delta,
            "baseline": baseline,
            "value_column": reading.get("value_column"),
        }
        _refuse_together("aims", minimize=minimize, **others, ranks=ranks, each_case=each_case)
        reading = reading | {"value_column": wanted[0].measure}
        minimize = wanted[0].sign < 0
    table, asked = _read(data, [*(each.measure for each in limits + wanted), *names(show)], reading)
    paired = checks.flag("paired", paired) or bool(table.cases)
    if paired:
        checks.whole("k, for paired screening, which compares every pair,", len(table.systems), 2, MOST_PAIRED)
    if event_of(asked.objective):
        _refuse_together("a probability as the objective", delta=delta)
    if checks.flag("each_case", each_case):
        _refuse_together("each_case", constraints=limits)
        if not table.cases:
            raise InputError("each_case needs the column of the cases: case_column= (--case-column)")
        asked = replace(asked, within=WithinCases.of(table, minimize, alpha))
    if checks.flag("ranks", ranks):
        _refuse_together("ranks", delta=delta)
        if not paired:
            raise InputError("ranks are taken within cases: name those with --case-column, or say --paired for rows")
        table = ranked(table, minimize)
    baseline = None if baseline is None else _system_called(baseline, table.systems)
    goal = goals.FRONT if wanted else goals.BEST_FEASIBLE if limits else goals.BEST
    asked = replace(asked, goal=goal, minimize=minimize, paired=paired, alpha=alpha, delta=delta, reading=reading)
    return Screening(table, replace(asked, constraints=limits, aims=wanted, baseline=baseline, ranks=ranks))
