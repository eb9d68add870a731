"""CleanUp: Boesel et al. (2003)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.constants.means import rinott_h, sidak
from rands_fast.procedures.facts import (
    FIXED_COUNTS,
    INDEPENDENT_NORMAL,
    Facts,
)
from rands_fast.procedures.options import MOST_N0, option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.two_stage.nsgs import ScreenAndSelect
from rands_fast.support import checks


def _counts(name: str, value: Any) -> int | tuple[int, ...]:
    if np.ndim(value) == 0:
        return checks.whole(name, value, 2, MOST_N0)
    return tuple(checks.whole(name, n, 2, MOST_N0) for n in value)


@dataclass(frozen=True, kw_only=True, repr=False)
class CleanUp(ScreenAndSelect):
    """After a search that left n0[i] observations of system i: screen with unequal counts, then take Rinott's sizes.

    `n0` is one number, or one for each system. Boesel, Nelson and Kim (2003).
    The search must not have chosen those counts by looking at these observations: one that samples close rivals until
    they differ breaks the guarantee. After such a search, begin with fresh replications.
    i is kept unless X̄_i < X̄_l - √(t²_i S²_i/n_i + t²_l S²_l/n_l) for some l. Then N_i = ⌈h²S²_i/δ²⌉.
    """

    name = "clean-up"
    facts = Facts("proven", (*INDEPENDENT_NORMAL, FIXED_COUNTS), "Boesel et al. (2003)")

    n0: Any = option(20, _counts, "Observations of each system in the first stage.")

    def _plan(self, problem: Problem) -> Plan:
        k = problem.k
        n0 = checks.per_system("n0", self.n0, problem.k).astype(np.int64)
        return self._screening_plan(n0, rinott_h(2, sidak(self._selection_alpha, k), int(n0.min())), 0.0, k)
