"""The sampling rules that `GLR` can stop, and their plans."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rands_fast import goals
from rands_fast.procedures.base import Procedure, plan_of, terms_of, values_of
from rands_fast.procedures.budget.aoap import AOAP
from rands_fast.procedures.budget.bayesian import Bayesian
from rands_fast.procedures.budget.bold import BOLD
from rands_fast.procedures.budget.equal_allocation import EqualAllocation
from rands_fast.procedures.budget.gcei import GCEI
from rands_fast.procedures.budget.glynn_juneja import GlynnJuneja
from rands_fast.procedures.budget.knowledge_gradient import KnowledgeGradient
from rands_fast.procedures.budget.shared import Stepwise, with_budget
from rands_fast.procedures.budget.top_two import TopTwo
from rands_fast.procedures.custom.procedure import OwnProcedure
from rands_fast.procedures.fixed_confidence.ebtc import EBTC
from rands_fast.procedures.fixed_confidence.shared import ByEvidence, EvidenceRule
from rands_fast.procedures.fixed_confidence.tracking import Tracking
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.user_code import functions, helpers

_RULES: dict[str, Any] = {
    cls.name: cls for cls in (EBTC, Tracking, EqualAllocation, AOAP, BOLD, GCEI, TopTwo, KnowledgeGradient, GlynnJuneja)
}


def _made(name: str, value: Any) -> Any:
    """From a name, FILE.py:NAME, a class, or a table with a name and parameters."""
    settings = dict(value) if isinstance(value, Mapping) else {"name": value}
    maker = settings.pop("name", None)
    if isinstance(maker, str):
        maker = functions.load(maker, Path()) if ".py:" in maker else _RULES[checks.choice(name, maker, _RULES)]
    if not (isinstance(maker, type) and issubclass(maker, Procedure)):
        return maker
    fields = dataclasses.fields(maker)
    for field in fields:
        if field.default is dataclasses.MISSING and field.name not in settings:
            raise InputError(f"the {name} {maker.name} needs a value for {field.name}")
    known = [field.name for field in fields]
    return maker(**{checks.choice(f"parameter of {maker.name}", key, known): each for key, each in settings.items()})


def sampler_from(name: str, value: Any) -> Procedure:
    sampler = _made(name, value)
    is_own = isinstance(sampler, OwnProcedure) and sampler.definition.anytime
    if not (is_own or isinstance(sampler, Stepwise | EqualAllocation)):
        raise InputError(
            f"{name} must be a stepwise rule ({', '.join(_RULES)}) or your own anytime procedure; "
            f"got {checks.show(value)}"
        )
    if sampler.facts.goal is not goals.BEST or terms_of(sampler).constraints:
        raise InputError(f"the {name} must look for the one best system, with no constraints; LUCB takes an m")
    if isinstance(sampler, OwnProcedure) and {"eliminate", "sample_sum"} & helpers.attributes(
        sampler.definition.function
    ):
        raise InputError(
            f"the evidence is weighed against every system after each observation, so the {name} may call neither "
            "sim.eliminate nor sim.sample_sum"
        )
    if isinstance(sampler, Bayesian) and sampler.has_a_prior:
        raise InputError(f"the evidence is that of the observations alone, so the {name} takes no prior")
    if not is_own and (sampler.budget or sampler.budget_each):
        raise InputError(f"the evidence stops the {name}, so it takes no budget; max_observations sets a cap")
    return sampler


def plan_for(sampler: Procedure, stop: ByEvidence, n0: int, problem: Problem) -> Plan:
    """With no end of its own. A rule that goes by the evidence takes the stop's, unless it was told otherwise."""
    if isinstance(sampler, EqualAllocation):
        from rands_kernels.frames.stepwise import QUARTER
        from rands_kernels.procedures.fixed_confidence import in_turn

        return Plan(in_turn.advance, lambda: in_turn.init(problem.k, n0, QUARTER), problem.k * n0)
    changes: dict[str, Any] = {}
    if isinstance(sampler, EvidenceRule):
        changes["delta"] = sampler.delta or terms_of(stop).delta
        changes["output"] = sampler.output or stop.output
        if sampler.known_variances is True:
            changes["known_variances"] = stop.known_variances
    if isinstance(sampler, Stepwise) and n0 > (values_of(sampler)["n0"] or 1):
        changes["n0"] = n0
    return plan_of(with_budget(dataclasses.replace(sampler, **changes), checks.MOST_OBSERVATIONS), problem)
