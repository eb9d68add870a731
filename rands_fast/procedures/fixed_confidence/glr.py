"""The generalised likelihood ratio: Garivier and Kaufmann (2016); Kaufmann and Koolen (2021)."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rands_fast.procedures.base import Procedure, failure_of, identity_of, kernel_of, terms_of
from rands_fast.procedures.facts import AT_ANY_MEANS, GOOD, KNOWN_NORMAL, Facts, Terms
from rands_fast.procedures.fixed_confidence.samplers import plan_for, sampler_from
from rands_fast.procedures.fixed_confidence.shared import ByEvidence, delta_or_zero
from rands_fast.procedures.options import option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support import checks
from rands_fast.user_code import functions
from rands_fast.user_code.digests import Compiled
from rands_fast.user_code.travel import CarriesCode

THRESHOLDS = ("mixture", "kaufmann-koolen", "garivier-kaufmann", "heuristic")
_ARGUMENTS = ("t", "n_leader", "n_rival", "k", "alpha")


def _threshold(name: str, value: Any) -> Any:
    return functions.function(name, value) if callable(value) else checks.choice(name, value, THRESHOLDS)


def _kaufmann_koolen(x: float) -> float:
    """Their C(x)."""
    from scipy import optimize, special

    def bound(lam: float) -> float:
        g = 2 * lam - 2 * lam * math.log(4 * lam) + math.log(special.zeta(2 * lam)) - math.log1p(-lam) / 2
        return (g + x) / lam

    return float(optimize.minimize_scalar(bound, bounds=(0.5, 1), options={"xatol": 1e-10}).fun)


def constant_of(threshold: Any, k: int, alpha: float) -> float:
    """The part that depends only on k and α."""
    of_all = math.log((k - 1) / alpha)
    if threshold == "kaufmann-koolen":
        return 2 * _kaufmann_koolen(of_all / 2)
    return {"mixture": of_all, "garivier-kaufmann": of_all + math.log(2)}.get(threshold, -math.log(alpha))


class _AroundOwnRule:
    """A state that is completed by `attach`, as the rule's is."""

    def __init__(self, rule: Any, complete: Callable[..., Any]) -> None:
        self.rule = rule
        self._complete = complete

    def attach(self, run: Any, stop: Any, *_: Any) -> None:
        self.rule.attach(run, stop)
        self._struct = self._complete(self.rule, self.rule.sim.means, self.rule.sim.variances)
        self.address: int = self._struct.address

    def draw_from(self, drive: Any, correlation: float) -> None:
        """The stop sees every observation, so there are no sums to draw."""


class _AroundRule:
    """It keeps the rule's state alive, of which the stop has only the address."""

    def __init__(self, rule: Any, complete: Callable[..., Any]) -> None:
        self.rule = rule
        self._struct = complete(rule, rule.steps.mean, rule.steps.scatter)
        self.address: int = self._struct.address


