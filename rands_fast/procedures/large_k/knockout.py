"""Knockout: Zhong and Hong (2022)."""

from dataclasses import dataclass

import numpy as np

from rands_fast.constants.fabian import fabian_eta
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import IID, INDEPENDENT, NORMAL, Facts
from rands_fast.procedures.options import count, first_stage, option
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class Knockout(IndifferenceZone):
    """In round r each group runs KN on new observations at level α/2^r, and its winner goes on.

    Groups are drawn by lot, and one left over has a bye. The total of observations grows as k, not as
    k ln k. Where systems share random numbers, a group plays on the same replications. Zhong and Hong (2022).

    >>> model = rf.Normal(rf.configs.means("sc", k=100, delta=0.3))
    >>> rf.simulate(rf.Knockout(delta=0.3), model, macroreps=2_000, seed=1).pcs.high > 0.95
    True
    """

    name = "knockout"
    facts = Facts("proven", (NORMAL, IID), "Zhong and Hong (2022)")

    n0: int = first_stage()
    group_size: int = option(2, count(2, 1000), "Systems in each group.")

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.large_k import knockout as kernel

        k, n0, size = problem.k, self.n0, min(self.group_size, problem.k)
        scales, left = list[list[float]](), k
        while left > 1:
            level = self.alpha / 2 ** (len(scales) + 1)
            scales.append([fabian_eta(level / (m - 1), n0, 1) / self.delta for m in (size, max(left % size, 2))])
            left = -(-left // size)
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, n0, size, np.array(scales), self.delta / 2, problem.shared),
            first=n0 * (k - (k % size == 1)),
            also_assumes=() if problem.shared else (INDEPENDENT,),
            memory=8 * k * (n0 + size),
        )
