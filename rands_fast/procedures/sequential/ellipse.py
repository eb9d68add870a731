"""Ellipse: Dieker and Kim (2012)."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rands_fast.constants import ellipse as equation
from rands_fast.procedures.base import IndifferenceZone
from rands_fast.procedures.facts import (
    KNOWN_NORMAL,
    Facts,
)
from rands_fast.procedures.options import known_variances, option
from rands_fast.procedures.plan import Leap, Plan, Problem, open_ended_cap
from rands_fast.procedures.sequential.ellipse_bounds import FEW, RULES, bounds, every_triplet, shortest_arc_in_use
from rands_fast.procedures.sequential.pairwise import pairwise_plan
from rands_fast.procedures.sequential.wang_kim import wang_kim_eta
from rands_fast.support import checks
from rands_fast.support.checks import InputError


@functools.lru_cache(maxsize=4)
def _tables(
    build: Callable[..., Any], procedure: "Ellipse", k: int, variances: bytes, ranks: bytes | None, *options: bool
) -> tuple[equation.Series, Any]:
    """Built when a kernel first needs them, and kept for the next run of the same problem."""
    known, order = np.frombuffer(variances), None if ranks is None else np.frombuffer(ranks, np.int64)
    if procedure.eta is None:
        series = equation.series(k, procedure.alpha)
        series = replace(series, coefficients=procedure.eta_scale * series.coefficients)
    else:
        series = equation.Fixed(procedure.eta_scale * procedure.eta)
    return series, build(known, order, procedure.rule, series, procedure.delta, *options)


def _eta_option(help: str) -> Any:
    return option(None, lambda name, value: checks.real(name, value, 1e-3, 1e3), help, added_later=True)


def triplet_eta(procedure: "Ellipse", k: int, variances: tuple[float, ...]) -> float:
    """For (σ²_b, σ²_i1, σ²_i2)."""
    return procedure.eta_scale * (procedure.eta or equation.eta(k, procedure.alpha, variances))


@dataclass(frozen=True, kw_only=True, repr=False)
class Ellipse(IndifferenceZone):
    """Procedure E: in every triplet the lowest leaves when Q = min over m of Σ (S_i - m)² / σ²_i reaches (η/δ_s)².

    η and δ_s depend on which of the three is taken as best. `rule` takes the largest, middle or smallest η/δ_s, or
    consults the true means (``"oracle"``, as in the paper; simulations only). The PCS of the printed procedure is
    often below 1 - α. Dieker and Kim (2012).

    `eta` fixes η for every triplet, in place of the paper's equation 3, and `last_eta` fixes it for the last pair,
    which otherwise keeps that of the last triplet. With `eta`, α is only the level that PCS is held to.

    >>> model = rf.Normal(rf.configs.means("sc", k=10, delta=0.3))
    >>> round(rf.simulate(rf.Ellipse(delta=0.3), model, macroreps=100_000, seed=1).pcs.value, 2)
    0.93
    """

    name = "ellipse"
    facts = Facts("empirical", KNOWN_NORMAL, "Dieker and Kim (2012)")

    rule: str = option(
        "max",
        lambda name, value: checks.choice(name, value, RULES),
        "Which of three is taken as best: max, middle, min, oracle.",
    )
    eta_scale: float = option(1.0, lambda name, value: checks.real(name, value, 1e-3, 1e3), "Multiplies every eta.")
    variances: Any = known_variances()
    eta: float | None = _eta_option("One eta for all triplets, in place of equation 3's.")
    last_eta: float | None = _eta_option("The last pair's eta; by default that of the last triplet.")

    def _own_facts(self) -> Facts:
        facts = super()._own_facts()
        if self.eta is None and self.last_eta is None:
            return facts
        words = f"{facts.promise.words} (with an eta that you fixed, which nothing ties to that probability)"
        return replace(facts, promise=replace(facts.promise, words=words))

    def _plan(self, problem: Problem) -> Plan:
        k, known, delta = problem.k, problem.known, self.delta
        if self.rule == "oracle" and problem.merits is None:
            raise InputError("rule 'oracle' needs the true means, which only a simulation has; use max, middle or min")
        last_eta = self.last_eta or self.eta
        pair_eta = self.eta_scale * (last_eta or wang_kim_eta(k, self.alpha))
        if k == 2 or not known.any():
            from rands_kernels.procedures.sequential import wang_kim

            return pairwise_plan(wang_kim, problem, delta, pair_eta, 0.0)
        if known.min() == known.max():
            from rands_kernels.procedures.sequential.ellipse import equal

            eta = triplet_eta(self, k, (1.0, 1.0, 1.0))
            etas = eta, pair_eta if last_eta else eta
            cap = open_ended_cap(k, 1.5 * max(etas), known, delta)
            marks_cover_the_pair = etas[1] >= 0.75 * eta  # its gap is then no less than a triplet's reach
            leap = Leap(equal.mark, lambda state: state.race, 7_500) if marks_cover_the_pair else None
            return Plan(equal.advance, lambda: equal.init(k, *etas, float(known[0]), delta), k, cap=cap, leap=leap)

        # Rank 0 is the best. Where the true means change between macro-replications, any system may be b.
        ranks = None
        if self.rule == "oracle" and not problem.varies and problem.merits is not None:
            ranks = np.argsort(np.argsort(-problem.merits, kind="stable"))
        if self.eta is None:
            equation.require_root(k, self.alpha, shortest_arc_in_use(known, ranks))
        key = self, k, known.tobytes(), None if ranks is None else ranks.astype(np.int64).tobytes()
        largest_eta = max(triplet_eta(self, k, (1.0, 0.0, 1e-9)), pair_eta if last_eta else 0.0)
        cap = open_ended_cap(k, 1.5 * largest_eta, known, delta)
        if k <= FEW and known.all() and not problem.varies:
            from rands_kernels.procedures.sequential.ellipse import few, groups

            def tabulated() -> Any:
                limits, etas, sieve = _tables(every_triplet, *key)[1]
                if last_eta:
                    etas = np.full_like(etas, pair_eta)
                return few.init(groups.Groups(**sieve), limits, etas, delta, known)

            return Plan(few.advance, tabulated, first=k, cap=cap)

        from rands_kernels.procedures.sequential.ellipse import groups, radius, seating, unequal

        def new_state() -> Any:
            series, table = _tables(bounds, *key, problem.variance_range is None)
            coefficients = np.pad(series.coefficients, [(0, 0), (0, -series.coefficients.shape[1] % 8)])
            radii = radius.Radii(
                rule=RULES.index(self.rule),
                delta=delta,
                series=coefficients,
                terms=coefficients.shape[1],
                start=series.start,
                root_at=series.root_at,
                eta_low=table.eta_low,
                eta_high=table.eta_high,
                group=k,
            )
            sieve = groups.Groups(**table.sieve)
            state = seating.init(k, radii, pair_eta, sieve, table.floor, table.turns, table.uniform)
            state.has_one_pair_eta = last_eta is not None
            return state

        return Plan(unequal.advance, new_state, first=k, cap=cap)
