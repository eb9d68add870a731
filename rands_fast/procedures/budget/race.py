"""Race: F-race of Birattari et al. (2002), and the t-race of tuning tools."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rands_fast.procedures.base import kernel_of
from rands_fast.procedures.budget.shared import Budgeted, budget_of
from rands_fast.procedures.facts import Facts, Promise, Terms
from rands_fast.procedures.options import count, error_rate, first_stage, option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

MOST_HELD = 10**7
"""Observations of survivors that a run can hold at once."""
_BYTES_EACH = 12
_TABULATED = 2048  # degrees of freedom, from which a series gives t's quantile to 10⁻⁸
_EXACT_BELOW = 50  # differences, for the signed-rank test
_BY_RANKS = "It goes by ranks within each replication, so it may prefer a system that often wins to a better mean."
_NOTHING = Promise(None, "drop", "systems by repeated tests and promises no probability of correct selection")


def _least_signed_ranks(alpha: float) -> Array:
    """For each number of differences, the least size of their sum of signed ranks that a two-sided test rejects."""
    least = np.full(_EXACT_BELOW, np.inf)
    chances = np.ones(1)  # of each sum of the negative ones' ranks
    for n in range(1, _EXACT_BELOW):
        chances = (np.r_[chances, np.zeros(n)] + np.r_[np.zeros(n), chances]) / 2
        if rejected := np.count_nonzero(2 * np.cumsum(chances) < alpha):
            least[n] = n * (n + 1) / 2 - 2 * (rejected - 1)
    return least


@functools.lru_cache(maxsize=16)
def _critical(alpha: float, k: int, by_ranks: bool) -> dict[str, Any]:
    from scipy import special

    tail = alpha / 2 if by_ranks else alpha
    return {
        "normal": float(-special.ndtri(tail)),
        "student": np.r_[np.inf, -special.stdtrit(np.arange(1, _TABULATED), tail)],
        "chi_square": np.r_[np.inf, special.chdtri(np.arange(1, k if by_ranks else 1), alpha)],
        "signed_rank": _least_signed_ranks(alpha),
    }


def _test(name: str, value: Any) -> str:
    return checks.choice(name, value, ("t", "friedman"))


@dataclass(frozen=True, kw_only=True, repr=False)
class Race(Budgeted):
    """Racing as tuning tools do it: all survivors get each replication, and from the n0th on a test follows each.

    With `test` "t", a system leaves when a one-sided paired t-test at level `alpha` puts it below the best mean. With
    "friedman", the m survivors are ranked within each of the n replications, R_i are the sums of ranks and A is the
    sum of their squares. If Friedman's test rejects, i leaves when R_i is more than t √(2(nA - ΣR²)/ν) behind the best,
    where t is the two-sided quantile with ν = (n - 1)(m - 1) degrees of freedom. The last two get Wilcoxon's
    signed-rank test.

    It ends with one survivor, or when the budget does not cover another replication of them all. Nothing allows for the
    many tests, so `alpha` is no bound on its errors. A run is truncated at `most_each`, or if the survivors would have
    over ten million observations in all. Birattari, Stützle, Paquete and Varrentrapp (2002).
    """

    name = "race"
    facts = Facts("empirical", (), "Birattari et al. (2002)", _NOTHING)

    alpha: float = option(0.05, error_rate, "The level of each test.")
    test: str = option("t", _test, "t, or friedman to go by ranks.")
    n0: int = first_stage(5)
    most_each: int = option(20_000, count(2, 10**6), "Truncate a run at so many observations of one system.")

    def _terms(self) -> Terms:
        return replace(super()._terms(), needs_budget=False)

    def _plan(self, problem: Problem) -> Plan:
        k, n0 = problem.k, self.n0
        if k * n0 > MOST_HELD:
            raise InputError(f"k times n0 must be at most {MOST_HELD:,} for Race, which holds them all; got {k * n0:,}")
        most_each = checks.whole(f"most_each, with n0 = {n0},", self.most_each, n0, 10**6)
        budget = self._total(k, n0) if budget_of(self, k) else checks.MOST_OBSERVATIONS
        room = min(budget, k * most_each, MOST_HELD)
        by_ranks = self.test == "friedman"
        critical = _critical(self.alpha, k, by_ranks)
        kernel = kernel_of(self)
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, by_ranks, n0, budget, most_each, room, critical),
            first=k * n0,
            memory=_BYTES_EACH * room,
            limit=f"most_each = {most_each:,} observations of one system, or {MOST_HELD:,} of all survivors",
            notes=(_BY_RANKS,) if by_ranks else (),
        )
