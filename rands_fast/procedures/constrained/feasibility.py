"""Feasibility: Andradóttir and Kim (2010); Batur and Kim (2010) for several constraints."""

from dataclasses import dataclass, field

from rands_fast import goals
from rands_fast.constants.fabian import fabian_eta
from rands_fast.procedures.base import Procedure, kernel_of
from rands_fast.procedures.facts import IID, KEEPS_FEASIBLE, NORMAL, Facts
from rands_fast.procedures.options import NEEDED_CONSTRAINTS, Texts, first_stage
from rands_fast.procedures.plan import Plan, Problem


def h_squared(beta: float, n0: int) -> float:
    return 2 * (n0 - 1) * max(fabian_eta(beta, n0, 1), 0.0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Feasibility(Procedure):
    """Find the set of feasible systems. Each is sampled until it has met all s constraints, or failed one.

    Y <= q with tolerance ε is met once Σ(Y - q) <= -R, and failed once that sum is at least R, where
    R = max(0, h²S²/(2ε) - εr/2), h² = (n0 - 1)((2β)^(-2/(n0-1)) - 1) and β = α/(ks). Andradóttir and Kim (2010).

    >>> check = rf.Feasibility(constraints=["y <= 0 +- 0.3"])
    >>> round(rf.simulate(check, rf.Difficult(k=5, delta=0.3), macroreps=1000, seed=1).subset_size.value)
    3
    """

    name = "feasibility"
    facts = Facts("proven", (NORMAL, IID), "Andradóttir and Kim (2010)", KEEPS_FEASIBLE, goals.FEASIBLE)

    constraints: Texts = field(metadata=NEEDED_CONSTRAINTS)
    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        k = problem.k
        s = len(self.constraints)
        kernel = kernel_of(self)
        h2 = h_squared(self.alpha / (k * s), self.n0)
        return Plan(kernel.advance, lambda: kernel.init(k, s, self.n0, h2), k * self.n0, takes_known_objective=True)
