"""What the procedures of this family share."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rands_fast.procedures.base import Procedure, kernel_of
from rands_fast.procedures.options import REQUIRED, count, option, optional_delta
from rands_fast.procedures.plan import Plan, Problem, require_budget


@dataclass(frozen=True, kw_only=True, repr=False)
class Budgeted(Procedure):
    budget: int = option(REQUIRED, count(2), "Observations to spend in all.")
    delta: float | None = optional_delta()

    def _require(self, k: int, each: int) -> None:
        require_budget(self.budget, k * each, f"{each} of each of {k} systems")


def rounds_plan(procedure: Budgeted, problem: Problem, shares: list[Fraction], in_pairs: bool) -> Plan:
    k = problem.k
    left = [-(-k // 2**r) for r in range(len(shares))]
    each = [share / (n - n % 2 * in_pairs) for share, n in zip(shares, left, strict=True)]
    require_budget(procedure.budget, math.ceil(1 / min(each)), "one observation of each contestant in every round")
    kernel = kernel_of(procedure)

    sizes = np.array([math.floor(procedure.budget * part) for part in each])
    return Plan(
        kernel.advance,
        lambda: kernel.init(k, sizes, in_pairs, problem.shared),
        first=int(sizes[0]) * (k - k % 2 * in_pairs),
        singly=0,
    )
