"""A reading: the role of each column, whether any was guessed, and the options that spell it out."""

from dataclasses import dataclass, field, replace

import numpy as np

from rands_fast.data.options import Options
from rands_fast.data.sheet import NUMBER, TEXT, Codes, Sheet, joint, quoted

SOURCE = "(file or sheet)"
"""Heads the column that is added to name each row's file, where that is its system."""


@dataclass
class Reading:
    systems: list[int] = field(default_factory=list)  # none in a wide table
    outputs: list[int] = field(default_factory=list)  # one in a long table; else one for each system or replication
    cases: list[int] = field(default_factory=list)
    replication: int | None = None
    time: int | None = None
    labels: list[int] = field(default_factory=list)  # row numbers and the like
    spelt_out: bool = False  # whether a system's name says which factor it is a level of
    is_a_tools: bool = False  # whether its signature settles the roles
    is_in_rows: bool = False  # whether each row is a system
    pattern: str | None = None  # of the outputs' headings then
    ignored: list[int] = field(default_factory=list)
    seeds: list[int] = field(default_factory=list)
    parts: list[int] = field(default_factory=list)  # they tell apart the rows of one replication, at one time
    measure_names: list[int] = field(default_factory=list)  # those of them over which nothing may be reduced
    summaries: list[int] = field(default_factory=list)  # outputs that are left out if they summarise the others
    is_numbered: bool = False  # whether the heading of `replication` calls it that
    rests_on_a_heading: bool = False  # whether it would be in doubt, but for that heading
    doubts: dict[int, str] = field(default_factory=dict)  # by the column that casts each

    def groups(self, sheet: Sheet) -> Codes:
        """Each row's system."""
        return joint(*sheet.codes[:, self.systems].T) if self.systems else np.zeros(len(sheet), np.int64)

    def groups_by_case(self, sheet: Sheet) -> Codes:
        """Each row's system and case."""
        return joint(self.groups(sheet), *sheet.codes[:, self.cases].T) if self.cases else self.groups(sheet)

    def blocks(self, sheet: Sheet) -> Codes:
        """Each row's system, case and batch, within which the replications are numbered."""
        return sheet.by_batch(self.groups_by_case(sheet))

    def name(self, sheet: Sheet, row: int) -> str:
        if self.spelt_out:
            return ", ".join(f"{sheet.name(c)}={sheet.text(row, c)}" for c in self.systems)
        return ", ".join(sheet.text(row, c) for c in self.systems)

    def _numbers_left_out(self, sheet: Sheet) -> list[int]:
        """The columns that could have been further outputs."""
        numeric = np.flatnonzero((sheet.kind[sheet.codes] == NUMBER).any(axis=0)).tolist()
        return sorted(set(numeric) - {*self.systems, *self.outputs, *self.cases})

    def is_guessed(self, sheet: Sheet, given: Options) -> bool:
        """Whether a column has a role that neither the flags nor a tool gave it, and could have had another."""
        if SOURCE in given.system_columns and given.join is None:
            return True
        if self.is_a_tools:
            return False
        if self.rests_on_a_heading or (given.reduce and given.replication_column is None):
            return True
        picked = [name for name, _ in given.where]
        named = [*given.system_columns, *picked, *filter(None, [given.value_column, given.replication_column])]
        settled = {*sheet.columns_called(named), *sheet.measures, *self.cases, *self.ignored}
        left_out = set(self._numbers_left_out(sheet)) - settled
        are_named = set(self.systems) <= settled or bool(np.all(sheet.kind[sheet.codes[:, self.systems]] == TEXT))
        if self.is_in_rows:
            return given.value_column is None and not (given.layout and are_named and not left_out)
        if not self.systems:
            has_an_index = given.index or (sheet.names is not None and sheet.names[0] is None)
            index = range(max(sheet.labels, bool(has_an_index)))
            return given.layout is None or bool({*left_out, *self.labels} - {*settled, *index})
        if given.system_columns:
            return given.value_column is None and bool(left_out)
        return not (are_named and set(range(sheet.width)) - settled <= {self.systems[0], *self.outputs})

    def options(self, sheet: Sheet, given: Options) -> Options:
        """Those that give this reading. They say nothing of a column that casts doubt, which would end the doubt."""

        def names(columns: list[int]) -> tuple[str, ...]:
            return tuple(sheet.name(c) for c in columns if c not in self.doubts and sheet.name(c) != SOURCE)

        spelt = replace(given, system_columns=names(self.systems), header=given.header if sheet.names else False)
        spelt.join = False if SOURCE in given.system_columns else given.join
        if self.is_in_rows:
            return replace(spelt, layout="rows", value_column=self.pattern, ignore_columns=names(self.ignored))
        numbering = [] if self.replication is None else [self.replication]
        if self.systems:
            spelt.value_column = sheet.name(self.outputs[0])
        else:
            index = [0] if 0 in self.labels else []
            numbering = [c for c in numbering if c not in index or given.reduce]
            others = {*self._numbers_left_out(sheet), *self.labels} - {*index, *numbering, *range(sheet.labels)}
            spelt = replace(spelt, layout="wide", index=bool(index) or given.index)
            spelt.ignore_columns = names(sorted({*others, *self.ignored}))
        spelt.replication_column = next(iter(names(numbering)), given.replication_column)
        return spelt

    def sentence(self, sheet: Sheet, reduce: str | None) -> str:
        """What was taken for the systems, the replications and the output."""
        factors = [sheet.name(c) for c in self.systems]
        outputs = sheet.quoted(self.outputs)
        replication = "each row"
        if self.cases:
            replication = f"each case in {sheet.quoted(self.cases)}"
        elif reduce and self.replication is not None:
            replication = f"the {reduce} of the rows with one {sheet.name(self.replication)!r}"
        is_long = self.systems and not self.is_in_rows
        output = f"column {outputs} for the output" if is_long else "their numbers for one kind of output"
        if self.is_in_rows:
            system = "each row"
            replication = f"each of the columns {outputs}"
        elif not self.systems:
            system = f"each of the columns {outputs}"
        elif factors[0] == SOURCE:
            system = "each file or sheet (--join would make them batches of one table)"
        else:
            system = f"each {'combination' if factors[1:] else 'value'} of {quoted(factors)}"
        taken = f"{system} was taken for a system, {replication} for a replication, and {output}"
        return f"The reading is a guess: {taken}."


def several_measures(sheet: Sheet, columns: list[int]) -> str:
    """The cause of a refusal, for columns that name them."""
    first = Options(where=tuple((sheet.name(c), sheet.text(0, c)) for c in columns))
    return (
        f"column {sheet.name(columns[-1])!r} names several measures ({quoted(sheet.levels(columns[-1]))}); "
        f"pick one, as with {first.flags()}"
    )


@dataclass
class Known:
    """What a tool's format says."""

    factors: list[int]
    outputs: list[int]
    replications: list[int]  # the last names the run; the first that tells a system's runs apart is used
    time: int | None = None
