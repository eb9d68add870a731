"""What every procedure is: a frozen specification that turns a problem into a plan for its kernel.

Other layers know a procedure by its `facts`, its parameters and the functions at the end of this file.
"""

import dataclasses
import importlib
from dataclasses import dataclass, field
from typing import Any, ClassVar

from rands_fast import goals
from rands_fast.guarantees.guarantee import Guarantee
from rands_fast.models.base import brief, plain
from rands_fast.procedures.facts import Facts, Terms
from rands_fast.procedures.options import about, error_rate, option
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.constraints import Constraint, parse, refuse_probabilities


@dataclass(frozen=True, kw_only=True, repr=False)
class Procedure:
    """The base of all procedures. Not for subclassing: see `procedure`.

    Its `facts` have the `guarantee`, what it `assumes`, its `source`, its `promise` and its `goal`.
    """

    name: ClassVar[str]
    facts: ClassVar[Facts]

    alpha: float = option(0.05, error_rate, "One minus the promised probability.")

    def __post_init__(self) -> None:
        for parameter in dataclasses.fields(self):
            value = getattr(self, parameter.name)
            if value is not None or parameter.default is not None:
                object.__setattr__(self, parameter.name, parameter.metadata["check"](parameter.name, value))
        object.__setattr__(self, "facts", self._own_facts())
        if not self.facts.is_open:
            refuse_probabilities((each.measure for each in constraints_of(self)), type(self).__name__)

    def _own_facts(self) -> Facts:
        """Those of its class, as far as its parameters do not change them."""
        facts = type(self).facts
        if facts.goal is goals.BEST and values_of(self).get("constraints"):
            return dataclasses.replace(facts, goal=goals.BEST_FEASIBLE)
        return facts

    @property
    def guarantee(self) -> str:
        """``"proven"``, ``"asymptotic"`` or ``"empirical"``."""
        return self.facts.guarantee

    def _terms(self) -> Terms:
        """From the parameters whose names mean the same in every procedure, a user's too."""
        values = values_of(self)
        return Terms(
            delta=values.get("delta"),
            n0=values.get("n0"),
            variances=values.get("variances"),
            constraints=parse(values.get("constraints")),
            m=values.get("m") if self.facts.goal is goals.TOP else None,
            takes_budget="budget_each" in values,
            needs_budget="budget_each" in values,
        )

    def _in_contexts(self) -> "Procedure":
        """What runs in its name where the systems are designs in contexts."""
        if not self.facts.goal.needs_contexts:
            raise InputError(
                f"{type(self).__name__} knows no contexts, and would take each design in each context for a system; "
                "use ContextBracket, COCBA, DSCO or EqualAllocation, or a model without contexts"
            )
        return self

    def _plan(self, problem: Problem) -> Plan:
        raise NotImplementedError

    def _failure(self, run: Any, state: Any) -> str:
        return f"the kernel of {self!r} failed"

    def _identity(self) -> Any:
        return self.to_dict()

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, **{key: plain(value) for key, value in values_of(self).items()}}

    def __repr__(self) -> str:
        shown = (f"{key}={brief(value)}" for key, value in values_of(self).items() if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, kw_only=True, repr=False)
class IndifferenceZone(Procedure):
    delta: float = field(metadata=about(checks.positive, "The least difference worth detecting."))


def kernel_of(procedure: Procedure) -> Any:
    """The module under `rands_kernels` that has the same name as the procedure's own."""
    return importlib.import_module(type(procedure).__module__.replace("rands_fast", "rands_kernels", 1))


def values_of(procedure: Procedure) -> dict[str, Any]:
    return {parameter.name: getattr(procedure, parameter.name) for parameter in dataclasses.fields(procedure)}


def terms_of(procedure: Procedure) -> Terms:
    return procedure._terms()


def constraints_of(procedure: Procedure) -> tuple[Constraint, ...]:
    return terms_of(procedure).constraints


def rows_of(procedure: Procedure) -> tuple[Constraint, ...]:
    """Its constraints, or its aims."""
    return terms_of(procedure).rows


def in_contexts(procedure: Procedure) -> Procedure:
    return procedure._in_contexts()


def plan_of(procedure: Procedure, problem: Problem) -> Plan:
    return procedure._plan(problem)


def failure_of(procedure: Procedure, run: Any, state: Any) -> str:
    """Why its kernel returned FAILED."""
    return procedure._failure(run, state)


def identity_of(procedure: Procedure) -> Any:
    """Everything besides the package's own code that decides what it does."""
    return procedure._identity()


def guarantee_of(procedure: Procedure, kind: str | None = None, assumes: tuple[str, ...] | None = None) -> Guarantee:
    """What it promises before it has seen any data."""
    facts = procedure.facts
    kind = kind or procedure.guarantee
    values = {key: brief(value) for key, value in values_of(procedure).items()} | {"pcs": f"{1 - procedure.alpha:.12g}"}
    if not constraints_of(procedure):
        values.pop("constraints", None)
    claim = f"{type(procedure).__name__} {facts.promise.sentence(values, kind == 'empirical')}"
    return Guarantee(kind, claim, facts.assumes if assumes is None else assumes, conjunction=", ")


def promise_of(procedure: Procedure, guarantee: str | None = None, assumes: tuple[str, ...] | None = None) -> str:
    """The guarantee in one sentence."""
    return str(guarantee_of(procedure, guarantee, assumes))


def as_first_released(procedure: Procedure) -> dict[str, Any]:
    """`to_dict` without the later parameters that are at their defaults."""
    unset = {
        parameter.name
        for parameter in dataclasses.fields(procedure)
        if parameter.metadata["added_later"] and getattr(procedure, parameter.name) == parameter.default
    }
    return {key: value for key, value in procedure.to_dict().items() if key not in unset}
