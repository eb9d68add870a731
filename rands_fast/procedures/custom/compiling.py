"""A function under `procedure` as a kernel, and its faults as messages."""

import hashlib
import math
from dataclasses import dataclass
from typing import Any

from rands_fast.procedures.plan import Plan
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.user_code import functions, helpers
from rands_fast.user_code.digests import Compiled

ANYTIME = (
    "It must sample alike whatever its budget, spend exactly that, and return sim.best(), or what it last recommended"
)
NO_VARIANCES = "uses known_variances, and a real selection has none unless you give variances= (--known-variances)"
_kernels: dict[str, Any] = {}


def _by_position(function: Any) -> Any:
    """Numba takes no keyword-only arguments. The function is a copy."""
    code = function.__code__
    function.__code__ = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    function.__defaults__ = function.__kwdefaults__ = None
    return function


def _cachable(copy: Any, digest: str) -> Any:
    """Cached code must name a module that another process can import, and symbols that no other function has."""
    copy.__module__ = copy.__globals__["__name__"] = __name__
    copy.__qualname__ = f"{copy.__name__}_{digest}"
    return copy


@dataclass(frozen=True)
class Judging:
    """A user's judge, and the values of the procedure's parameters that it takes."""

    function: Any
    arguments: tuple[float, ...]

    @property
    def casts(self) -> tuple[str, ...]:
        return tuple(type(value).__name__ for value in self.arguments)


def _compiled(function: Any, judging: Judging | None, digest: str) -> Any:
    """With its helpers compiled afresh, so that they too check their bounds and can be ended."""
    from rands_kernels.procedures.custom.procedure.state import jitter

    def rebuilt(top: Any, jitted: Any, is_a_helper: bool, symbol: str) -> Any:
        def remake(copy: Any, helper: Any) -> Any:
            kept = {key: value for key, value in helper.targetoptions.items() if key in ("fastmath", "error_model")}
            return jitted(_cachable(copy, symbol), True, locals=helper.locals, **kept)

        return jitted(_cachable(_by_position(helpers.Rebuilder(remake)(top)), symbol), is_a_helper)

    if judging is None:
        return rebuilt(function, jitter(digest), False, digest)
    judge = rebuilt(judging.function, jitter(digest), True, f"judge_{digest}")
    return rebuilt(function, jitter(digest, judge, judging.casts), False, digest)


def _kernel(function: Any, judging: Judging | None, kinds: tuple[str, ...]) -> Any:
    from rands_kernels.base.jit import announce
    from rands_kernels.procedures.custom.procedure import state

    codes = [Compiled(each) for each in (function, judging and judging.function) if each]
    for code in codes:
        code.require_fresh()
    is_opaque = any(code.opaque for code in codes)
    parts = [code.digest for code in codes], function.__code__.co_linetable, kinds, judging and judging.casts
    digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
    if digest not in _kernels:
        kernel = state.build(function, kinds)  # enough to look in the cache
        kernel.digest = None if is_opaque else digest
        if not kernel.load():
            announce()
            kernel = state.build(_compiled(function, judging, digest), kinds)
            kernel.digest = None if is_opaque else digest
            with functions.explaining(function):
                kernel.compile()
        _kernels[digest] = kernel
    return _kernels[digest]


def _names_recorded(function: Any) -> tuple[str, ...]:
    from rands_kernels.run import MOST_RECORDED

    names = helpers.names_recorded(function)
    checks.whole(f"the number of names that {functions.where(function)} records", len(names), 0, MOST_RECORDED)
    return names


def _as_python(function: Any) -> Any:
    return _by_position(helpers.Rebuilder(lambda copy, _: copy)(function))


