"""`procedure`: a user's procedure, written from top to bottom."""

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from rands_fast import goals
from rands_fast.models.base import plain
from rands_fast.procedures.base import Procedure, constraints_of, values_of
from rands_fast.procedures.budget.shared import budget_of
from rands_fast.procedures.custom import compiling, in_contexts, parameters
from rands_fast.procedures.facts import AT_ANY_MEANS, BEST, GOOD, KEEPS_BEST, KEEPS_FEASIBLE, Facts, Promise, Terms
from rands_fast.procedures.plan import Plan, Problem, unknown_variance_cap
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.user_code import functions, helpers
from rands_fast.user_code.digests import Compiled, Plain
from rands_fast.user_code.travel import ByValue

_GOALS = {"best": goals.BEST, "subset": goals.SUBSET, "top": goals.TOP, "feasible": goals.FEASIBLE}
_GOALS |= {"each": goals.EACH, "worst": goals.WORST}
_NOTHING = Promise(None, "promise", "no probability of correct selection")
_TOP = Promise("pcs", "keep", "the best {m} systems with probability at least {pcs} if they lead by {delta} or more")
_RIGHT = Promise("pcs", "give", "an answer that its judge accepts with probability at least {pcs}")
_GOOD_IN_CONTEXTS = Promise("pgs", "give", "an answer less than {delta} from the best with probability at least {pcs}")
_PROMISES = {goals.BEST: BEST, goals.SUBSET: KEEPS_BEST, goals.TOP: _TOP, goals.FEASIBLE: KEEPS_FEASIBLE}
_ANY_SUBSET = (goals.SUBSET, goals.FEASIBLE)
_OVERSPENDING = 100  # times its budget, and k times more, at which a run is truncated


