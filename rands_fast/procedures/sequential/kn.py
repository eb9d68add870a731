"""KN: Kim and Nelson (2001)."""

from dataclasses import dataclass

from rands_fast.constants.fabian import fabian_eta
from rands_fast.procedures.base import IndifferenceZone, Procedure
from rands_fast.procedures.facts import IID, NORMAL, Facts
from rands_fast.procedures.options import count, first_stage, option
from rands_fast.procedures.plan import Leap, Plan, Problem, limit_systems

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
    facts = Facts("proven", (NORMAL, IID), "Kim and Nelson (2001)")

    n0: int = first_stage()
    b: int = option(1, count(1, 100), "Fabian's b: the region closes with slope delta/(2b).")

    def _region(self, k: int) -> tuple[float, float]:
        """a_il / S²_il, and λ."""
        return fabian_eta(self.alpha / (k - 1), self.n0, self.b) * (self.n0 - 1) / self.delta, self.delta / (2 * self.b)

    def _plan(self, problem: Problem) -> Plan:
        k, n0 = problem.k, self.n0
        memory, region = table_memory(self, k, n0), self._region(k)
        from rands_kernels.procedures.sequential import kn

        long = problem.variances is not None and problem.variances.mean() >= 100 * self.delta * self.delta
        start = max(n0, 16 if long else 128)  # early in a short race, all pairs are near
        leap = Leap(kn.mark, lambda state: state.pairs.race, max(4_500, 20 * k, 10 * n0), start)
        return Plan(kn.advance, lambda: kn.init(k, n0, *region), first=k * n0, memory=memory, leap=leap)


def kn_region(procedure: KN, k: int) -> tuple[float, float]:
    return procedure._region(k)  # noqa: SLF001
