"""GSP: Ni et al. (2017)."""

import math
from dataclasses import dataclass

from rands_fast.constants import large_k as constants
from rands_fast.constants.means import rinott_h, sidak
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    GOOD,
    INDEPENDENT_NORMAL,
    Facts,
)
from rands_fast.procedures.options import count, first_stage, option
from rands_fast.procedures.plan import Plan, Problem


@dataclass(frozen=True, kw_only=True, repr=False)
class GSP(IndifferenceZone):
    """The good selection procedure: rounds of batches with screening, then Rinott's sizes, each with half of α.

    System i's batches are ⌈β S_i / mean S⌉, with β the `batch_size`. Its promise is a good selection, at any means.
    Ni, Ciocan, Henderson and Hunter (2017).
    In round r, i leaves if τ_il(r)(X̄_i - X̄_l) < -η √((n0 - 1) τ_il(last round)), with τ_il = 1/(S²_i/n_i + S²_l/n_l).
    """

    name = "gsp"
    facts = Facts("proven", INDEPENDENT_NORMAL, "Ni et al. (2017)", GOOD)

    n0: int = first_stage(50)
    batch_size: int = option(100, count(1, 10**6), "Observations in a batch, on average over the systems.")
    rounds: int = option(10, count(1, 10_000), "The most rounds of screening after the first stage.")

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures.large_k import gsp as kernel

        k, n0, half = problem.k, self.n0, self.alpha / 2
        width, h = constants.gsp_eta(sidak(half, k), n0) * math.sqrt(n0 - 1), rinott_h(k, half, n0)
        sizes = n0, self.rounds, self.batch_size, width, (h / self.delta) ** 2
        return Plan(kernel.advance, lambda: kernel.init(k, *sizes), first=k * n0, singly=k * (n0 + 10 * self.rounds))
