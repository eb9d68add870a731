"""`procedure`: a user's procedure, written from top to bottom."""

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from rands_fast.procedures.base import Procedure, constraints_of, values_of
from rands_fast.procedures.budget.shared import budget_of
from rands_fast.procedures.custom import compiling, parameters
from rands_fast.procedures.facts import BEST, GOOD, KEEPS_BEST, KEEPS_FEASIBLE, Facts, Goal, Promise
from rands_fast.procedures.plan import Plan, Problem, unknown_variance_cap
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.user_code import functions
from rands_fast.user_code.digests import Compiled, Plain

_GOALS = {"best": Goal.BEST, "subset": Goal.SUBSET, "top": Goal.TOP, "feasible": Goal.FEASIBLE}
_NOTHING = Promise(None, "promise", "no probability of correct selection")
_TOP = Promise("pcs", "keep", "the best {m} systems with probability at least {pcs} if they lead by {delta} or more")
_PROMISES = {Goal.BEST: BEST, Goal.SUBSET: KEEPS_BEST, Goal.TOP: _TOP, Goal.FEASIBLE: KEEPS_FEASIBLE}
_ANY_SUBSET = (Goal.SUBSET, Goal.FEASIBLE)


@dataclass(frozen=True, eq=False)
class Definition:
    """The function, and all that was declared with it."""

    function: Any
    promise: str
    returns: str
    anytime: bool
    constants: Mapping[str, Callable[..., Any]]
    computed: dict[Any, Any] = field(default_factory=dict)  # the constants so far

    def facts(self) -> Facts:
        names, goal = inspect.signature(self.function).parameters.keys(), _GOALS[self.returns]
        if goal is Goal.TOP and "m" not in names:
            raise InputError(f"{functions.where(self.function)} returns the top m, so it needs a parameter m")
        if self.anytime and ("budget" not in names or goal is not Goal.BEST):
            raise InputError(
                f"{functions.where(self.function)} is anytime, so it needs a budget and must return one system"
            )
        promise = GOOD if self.promise == "pgs" and goal is Goal.BEST else _PROMISES[goal]
        if "alpha" not in names or ("delta" not in names and goal not in _ANY_SUBSET):
            if self.promise == "pgs":
                raise InputError(f"{functions.where(self.function)} needs parameters delta and alpha to promise PGS")
            promise = _NOTHING
        return Facts("empirical", (), "Your own", promise, goal)

    def constant(self, name: str, given: dict[str, Any]) -> Any:
        compute = self.constants[name]
        arguments = {key: given[key] for key in inspect.signature(compute).parameters if key in given}
        key = name, repr(arguments)
        if key not in self.computed:
            try:
                value = compute(**{key: parameters.as_argument(value) for key, value in arguments.items()})
            except Exception as error:
                raise InputError(f"{functions.where(compute)} raised {type(error).__name__}: {error}") from error
            self.computed[key] = parameters.checked(f"the constant {name}", value)
        return self.computed[key]


@dataclass(frozen=True, kw_only=True, repr=False)
class OwnProcedure(Procedure):
    definition: ClassVar[Definition]
    _is_compiled: ClassVar[bool] = True

    def _arguments(self, k: int) -> list[Any]:
        given = values_of(self) | {"k": k, "n_constraints": len(constraints_of(self))}
        if "budget" in given:
            given["budget"] = budget_of(self, k)
        for name in self.definition.constants:
            given[name] = self.definition.constant(name, given)
        return [
            parameters.as_argument(given[name])
            for name in list(inspect.signature(self.definition.function).parameters)[1:]
        ]

    def _plan(self, problem: Problem) -> Plan:
        goal, has_constraints = self.facts.goal, bool(constraints_of(self))
        if goal is not Goal.BEST and has_constraints != (goal is Goal.FEASIBLE):
            need = "takes no" if has_constraints else "needs"
            raise InputError(f"{self.name} returns {goal.value}, so it {need} constraints")
        keeps = -1 if goal in _ANY_SUBSET else 0
        if self.facts.goal is Goal.TOP:
            keeps = checks.whole(f"m, with k = {problem.k},", values_of(self)["m"], 1, problem.k - 1)
        plan = compiling.plan(self.definition.function, self._arguments(problem.k), keeps, self._is_compiled)
        if self.definition.anytime and not has_constraints:
            plan = replace(plan, stops=range(1, budget_of(self, problem.k)))
        delta = None if has_constraints or hasattr(self, "budget") else getattr(self, "delta", None)
        if self.facts.promise.measure is None or not delta:
            return plan
        first_stage = getattr(self, "n0", None) or 1
        return replace(
            plan, cap=10 * unknown_variance_cap(problem, math.log(problem.k / self.alpha), delta, first_stage)
        )

    def _failure(self, run: Any, state: Any) -> str:
        return compiling.failure(self.definition.function, run, state)

    def _identity(self) -> Any:
        definition = self.definition
        declared = definition.promise, definition.returns
        return (
            self.to_dict(),
            declared,
            Compiled(definition.function),
            [Plain(f) for f in definition.constants.values()],
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"function": self.definition.function.__name__}

    def __reduce__(self) -> tuple[Any, ...]:
        return _instance, (self.definition, values_of(self))


