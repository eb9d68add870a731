"""AK+: Andradóttir and Kim (2010)."""

from dataclasses import dataclass, field

from rands_fast.procedures.base import IndifferenceZone, kernel_of
from rands_fast.procedures.constrained.feasibility import h_squared
from rands_fast.procedures.facts import IID, NORMAL, Facts
from rands_fast.procedures.options import NEEDED_CONSTRAINTS, Texts, first_stage
from rands_fast.procedures.plan import Plan, Problem, limit_systems

MOST_SYSTEMS = 20_000


@dataclass(frozen=True, kw_only=True, repr=False)
class AKPlus(IndifferenceZone):
    """Check s constraints as `Feasibility` does, and compare as KN does, at once and with β = α/(k - 1 + s).

    Each stage samples every survivor. When i falls behind l, it leaves as soon as l has been found feasible, and that
    pair is not compared again. It ends with one feasible survivor, or none. After Andradóttir and Kim (2010).

    >>> procedure = rf.AKPlus(delta=0.3, constraints=["y <= 0 +- 0.3"])
    >>> rf.simulate(procedure, rf.Difficult(k=5, delta=0.3), macroreps=10_000, seed=1).pcs.low > 0.95
    True
    """

    name = "ak-plus"
    facts = Facts("empirical", (NORMAL, IID), "Andradóttir and Kim (2010)")

    constraints: Texts = field(metadata=NEEDED_CONSTRAINTS)
    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        k = problem.k
        s = len(self.constraints)
        kernel = kernel_of(self)
        h2 = h_squared(self.alpha / (k - 1 + s), self.n0)
        memory = 8.0 * k * (k + self.n0)
        limit_systems(self, k, MOST_SYSTEMS, memory)
        return Plan(kernel.advance, lambda: kernel.init(k, s, self.n0, h2, self.delta), k * self.n0, memory)