def plan(
    function: Any,
    judging: Judging | None,
    arguments: list[Any],
    keeps: int,
    budget: int,
    contexts: int,
    is_compiled: bool,
) -> Plan:
    from rands_kernels.procedures.custom.procedure.sim import Contract
    from rands_kernels.procedures.custom.procedure.state import State, kind_of

    for each in filter(None, (function, judging and judging.function)):
        if place := helpers.foreign_randomness(each):
            raise InputError(f"{place} uses random or np.random, so one seed would not give one result; use sim.rng")
    records = _names_recorded(function)
    names = helpers.attributes(function)
    for_the_judge = judging.arguments if judging else ()
    contract = Contract(
        keeps,
        budget,
        contexts,
        takes_sums="sample_sum" in names,
        calls_best="best" in names,
        tests_for_nan=helpers.tests_for_nan(function),
        records=records,
        for_the_judge=for_the_judge,
    )
    if is_compiled:
        compiled = _kernel(function, judging, tuple(map(kind_of, arguments)))
        return Plan(compiled, lambda: State(arguments, contract), 0, calls_back=True, records=records)
    from rands_kernels.procedures.custom.procedure.uncompiled import Uncompiled

    judge = judging and (lambda answer, truth: _as_python(judging.function)(answer, truth, *for_the_judge))
    kernel = Uncompiled(_as_python(function), judge, State(arguments, contract))
    return Plan(kernel, lambda: kernel.state, 0, calls_back=True, records=records)


def failure(function: Any, run: Any, state: Any, of_designs: str | None) -> str:
    """`of_designs` is what it must return, if its goal is one in contexts."""
    from rands_kernels.procedures.custom.procedure import sim as faults
    from rands_kernels.procedures.custom.procedure.state import IDLE_SECONDS

    line, culprit, keeps = state.trouble()
    kinds = {faults.ONE: "one system (or declare returns=)", faults.ANY_SUBSET: "an array of systems"}
    kinds[faults.OWN] = "an answer for its judge"
    wanted = kinds.get(keeps, f"{keeps} different systems")
    returned = "nothing" if math.isnan(culprit) else f"{culprit:g}"
    what = {
        faults.RAISED: "indexed an array out of bounds, made a whole number of NaN, or raised an exception; "
        "replay it uncompiled to see which",
        faults.BAD_SYSTEM: f"asked for system {culprit:g}, but they are 0 to {run.k - 1}",
        faults.SAMPLED_OUT: f"sampled system {culprit:g}, which it had eliminated",
        faults.SELECTED_OUT: f"selected system {culprit:g}, which it had eliminated",
        faults.TOO_FEW_LEFT: f"eliminated system {culprit:g}, which left "
        + (f"fewer than m = {keeps}" if keeps > 1 else "none to select"),
        faults.NOBODY_LEFT: "called sim.best() after it had eliminated every system",
        faults.BAD_MASK: f"gave a mask of length {culprit:g}, with k = {run.k}; {faults.WHAT_TO_ELIMINATE}, "
        "so for a mask of the survivors write sim.alive[mask]",
        faults.BAD_COUNT: f"asked for the sum of {culprit:g} observations, which is not a whole number from 0",
        faults.BAD_SHARE: f"gave an answer that its judge scored {culprit:g}, which is not a share from 0 to 1",
        faults.IDLE: f"went round a loop for {IDLE_SECONDS:g} s without sampling",
        faults.BAD_ANSWER: f"returned {returned}, not a system from 0 to {run.k - 1}",
        faults.BAD_SUBSET: f"must return {wanted}"
        + ("" if keeps in (faults.ONE, faults.OWN) else ", or a mask of length k"),
        faults.BAD_RECORD: f"recorded {culprit:g}; a value must be within ±{faults.LARGEST_RECORD:g}, and its name "
        'must be written out, as in sim.record("share", x)',
        faults.NOT_RECOMMENDED: f"had called no sim.recommend by a budget of {culprit:,.0f}",
        faults.NO_VARIANCES: NO_VARIANCES,
        faults.NOT_ANYTIME: f"is declared anytime, but is not: this run spent {culprit:,.0f}. {ANYTIME}",
    }
    if of_designs:
        refusal = f"must return {of_designs}; designs are 0 to {run.k // state.sim.contexts - 1}"
        what[faults.BAD_SHARE] = what[faults.BAD_SUBSET] = refusal
    code = function.__code__
    return (
        f"your function {function.__name__} ({code.co_filename}, line {code.co_firstlineno + line}) {what[run.fault]}"
    )