def _class_of(definition: Definition, is_compiled: bool = True) -> type[OwnProcedure]:
    function = definition.function
    own = {
        "name": function.__name__,
        "facts": definition.facts(),
        "definition": definition,
        "_is_compiled": is_compiled,
    }
    fields = parameters.fields_of(function, definition.constants)
    cls = dataclasses.make_dataclass(
        function.__name__, fields, bases=(OwnProcedure,), namespace=own, frozen=True, kw_only=True, repr=False
    )
    cls.__doc__, cls.__module__ = function.__doc__ or "Your own procedure.", function.__module__
    return cls


def _instance(definition: Definition, values: dict[str, Any], is_compiled: bool = True) -> OwnProcedure:
    return _class_of(definition, is_compiled)(**values)


def uncompiled(procedure: Procedure) -> Procedure:
    if not isinstance(procedure, OwnProcedure):
        raise InputError("only a function under @procedure can run uncompiled")
    return _instance(procedure.definition, values_of(procedure), is_compiled=False)


def procedure(
    function: Any = None,
    *,
    promise: str = "pcs",
    returns: str = "best",
    constants: Mapping[str, Callable[..., Any]] | None = None,
    anytime: bool = False,
) -> Any:
    """Make a procedure from a function ``f(sim, *, parameters)``. See docs/research/custom.md.

    ``sim.sample(i)`` returns system i's next observation, ``sim.sample_many(systems)`` one for each entry of an array,
    and ``sim.sample_all(n)`` n of every system. `sim` also has ``k``, ``spent``, ``counts``, ``means``, ``variances``,
    ``known_variances`` and ``rng``. Larger is always better. Under ``constraints=`` it has ``tolerances``, and by
    system and constraint ``slack``, ``slack_means`` and ``slack_variances``; the function may then return None.

    Parameters
    ----------
    promise
        With parameters `delta` and `alpha` it aims for ``"pcs"`` or ``"pgs"``. Without them it promises nothing.
    returns
        ``"best"``: one system. ``"subset"``: an array that should hold the best. ``"top"``: an array of the best `m`.
        ``"feasible"``: an array of those that meet the constraints.
    constants
        For a parameter's name, a plain function that computes it from `k`, `n_constraints` and any others.
    anytime
        It samples alike whatever its `budget`, spends exactly that, and returns ``np.argmax(sim.means)``. Then `curve`
        needs only one run.

    >>> @rf.procedure
    ... def equal(sim, *, each=100):
    ...     sim.sample_all(each)
    ...     return np.argmax(sim.means)
    >>> rf.simulate(equal(each=10), rf.Normal([1, 0]), macroreps=100, seed=1).rep.value
    20.0
    """
    promise, returns = checks.choice("promise", promise, ("pcs", "pgs")), checks.choice("returns", returns, _GOALS)
    if not isinstance(constants or {}, Mapping):
        raise InputError(f"constants must be a dict from names to functions; got {checks.show(constants)}")
    computed = {name: functions.function(f"the constant {name}", f) for name, f in (constants or {}).items()}

    def decorate(function: Any) -> type[OwnProcedure]:
        plain = functions.function("a procedure", function)
        return _class_of(Definition(plain, promise, returns, checks.flag("anytime", anytime), computed))

    return decorate if function is None else decorate(function)
