"""A long table whose roles a simulation tool's format settles."""

from rands_fast.data import words
from rands_fast.data.columns import Columns
from rands_fast.data.layouts import long
from rands_fast.data.options import Options, Question
from rands_fast.data.roles import Known, Roles
from rands_fast.data.sheet import Sheet, distinct, joint
from rands_fast.support.checks import InputError


def _systems(sheet: Sheet, varying: list[int], options: Options) -> list[int]:
    systems = [sheet.find("system column", name) for name in dict.fromkeys(options.system_columns)] or varying
    if not systems:
        raise InputError(
            "no parameter varies between the runs, so there is one system; name another with --system-column, or give "
            "a file for each system"
        )
    return systems


def _replication_column(columns: Columns, systems: list[int], varying: list[int], known: Known) -> int:
    """The first that tells a system's runs apart. A parameter that is left out must not be what does."""
    sheet = columns.sheet
    groups = joint(*(columns[c] for c in systems))
    run = known.replications[-1]
    runs = distinct(groups, columns[run], *(columns[c] for c in varying))
    for c in varying:
        if groups.max() + 1 < distinct(groups, columns[c]) < runs:
            offers = [long.as_systems(sheet, [*systems, c]), long.first_level(sheet, [c]), long.as_cases(sheet, [c])]
            raise Question(f"parameter {sheet.name(c)!r} varies too", offers)
    return next((c for c in known.replications if distinct(groups, columns[c]) == runs), run)


def read(columns: Columns, options: Options, known: Known) -> Roles:
    sheet = columns.sheet
    taken = long.spoken_for(columns.sheet, options)
    varying = [c for c in known.factors if columns.levels(c) > 1 and c not in taken]
    systems = _systems(sheet, varying, options)
    cases = long.case_columns(sheet, options)
    if options.replication_column:
        replication = sheet.find("replication column", options.replication_column)
    else:
        replication = _replication_column(columns, systems + cases, varying, known)
    output = long.output_column(columns, [c for c in known.outputs if c not in systems], options)
    spelt_out = len(systems) > 1 or not (options.system_columns or systems[0] in sheet.named(words.SYSTEM))
    labels = [0] if columns.numbers_rows(0) else []
    return Roles(systems, [output], cases, replication, known.time, labels, spelt_out, are_a_tools=True)
