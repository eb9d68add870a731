"""Procedures with a promise that were made for thousands of systems."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rands_fast import _checks
from rands_fast.constants import large_k as constants
from rands_fast.constants.fabian import fabian_eta
from rands_fast.constants.means import rinott_h
from rands_fast.procedures.base import (
    GOOD,
    IID,
    INDEPENDENT,
    NORMAL,
    Facts,
    IndifferenceZone,
    Plan,
    Problem,
    Procedure,
    count,
    first_stage,
    limit_systems,
    option,
    optional_delta,
    require_budget,
    sidak,
)
from rands_fast.procedures.two_stage import ASSUMES

_NO_LIMIT = 2**62
_MOST_EACH = 20_000


_TRUST_IN_BIPASS = "Do not trust it on few systems whose variances differ widely: a noisy rival's luck drops the best."
_UNITS = "Its boundary adds 1 to n/S², so its cost depends on the unit of the output."


def _limit(most_each: int) -> str | None:
    return None if most_each == _NO_LIMIT else f"most_each = {most_each:,} observations of one system"


def _most_each() -> Any:
    text = (
        f"Truncate a run at so many observations of one system; default {_MOST_EACH:,} where nothing else would end it."
    )
    return option(None, count(2), text)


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
    _facts = Facts("Large k", "proven", (NORMAL, IID), "Zhong and Hong (2022)")

    n0: int = first_stage()
    group_size: int = option(2, count(2, 1000), "Systems in each group.")

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import knockout as kernel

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


@dataclass(frozen=True, kw_only=True, repr=False)
class GSP(IndifferenceZone):
    """The good selection procedure: rounds of batches with screening, then Rinott's sizes, each with half of α.

    System i's batches are ⌈β S_i / mean S⌉, with β the `batch_size`. Its promise is a good selection, at any means.
    Ni, Ciocan, Henderson and Hunter (2017).
    """

    name = "gsp"
    _facts = Facts("Large k", "proven", ASSUMES, "Ni et al. (2017)", GOOD, "pgs")

    n0: int = first_stage(50)
    batch_size: int = option(100, count(1, 10**6), "Observations in a batch; for GSP, on average over the systems.")
    rounds: int = option(10, count(1, 10_000), "GSP's most rounds of screening after the first stage.")

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import gsp as kernel

        k, n0, half = problem.k, self.n0, self.alpha / 2
        width, h = constants.gsp_eta(sidak(half, k), n0) * math.sqrt(n0 - 1), rinott_h(k, half, n0)
        sizes = n0, self.rounds, self.batch_size, width, (h / self.delta) ** 2
        return Plan(kernel.advance, lambda: kernel.init(k, *sizes), first=k * n0, singly=k * (n0 + 10 * self.rounds))


@dataclass(frozen=True, kw_only=True, repr=False)
class UVP(IndifferenceZone):
    """Sample the survivor with the least n_i/S_i; i leaves when X̄_l - X̄_i > max(0, a (S²_i/n_i + S²_l/n_l) - δ/2).

    It saves observations where variances differ. S² comes from the first stage. Hong (2006).
    """

    name = "uvp"
    _facts = Facts("Sequential", "proven", ASSUMES, "Hong (2006)")

    n0: int = first_stage()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import uvp as kernel

        k, a = problem.k, constants.uvp_a_delta(sidak(self.alpha, problem.k), self.n0) / self.delta
        return Plan(kernel.advance, lambda: kernel.init(k, self.n0, a, self.delta / 2), first=k * self.n0)


@dataclass(frozen=True, kw_only=True, repr=False)
class IZFree(Procedure):
    """With t = n/S²_il, updated, i leaves when t (X̄_l - X̄_i) >= g(t) = √((c + ln(t + 1))(t + 1)).

    Here c = -2 ln(2α/(k - 1)).
    It needs no δ. With one, it stops once δt >= g(t) for all surviving pairs. S²_il is S²_i + S²_l; with `paired` it is
    the variance of the differences, as in the paper, which covers common random numbers and costs time k² a stage.
    The boundary depends on the unit of the output. Fan, Hong and Nelson (2016).
    """

    name = "iz-free"
    _facts = Facts(
        "Sequential",
        "asymptotic",
        (IID, INDEPENDENT),
        "Fan et al. (2016)",
        "selects the best system with probability at least {pcs}, however small its lead",
    )

    delta: float | None = option(None, _checks.positive, "Stop once all survivors are known to within this.")
    n0: int = first_stage()
    paired: bool = option(False, _checks.flag, "IZFree: use the variances of paired differences (true or false).")
    most_each: int | None = _most_each()

    def __post_init__(self) -> None:
        super().__post_init__()
        facts = replace(self._facts, assumes=(IID,)) if self.paired else self._facts
        object.__setattr__(self, "_facts", replace(facts, promise=Facts.promise) if self.delta else facts)

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import iz_free as kernel

        k, memory = problem.k, 8 * problem.k**2 * self.paired
        if self.paired:
            limit_systems(self, k, 5_000, memory)
        c, most = -2 * math.log(2 * self.alpha / (k - 1)), self.most_each or (_NO_LIMIT if self.delta else _MOST_EACH)
        sizes = self.n0, c, self.delta or 0.0, max(most, self.n0), self.paired
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, *sizes),
            first=k * self.n0,
            memory=memory,
            limit=_limit(most),
            notes=(_UNITS,),
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class BiPASS(Procedure):
    """With t = n/S²_i from the first stage, i leaves when t (μ̂ - X̄_i) >= g(t), where μ̂ is the survivors' average.

    It keeps a subset, and ends at `budget` or at `subset_size`. g is IZFree's, with a constant c that does not grow
    with k: 8.6 at α = 0.05 and n0 = 10 as published, and as cautious elsewhere. A run is correct if a best system is
    kept. Pei, Nelson and Hunter (2022).
    """

    name = "bi-pass"
    _facts = Facts(
        "Large k",
        "empirical",
        (NORMAL, IID, INDEPENDENT),
        "Pei et al. (2022)",
        "aims to keep each best system with probability at least {pcs}",
    )

    budget: int | None = option(None, count(2), "Observations to spend in all.")
    subset_size: int = option(1, count(1, _checks.MOST_SYSTEMS), "BiPASS: stop once no more than so many survive.")
    n0: int = first_stage(10)
    batch_size: int = option(10, count(1, 10**6), "Observations in a batch.")
    c: float | None = option(None, _checks.positive, "BiPASS's constant; by default from alpha and n0.")
    delta: float | None = optional_delta()
    most_each: int | None = _most_each()

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import bipass as kernel

        k, c = problem.k, self.c or constants.bipass_c(self.alpha, self.n0)
        if self.budget:
            require_budget(self.budget, k * self.n0, f"{self.n0} of each of {k} systems")
        ends = self.budget or _NO_LIMIT, self.subset_size, self.most_each or (_NO_LIMIT if self.budget else _MOST_EACH)
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, self.n0, c, self.batch_size, *ends),
            k * self.n0,
            subset=True,
            limit=_limit(ends[2]),
            notes=(_UNITS, _TRUST_IN_BIPASS),
        )
