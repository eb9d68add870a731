"""A function under `procedure` as a kernel, and its faults as messages."""

import hashlib
import math
from typing import Any

from rands_fast.procedures.plan import Plan
from rands_fast.support.checks import InputError
from rands_fast.user_code import functions, helpers
from rands_fast.user_code.digests import Compiled

ANYTIME = "It must sample alike whatever its budget, spend exactly that, and return sim.best()"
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


def _compiled(function: Any, digest: str) -> Any:
    """With its helpers compiled afresh, so that they too check their bounds and can be ended."""
    from rands_kernels.procedures.custom.procedure.state import jitted

    def remake(copy: Any, helper: Any) -> Any:
        kept = {key: value for key, value in helper.targetoptions.items() if key in ("fastmath", "error_model")}
        return jitted(_cachable(copy, digest), True, locals=helper.locals, **kept)

    copy = _cachable(_by_position(helpers.Rebuilder(remake)(function)), digest)
    return jitted(copy, False)


def _kernel(function: Any, kinds: tuple[str, ...]) -> Any:
    from rands_kernels.base.jit import announce
    from rands_kernels.procedures.custom.procedure import state

    code = Compiled(function)
    digest = hashlib.sha256(repr((code.digest, function.__code__.co_linetable, kinds)).encode()).hexdigest()[:32]
    if digest not in _kernels:
        kernel = state.build(function, kinds)  # enough to look in the cache
        kernel.digest = None if code.opaque else digest
        if not kernel.load():
            announce()
            kernel = state.build(_compiled(function, digest), kinds)
            kernel.digest = None if code.opaque else digest
            with functions.explaining(function):
                kernel.compile()
        _kernels[digest] = kernel
    return _kernels[digest]


def plan(function: Any, arguments: list[Any], keeps: int, budget: int, is_compiled: bool) -> Plan:
    from rands_kernels.procedures.custom.procedure.sim import Contract
    from rands_kernels.procedures.custom.procedure.state import State, kind_of

    if place := helpers.foreign_randomness(function):
        raise InputError(f"{place} uses random or np.random, so one seed would not give one result; use sim.rng")
    contract = Contract(keeps, budget, "best" in helpers.attributes(function), helpers.tests_for_nan(function))
    if is_compiled:
        compiled = _kernel(function, tuple(map(kind_of, arguments)))
        return Plan(compiled, lambda: State(arguments, contract), 0, calls_back=True)
    from rands_kernels.procedures.custom.procedure.uncompiled import Uncompiled

    kernel = Uncompiled(_by_position(helpers.Rebuilder(lambda copy, _: copy)(function)), State(arguments, contract))
    return Plan(kernel, lambda: kernel.state, 0, calls_back=True)


def failure(function: Any, run: Any, state: Any) -> str:
    from rands_kernels.procedures.custom.procedure import sim as faults
    from rands_kernels.procedures.custom.procedure.state import IDLE_SECONDS

    line, culprit, keeps = state.trouble()
    kinds = {faults.ONE: "one system (or declare returns=)", faults.ANY_SUBSET: "an array of systems"}
    wanted = kinds.get(keeps, f"{keeps} different systems")
    returned = "nothing" if math.isnan(culprit) else f"{culprit:g}"
    what = {
        faults.RAISED: "indexed an array out of bounds, made a whole number of NaN, or raised an exception; "
        "replay it uncompiled to see which",
        faults.BAD_SYSTEM: f"asked for system {culprit:g}, but they are 0 to {run.k - 1}",
        faults.IDLE: f"went round a loop for {IDLE_SECONDS:g} s without sampling",
        faults.BAD_ANSWER: f"returned {returned}, not a system from 0 to {run.k - 1}",
        faults.BAD_SUBSET: f"must return {wanted}" + ("" if keeps == faults.ONE else ", or a mask of length k"),
        faults.NO_VARIANCES: NO_VARIANCES,
        faults.NOT_ANYTIME: f"is declared anytime, but is not: this run spent {culprit:,.0f}. {ANYTIME}",
    }
    code = function.__code__
    return (
        f"your function {function.__name__} ({code.co_filename}, line {code.co_firstlineno + line}) {what[run.fault]}"
    )
