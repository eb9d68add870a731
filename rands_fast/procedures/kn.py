"""Fully sequential procedures that estimate the variance of each pair's difference."""

import math
from dataclasses import dataclass

from rands_fast._checks import InputError
from rands_fast.constants.fabian import fabian_eta
from rands_fast.procedures.base import (
    IID,
    INDEPENDENT,
    MOST_N0,
    NORMAL,
    Facts,
    IndifferenceZone,
    Leap,
    Plan,
    Problem,
    Procedure,
    count,
    first_stage,
    limit_systems,
    option,
    sidak,
)

MOST_SYSTEMS = 100_000


def table_memory(procedure: Procedure, k: int, samples: int) -> float:
    memory = 1.0 * k * k + 20.0 * k * samples
    limit_systems(procedure, k, MOST_SYSTEMS, memory)
    return memory


@dataclass(frozen=True, kw_only=True, repr=False)
class KN(IndifferenceZone):
    """i leaves when S_l - S_i > max(0, η (n0 - 1) S²_il / δ - λr), with λ = δ / (2b).

    S²_il is the variance of the first n0 paired differences, so common random numbers are valid. η makes Fabian's
    bound equal α / (k - 1). Kim and Nelson (2001); section 4 of Kim and Nelson (2006).

    >>> model = rf.Normal([0.3, 0.0, 0.0])
    >>> rf.simulate(rf.KN(delta=0.3), model, macroreps=20_000, seed=1).pcs.low > 0.95
    True
    """

    name = "kn"
    _facts = Facts("Sequential", "proven", (NORMAL, IID), "Kim and Nelson (2001)")

    n0: int = first_stage()
    b: int = option(1, count(1, 100), "Fabian's b: the region closes with slope delta/(2b).")

    def _region(self, k: int) -> tuple[float, float]:
        """a_il / S²_il, and λ."""
        return fabian_eta(self.alpha / (k - 1), self.n0, self.b) * (self.n0 - 1) / self.delta, self.delta / (2 * self.b)

    def _plan(self, problem: Problem) -> Plan:
        k, n0 = problem.k, self.n0
        memory, region = table_memory(self, k, n0), self._region(k)
        from rands_kernels.procedures import kn

        long = problem.variances is not None and problem.variances.mean() >= 100 * self.delta * self.delta
        start = max(n0, 16 if long else 128)  # early in a short race, all pairs are near
        leap = Leap(kn.mark, lambda state: state.pairs.race, max(4_500, 20 * k, 10 * n0), start)
        return Plan(kn.advance, lambda: kn.init(k, n0, *region), first=k * n0, memory=memory, leap=leap)


@dataclass(frozen=True, kw_only=True, repr=False)
class KNPlusPlus(IndifferenceZone):
    """KN on the raw output of one long run of each system, with variances from non-overlapping batch means.

    The variances are updated at stages n0, 2 n0, 4 n0, ... Between updates the batch size doubles twice, then the
    number of batches doubles once (up to 256), and so on. Valid as δ → 0. Section 4 of Kim and Nelson (2006).
    """

    name = "kn-plus-plus"
    _facts = Facts("Steady state", "asymptotic", (INDEPENDENT,), "Kim and Nelson (2006)")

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
        from rands_kernels.procedures import kn_plus_plus as kernel

        two_beta = 2 * sidak(self.alpha, k)
        return Plan(kernel.advance, lambda: kernel.init(k, n0, size, two_beta, self.delta), first=k * n0, memory=memory)
