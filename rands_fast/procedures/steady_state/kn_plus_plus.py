"""KNPlusPlus: Kim and Nelson (2006)."""

import math
from dataclasses import dataclass

from rands_fast.constants.means import sidak
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    INDEPENDENT,
    Facts,
)
from rands_fast.procedures.options import MOST_N0, count, first_stage, option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.sequential.kn import table_memory
from rands_fast.support.checks import InputError


@dataclass(frozen=True, kw_only=True, repr=False)
class KNPlusPlus(IndifferenceZone):
    """KN on the raw output of one long run of each system, with variances from non-overlapping batch means.

    The variances are updated at stages n0, 2 n0, 4 n0, ... Between updates the batch size doubles twice, then the
    number of batches doubles once (up to 256), and so on. Valid as δ → 0. Section 4 of Kim and Nelson (2006).
    """

    name = "kn-plus-plus"
    facts = Facts("asymptotic", (INDEPENDENT,), "Kim and Nelson (2006)")

    n0: int = first_stage(400)
    batch_size: int | None = option(
        None, count(1, MOST_N0), "First batch size, a divisor of n0; default the largest up to the root of n0."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.batch_size is not None and (self.n0 % self.batch_size or self.batch_size == self.n0):
            raise InputError(f"batch_size must divide n0 = {self.n0} into two or more batches; got {self.batch_size}")

    def _plan(self, problem: Problem) -> Plan:
        k, n0 = problem.k, self.n0
        size = self.batch_size or next(m for m in range(math.isqrt(n0), 0, -1) if n0 % m == 0)
        memory = table_memory(self, k, max(256, n0 // size))
        from rands_kernels.procedures.steady_state import kn_plus_plus as kernel

        two_beta = 2 * sidak(self.alpha, k)
        return Plan(kernel.advance, lambda: kernel.init(k, n0, size, two_beta, self.delta), first=k * n0, memory=memory)
