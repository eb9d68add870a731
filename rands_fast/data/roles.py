"""The role of each column: naming systems, replications or time steps, or holding output."""

from dataclasses import dataclass, field

import numpy as np

from rands_fast.data.sheet import Codes, Sheet, joint


@dataclass
class Roles:
    systems: list[int] = field(default_factory=list)  # none in a wide table
    outputs: list[int] = field(default_factory=list)  # a long table has one, and a wide one has one for each system
    cases: list[int] = field(default_factory=list)
    replication: int | None = None
    time: int | None = None
    labels: list[int] = field(default_factory=list)  # row numbers and the like
    spelt_out: bool = False  # whether a system's name says which factor it is a level of
    are_a_tools: bool = False  # whether its format settles them

    def groups(self, sheet: Sheet) -> Codes:
        """Each row's system."""
        return joint(*sheet.codes[:, self.systems].T) if self.systems else np.zeros(len(sheet), np.int64)

    def groups_by_case(self, sheet: Sheet) -> Codes:
        """Each row's system and case, within which the replications are numbered."""
        return joint(self.groups(sheet), *sheet.codes[:, self.cases].T) if self.cases else self.groups(sheet)

    def name(self, sheet: Sheet, row: int) -> str:
        if self.spelt_out:
            return ", ".join(f"{sheet.name(c)}={sheet.text(row, c)}" for c in self.systems)
        return sheet.text(row, self.systems[0])


@dataclass
class Known:
    """What a tool's format says."""

    factors: list[int]
    outputs: list[int]
    replications: list[int]  # the last names the run; the first that tells a system's runs apart is used
    time: int | None = None
