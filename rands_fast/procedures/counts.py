"""Procedures that count wins or successes."""

import math
from dataclasses import dataclass, replace

from rands_fast import _checks
from rands_fast.constants import counts
from rands_fast.procedures.base import (
    BINARY,
    IID,
    INDEPENDENT,
    REQUIRED,
    Facts,
    Plan,
    Problem,
    Procedure,
    count,
    option,
    optional_delta,
)
from rands_fast.procedures.single_stage import fixed_plan

_LIKELIEST = (
    "selects the likeliest winner with probability at least {pcs} if it is {theta} times as likely as any other"
)
_BERNOULLI = (BINARY, IID, INDEPENDENT)
_NEVER = 2**53


@dataclass(frozen=True, kw_only=True, repr=False)
class _Ratio(Procedure):
    theta: float = option(REQUIRED, counts.ratio, "The least ratio worth detecting.")
    delta: float | None = optional_delta()

    def _walk(self, k: int, wins: bool, last_stage: int | None) -> Plan:
        from rands_kernels.procedures import odds

        log_theta, bound = math.log(self.theta), counts.stopping_odds(self.alpha)
        # Successes as rare as one in a thousand still settle long before this.
        cap = k * (last_stage or max(k, 1000) * 200 * (1 + math.log(k / self.alpha) / log_theta) ** 2)
        return Plan(odds.advance, lambda: odds.init(k, wins, log_theta, bound, last_stage or _NEVER), first=k, cap=cap)


@dataclass(frozen=True, kw_only=True, repr=False)
class BEM(_Ratio):
    """The system that wins most of n trials, where a trial is one observation of each. REP counts kn.

    Bechhofer, Elmaghraby and Morse (1959).
    """

    name = "bem"
    _facts = Facts("Most likely best", "proven", (IID,), "Bechhofer et al. (1959)", _LIKELIEST)
    _likeliest = True

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import odds

        k, n = problem.k, counts.bem_size(problem.k, self.alpha, self.theta)
        return Plan(odds.advance, lambda: odds.init(k, True, 0.0, 0.0, n), first=k * n)


@dataclass(frozen=True, kw_only=True, repr=False)
class BechhoferGoldsman(_Ratio):
    """Trials until Σ θ^-(y_leader - y_i) <= α/(1 - α), or the leader cannot be caught, or a truncation point.

    The truncation point is the least that keeps 1 - α. Where the exact search for it is too large, the rule runs
    untruncated, which also keeps 1 - α, and the result says so. Bechhofer and Goldsman (1986).
    """

    name = "bechhofer-goldsman"
    _facts = Facts("Most likely best", "proven", (IID,), "Bechhofer and Goldsman (1986)", _LIKELIEST)
    _likeliest = True

    def _plan(self, problem: Problem) -> Plan:
        last = counts.truncation_point(problem.k, self.alpha, self.theta)
        note = f"At most {last:,} trials." if last else "No truncation point was found, so the rule runs untruncated."
        return replace(self._walk(problem.k, True, last), notes=(note,))


@dataclass(frozen=True, kw_only=True, repr=False)
class AVC(_Ratio):
    """The system that wins most of all n^k vectors of one observation from each. By default n is BEM's.

    Miller, Nelson and Reilly (1998), who show that it does at least as well as BEM in large samples.
    """

    name = "avc"
    _facts = Facts("Most likely best", "asymptotic", (IID, INDEPENDENT), "Miller et al. (1998)", _LIKELIEST)
    _likeliest = True

    n: int | None = option(None, count(1, counts.MOST_TRIALS), "Observations of each system.")

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.procedures import avc

        k, n = problem.k, self.n or counts.bem_size(problem.k, self.alpha, self.theta)
        return Plan(avc.advance, lambda: avc.init(k, n), first=k * n, memory=8 * k * n)


@dataclass(frozen=True, kw_only=True, repr=False)
class BernoulliWalk(_Ratio):
    """Sample all systems until Σ θ^-(y_leader - y_i) <= α/(1 - α) on their counts of successes.

    At k = 2 this is the random walk of section 7.3 of Kim and Nelson (2006).
    """

    name = "bernoulli-walk"
    _facts = Facts(
        "Bernoulli",
        "proven",
        _BERNOULLI,
        "Kim and Nelson (2006)",
        "selects the best system with probability at least {pcs} if its odds are {theta} times any other's",
    )

    def _plan(self, problem: Problem) -> Plan:
        return self._walk(problem.k, False, None)


@dataclass(frozen=True, kw_only=True, repr=False)
class BernoulliDifference(Procedure):
    """One stage, of the least size whose exact PCS reaches 1 - α at every pair of probabilities δ apart."""

    name = "bernoulli-difference"
    _facts = Facts("Bernoulli", "proven", _BERNOULLI, "Kim and Nelson (2006)")

    delta: float = option(REQUIRED, _checks.probability, "Indifference zone: the least difference worth detecting.")

    def _plan(self, problem: Problem) -> Plan:
        return fixed_plan(problem.k, counts.difference_size(problem.k, self.alpha, self.delta))


@dataclass(frozen=True, kw_only=True, repr=False)
class BernoulliRelativeRisk(_Ratio):
    """One stage, of the least size whose exact PCS reaches 1 - α at every ratio θ with the best at `floor` or above.

    When smaller is better, a success is a 0.
    """

    name = "bernoulli-relative-risk"
    _facts = Facts(
        "Bernoulli",
        "proven",
        _BERNOULLI,
        "Kim and Nelson (2006)",
        "selects the best system with probability at least {pcs} if its probability of success is at least {floor} "
        "and {theta} times any other's",
    )

    floor: float = option(REQUIRED, _checks.probability, "A lower limit on the best system's probability of success.")

    def _plan(self, problem: Problem) -> Plan:
        return fixed_plan(problem.k, counts.relative_risk_size(problem.k, self.alpha, self.theta, self.floor))