@dataclass(frozen=True, eq=False)
class Definition:
    """The function, and all that was declared with it."""

    function: Any
    promise: str
    returns: str
    anytime: bool
    constants: Mapping[str, Callable[..., Any]]
    judge: Any = None
    computed: dict[Any, Any] = field(default_factory=dict)  # the constants so far, by their code and arguments

    def facts(self) -> Facts:
        names = inspect.signature(self.function).parameters.keys()
        goal = goals.OWN if self.judge else _GOALS[self.returns]
        if goal is goals.TOP and "m" not in names:
            raise InputError(f"{functions.where(self.function)} returns the top m, so it needs a parameter m")
        has_answers_on_the_way = goal is goals.BEST or "recommend" in helpers.attributes(self.function)
        if self.anytime and not ("budget" in names and has_answers_on_the_way):
            raise InputError(
                f"{functions.where(self.function)} is anytime, so it needs a budget and must return one system, "
                "or call sim.recommend"
            )
        if self.judge:
            self._require_a_fit_judge([*names][1:])
            return Facts("empirical", (), "Your own", _RIGHT if "alpha" in names else _NOTHING, goal)
        if goal.needs_contexts:
            promise = _GOOD_IN_CONTEXTS if {"alpha", "delta"} <= names else _NOTHING
            return Facts("empirical", (), "Your own", promise, goal)
        promise = GOOD if self.promise == "pgs" and goal is goals.BEST else _PROMISES[goal]
        if "alpha" not in names or ("delta" not in names and goal not in _ANY_SUBSET):
            if self.promise == "pgs":
                raise InputError(f"{functions.where(self.function)} needs parameters delta and alpha to promise PGS")
            has_only_alpha = "alpha" in names and "budget" not in names and goal is goals.BEST
            promise = AT_ANY_MEANS if has_only_alpha else _NOTHING
        return Facts("empirical", (), "Your own", promise, goal)

    @property
    def for_the_judge(self) -> list[str]:
        return list(inspect.signature(self.judge).parameters)[2:]

    def _require_a_fit_judge(self, names: list[str]) -> None:
        if (self.returns, self.promise) != ("best", "pcs"):
            raise InputError("a judge says what a right answer is, so leave out returns= and promise=")
        if self.judge.__code__.co_argcount < 2 or not set(self.for_the_judge) <= set(names):
            raise InputError(
                f"{functions.where(self.judge)} must take the answer, the truth, and any of the procedure's parameters"
            )

    def digest(self) -> Any:
        constants = {name: Plain(compute).digest for name, compute in self.constants.items()}
        return (
            self.promise,
            self.returns,
            self.anytime,
            Compiled(self.function).digest,
            constants,
            self.judge and Compiled(self.judge).digest,
        )

    def constant(self, name: str, given: dict[str, Any]) -> Any:
        compute = self.constants[name]
        arguments = {key: given[key] for key in inspect.signature(compute).parameters if key in given}
        code = Plain(compute)
        key = name, code.digest, repr(arguments)
        if code.opaque or key not in self.computed:
            try:
                value = compute(**{key: parameters.as_argument(value) for key, value in arguments.items()})
            except Exception as error:
                raise InputError(f"{functions.where(compute)} raised {type(error).__name__}: {error}") from error
            self.computed[key] = parameters.checked(f"the constant {name}", value)
        return self.computed[key]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OwnProcedure(Procedure):
    definition: ClassVar[Definition]
    _is_compiled: ClassVar[bool] = True

    def _arguments(self, k: int) -> dict[str, Any]:
        given = values_of(self) | {"k": k, "n_constraints": len(constraints_of(self))}
        if "budget" in given:
            given["budget"] = budget_of(self, k)
        for name in self.definition.constants:
            given[name] = self.definition.constant(name, given)
        names = list(inspect.signature(self.definition.function).parameters)[1:]
        return {name: parameters.as_argument(given[name]) for name in names}

    def _judging(self, arguments: dict[str, Any]) -> compiling.Judging | None:
        if self.facts.goal.needs_contexts:
            return compiling.Judging(in_contexts.CHECKS[self.facts.goal], ())
        judge = self.definition.judge
        if judge is None:
            return None
        for name in self.definition.for_the_judge:
            if not isinstance(arguments[name], int | float):
                raise InputError(f"{functions.where(judge)} can take only parameters that are numbers, and not {name}")
        return compiling.Judging(judge, tuple(arguments[name] for name in self.definition.for_the_judge))

    def _terms(self) -> Terms:
        judge = self.definition.judge
        if judge is None:
            return super()._terms()
        asked = [values_of(self).get(name) for name in self.definition.for_the_judge]
        return replace(
            super()._terms(), judge=repr((judge.__qualname__, judge.__code__.co_code, judge.__code__.co_consts, asked))
        )

    def _keeps(self, k: int) -> int:
        from rands_kernels.procedures.custom.procedure.sim import ANY_SUBSET, ONE, OWN

        if self.facts.goal.lists_its_answer:
            return OWN
        if self.facts.goal is goals.TOP:
            return checks.whole(f"m, with k = {k},", self._terms().m, 1, k - 1)
        return ANY_SUBSET if self.facts.goal in _ANY_SUBSET else ONE

    def _cap(self, problem: Problem, budget: int) -> float:
        """Far beyond any run that would end, even if it takes its budget to be for each system."""
        terms = self._terms()
        if budget:
            return budget * (_OVERSPENDING + problem.k)
        if self.facts.promise.measure is None or terms.constraints or not terms.delta:
            return checks.MOST_OBSERVATIONS
        first_stage = terms.n0 if isinstance(terms.n0, int) else 1
        return 10 * unknown_variance_cap(problem, math.log(problem.k / self.alpha), terms.delta, first_stage or 1)

    def _plan(self, problem: Problem) -> Plan:
        goal = type(self).facts.goal
        terms = self._terms()
        if goal not in (goals.BEST, goals.OWN) and bool(terms.constraints) != (goal is goals.FEASIBLE):
            need = "takes no" if terms.constraints else "needs"
            raise InputError(f"{self.name} returns {goal.value}, so it {need} constraints")
        budget = budget_of(self, problem.k) if terms.takes_budget else 0
        function = self.definition.function
        arguments = self._arguments(problem.k)
        keeps = self._keeps(problem.k)
        contexts = problem.contexts.count if problem.contexts else 1
        plan = compiling.plan(
            function, self._judging(arguments), list(arguments.values()), keeps, budget, contexts, self._is_compiled
        )
        is_anytime = self.definition.anytime and not terms.constraints
        stops = range(1, budget) if is_anytime else range(0)
        computed = [plain(value) for name, value in arguments.items() if name in self.definition.constants]
        return replace(plan, cap=self._cap(problem, budget), stops=stops, computed=repr(computed))

    def _in_contexts(self) -> Procedure:
        if not self.facts.goal.lists_its_answer:
            raise InputError(f'in contexts, {self.name} must be declared with returns="each" or "worst", or a judge')
        return self

    def _failure(self, run: Any, state: Any) -> str:
        return compiling.failure(self.definition.function, run, state, in_contexts.WANTED.get(self.facts.goal))

    def _identity(self) -> Any:
        definition = self.definition
        declared = definition.promise, definition.returns
        return (
            self.to_dict(),
            declared,
            Compiled(definition.function),
            [Plain(f) for f in definition.constants.values()],
            *([Compiled(definition.judge)] if definition.judge else []),
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"function": self.definition.function.__name__}

    def __eq__(self, other: object) -> bool:
        """A copy from a pickle has a class of its own, so it goes by the code."""
        if not isinstance(other, OwnProcedure) or self.to_dict() != other.to_dict():
            return False
        return self.definition is other.definition or self.definition.digest() == other.definition.digest()

    def __hash__(self) -> int:
        return hash((self.name, *values_of(self).values()))

    def __copy__(self) -> "OwnProcedure":
        return self

    def __deepcopy__(self, memo: Any) -> "OwnProcedure":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """The function's name is now its class's, so pickle could not find it."""
        return _instance, (ByValue(self.definition), values_of(self))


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
        function.__name__, fields, bases=(OwnProcedure,), namespace=own, frozen=True, kw_only=True, repr=False, eq=False
    )
    cls.__doc__ = function.__doc__ or "Your own procedure."
    cls.__module__ = function.__module__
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
    judge: Callable[..., Any] | None = None,
) -> Any:
    """Make a procedure from a function ``f(sim, *, parameters)``. See docs/research/custom.md.

    ``sim.sample(i)`` returns system i's next observation, ``sim.sample_many(systems)`` one for each entry of an array,
    and ``sim.sample_all(n)`` n of every survivor. ``sim.sample_sum(i, n)`` takes n of one at once, and returns their
    sum. ``sim.best()`` is the largest mean, with ties broken fairly.
    ``sim.eliminate(systems)`` puts them out for good, and ``sim.alive`` lists the others.
    `sim` also has ``k``, ``contexts``, ``spent``, ``counts``, ``means``, ``variances``, ``known_variances`` and
    ``rng``.
    Larger is always better. Under ``constraints=`` it has ``tolerances``, and by
    system and constraint ``slack``, ``slack_means`` and ``slack_variances``; the function may then return None.
    ``sim.record("name", x)`` has the mean of x estimated too.

    Parameters
    ----------
    promise
        With parameters `delta` and `alpha` it aims for ``"pcs"`` or ``"pgs"``, and with `alpha` alone for PCS at any
        means. Otherwise it promises nothing.
    returns
        ``"best"``: one system. ``"subset"``: an array that should hold the best. ``"top"``: an array of the best `m`.
        ``"feasible"``: an array of those that meet the constraints.
        In `Contexts`, ``"each"``: an array with a design for each context, and ``"worst"``: one design.
    constants
        For a parameter's name, a plain function that computes it from `k`, `n_constraints` and any others.
    anytime
        It samples alike whatever its `budget`, spends exactly that, and returns ``sim.best()``. Then `curve`
        needs only one run. With ``sim.recommend(answer)`` it names another answer for each budget, of any kind.
    judge
        ``judge(answer, truth)`` says whether the number or array that the function returns is right, or what
        share of it is; the mean of that is the PCS. `truth` has ``k``, ``means``, ``variances``, ``measures``,
        ``slack``, ``tolerances`` and ``contexts``. It may also take any of the function's parameters that are numbers.

    >>> @rf.procedure
    ... def equal(sim, *, each=100):
    ...     sim.sample_all(each)
    ...     return sim.best()
    >>> rf.simulate(equal(each=10), rf.Normal([1, 0]), macroreps=100, seed=1).rep.value
    20.0
    """
    promise = checks.choice("promise", promise, ("pcs", "pgs"))
    returns = checks.choice("returns", returns, _GOALS)
    if not isinstance(constants or {}, Mapping):
        raise InputError(f"constants must be a dict from names to functions; got {checks.show(constants)}")
    computed = {name: functions.function(f"the constant {name}", f) for name, f in (constants or {}).items()}

    own_judge = None if judge is None else functions.function("judge", judge)

    def decorate(function: Any) -> type[OwnProcedure]:
        bare = functions.function("a procedure", function)
        return _class_of(Definition(bare, promise, returns, checks.flag("anytime", anytime), computed, own_judge))

    return decorate if function is None else decorate(function)
