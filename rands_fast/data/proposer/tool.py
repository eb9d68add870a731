"""A long table whose reading a simulation tool's format settles."""

from rands_fast.data.options import Options, Question
from rands_fast.data.proposer import long, words
from rands_fast.data.proposer.columns import Columns
from rands_fast.data.reading import Known, Reading
from rands_fast.data.sheet import distinct, joint


def _numbering(columns: Columns, systems: list[int], varying: list[int], known: Known, options: Options) -> list[int]:
    """The columns that tell a system's runs apart. A parameter that is left out must not be what does."""
    sheet = columns.sheet
    groups = sheet.by_batch(joint(*(columns[c] for c in systems)))
    run = known.replications[-1]
    runs = distinct(groups, columns[run], *(columns[c] for c in varying))
    for c in varying:
        if not options.replication_column and groups.max() + 1 < distinct(groups, columns[c]) < runs:
            raise Question(f"parameter {sheet.name(c)!r} varies too")
    return [c for c in known.replications if distinct(groups, columns[c]) == runs] or [run]


def read(columns: Columns, options: Options, known: Known) -> Reading:
    sheet = columns.sheet
    taken = long.spoken_for(columns.sheet, options)
    varying = [c for c in known.factors if columns.levels(c) > 1 and c not in taken]
    systems = [sheet.find("system column", name) for name in dict.fromkeys(options.system_columns)] or varying
    if not systems:
        raise Question("no parameter varies between the runs, so there is one system; give a file for each system")
    cases = long.case_columns(sheet, options)
    own = _numbering(columns, systems + cases, varying, known, options)
    replication = sheet.find("replication column", options.replication_column) if options.replication_column else own[0]
    # Counters that all start again within a system may be parameters that are only headed like counters.
    is_settled = own[0] in known.replications[:-1] or all(columns.levels(c) == 1 for c in known.replications[:-1])
    output = long.output_column(columns, [c for c in known.outputs if c not in systems], options)
    spelt_out = len(systems) > 1 or not (options.system_columns or systems[0] in sheet.named(words.SYSTEM))
    labels = [0] if columns.numbers_rows(0) else []
    return Reading(systems, [output], cases, replication, known.time, labels, spelt_out, is_a_tools=is_settled)