@dataclass(frozen=True, kw_only=True, repr=False)
class GLR(CarriesCode, ByEvidence):
    """Sample by any stepwise rule, and stop once the evidence against every rival is above a threshold.

    The evidence is Z_i = (X̄_b - X̄_i + δ)²/(2(v_b + v_i)), with v_i = σ²_i/n_i, or its like for 0/1 output. It needs
    no indifference zone: with δ = 0 it promises the very best, and never ends if two tie for that.

    ``"mixture"``, the default, and ``"kaufmann-koolen"`` are proven for normal output with known variances.
    ``"garivier-kaufmann"`` is proven for 0/1 output, and is the default there; with a δ, ``"mixture"`` is both.
    ``"heuristic"`` has no proof, and nor has your own ``threshold(t, n_leader, n_rival, k, alpha)``.

    >>> result = rf.simulate(rf.GLR(sampler=rf.EBTC()), rf.Normal([1, 0.5, 0]), macroreps=1000, seed=1)
    >>> result.pcs.value > 0.95, result.guarantee
    (True, 'proven')
    """

    name = "glr"
    facts = Facts("proven", KNOWN_NORMAL, "Garivier and Kaufmann (2016); Kaufmann and Koolen (2021)", AT_ANY_MEANS)

    sampler: Procedure | str = option("ebtc", sampler_from, "The sampling rule: a name, or FILE.py:NAME.")
    delta: float = delta_or_zero()
    threshold: str | Callable[..., float] | None = option(
        None, _threshold, "mixture, kaufmann-koolen, garivier-kaufmann or heuristic; by default one that is proven."
    )

    @property
    def _rule(self) -> Procedure:
        assert isinstance(self.sampler, Procedure)
        return self.sampler

    def _threshold_for(self, is_binary: bool) -> Any:
        return self.threshold or ("garivier-kaufmann" if is_binary and not self.delta else "mixture")

    def _guarantee_for(self, is_binary: bool) -> str:
        if is_binary:
            is_proven = self._threshold_for(True) == ("mixture" if self.delta else "garivier-kaufmann")
        else:
            is_proven = self._knows_variances and self._threshold_for(False) in ("mixture", "kaufmann-koolen")
        return "proven" if is_proven else "empirical"

    def _own_facts(self) -> Facts:
        guarantee = self._guarantee_for(self.output == "bernoulli")
        return dataclasses.replace(
            super()._own_facts(), guarantee=guarantee, promise=GOOD if self.delta else AT_ANY_MEANS
        )

    def _terms(self) -> Terms:
        terms = super()._terms()
        given = terms_of(self._rule).variances if terms.variances is None else terms.variances
        return dataclasses.replace(terms, variances=given)

    def _new_threshold(self, problem: Problem) -> Any:
        from rands_kernels.procedures.fixed_confidence import thresholds

        chosen = self._threshold_for(self._is_binary(problem))
        if callable(chosen):
            own = functions.kernel(chosen, thresholds.SIGNATURE, _ARGUMENTS, thresholds.build)
            return thresholds.Threshold(kind=thresholds.OWN, alpha=self.alpha, own=own.address)
        return thresholds.Threshold(kind=THRESHOLDS.index(chosen), constant=constant_of(chosen, problem.k, self.alpha))

    def _plan(self, problem: Problem) -> Plan:
        from rands_kernels.frames.stepwise import new_steps

        kernel = kernel_of(self)
        n0 = self._first_stage()
        settings = {"delta": self.delta, "is_binary": self._uses_kl(problem), "source": self._source(problem), "n0": n0}
        rule = plan_for(self._rule, self, n0, problem)

        def complete(of_rule: Any, mean: Any, spread: Any) -> Any:
            if rule.calls_back:
                own = {"steps": new_steps(1, 1), "calls_back": True, "intercept": kernel.intercept.address}
            else:
                own = {"steps": of_rule.steps}
            threshold = self._new_threshold(problem)
            return kernel.init(
                problem.k, rule.kernel.address, of_rule.address, mean, spread, threshold=threshold, **settings, **own
            )

        around = _AroundOwnRule if rule.calls_back else _AroundRule
        plan = Plan(
            kernel.advance,
            lambda: around(rule.new_state(), complete),
            rule.first,
            cap=self._cap(problem),
            calls_back=rule.calls_back,
            guarantee=self._guarantee_for(self._is_binary(problem)),
            records=rule.records,
            also_needs=rule.kernel,
        )
        return self._for_its_output(plan, problem)

    def _failure(self, run: Any, state: Any) -> str:
        from rands_kernels.procedures.fixed_confidence.thresholds import BAD_THRESHOLD

        if run.fault == BAD_THRESHOLD:
            return f"{functions.where(self.threshold)} gave NaN or raised an exception, at t = {run.spent:,}"
        return failure_of(self._rule, run, state.rule)

    def _identity(self) -> Any:
        return self.to_dict(), identity_of(self._rule), callable(self.threshold) and Compiled(self.threshold)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"sampler": self._rule.to_dict()}
