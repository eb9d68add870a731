"""The methods of `sim`, and what a `return` becomes. They are compiled with each user's function, so they are small."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload, overload_attribute, overload_method

from rands_kernels.base.casts import i64
from rands_kernels.base.internals import TypingError
from rands_kernels.base.jit import inline
from rands_kernels.base.rewriting import Hooks, compiler_with
from rands_kernels.base.struct import address_of, new_reals
from rands_kernels.procedures.custom.procedure import sim as words
from rands_kernels.procedures.custom.procedure.sim import Sim, SimType, is_over, next_observation, order
from rands_kernels.run import NONE, REAL, TRUTH_VALUE, WHOLE

_LINGERING = 100_000  # calls after the end, by a helper that cannot be made to return
_MOST_PRETENDED = 1 << 20  # observations that a run is handed as zeros once it has ended
_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _sample(sim, argument):  # type: ignore[no-untyped-def]  # Numba wants the signature of `_method`'s `typed`
    x = next_observation(sim, i64(argument))
    if sim._patience < -_LINGERING:
        raise RuntimeError
    return x


def _sample_many(sim, argument):  # type: ignore[no-untyped-def]
    n = len(argument)
    if n > _MOST_PRETENDED and not order(sim, words.ALLOW, np.float64(n)):
        raise RuntimeError
    listed = new_reals((n,))
    for p, system in enumerate(argument):
        listed[p] = system
    sim._listed = address_of(listed)
    order(sim, words.SAMPLE_LISTED, np.float64(n))
    return listed


def _sample_all(sim, argument):  # type: ignore[no-untyped-def]
    n = np.float64(sim.k) * argument
    if n < 0 or (n > _MOST_PRETENDED and not order(sim, words.ALLOW, np.float64(sim._n_in) * argument)):
        raise RuntimeError
    listed = new_reals((sim.k, i64(argument)))
    sim._listed = address_of(listed)
    order(sim, words.SAMPLE_ALL, n)
    return listed


def _is_whole(kind: Any) -> bool:
    return isinstance(kind, types.Integer)


def _is_a_list_of(kind: Any, element: Any) -> bool:
    is_an_array = isinstance(kind, types.Array) and kind.ndim == 1
    is_flat = is_an_array or isinstance(kind, types.List | types.UniTuple | types.RangeType)
    return is_flat and isinstance(kind.dtype, element)


def _method(name: str, function: Callable[..., Any], takes: Callable[[Any], bool]) -> None:
    def typed(sim, argument):  # type: ignore[no-untyped-def]
        return function if takes(argument) else None

    overload_method(SimType, name, jit_options=_OPTIONS | {"forceinline": True})(typed)


_method("sample", _sample, _is_whole)
_method("sample_many", _sample_many, lambda kind: _is_a_list_of(kind, types.Integer))
_method("sample_all", _sample_all, _is_whole)


def _take_a_sum(sim, system, n):  # type: ignore[no-untyped-def]
    sim._amount = n
    order(sim, words.SAMPLE_SUM, np.float64(system))
    return sim._amount


@overload_method(SimType, "sample_sum", jit_options=_OPTIONS)
def _sample_sum(sim, system, n):  # type: ignore[no-untyped-def]
    if not (_is_whole(system) and isinstance(n, types.Integer | types.Float)):
        raise TypingError("Refused: sim.sample_sum takes one system, and a number of observations")
    return _take_a_sum


def _eliminate_one(sim, systems):  # type: ignore[no-untyped-def]
    order(sim, words.ELIMINATE, np.float64(systems))
    order(sim, words.TELL_WHO_LEFT, 0.0)


def _eliminate_listed(sim, systems):  # type: ignore[no-untyped-def]
    for system in systems:
        order(sim, words.ELIMINATE, np.float64(system))
    order(sim, words.TELL_WHO_LEFT, 0.0)


def _eliminate_marked(sim, systems):  # type: ignore[no-untyped-def]
    order(sim, words.CHECK_MASK, np.float64(len(systems)))
    for i in range(len(systems)):
        if systems[i]:
            order(sim, words.ELIMINATE, np.float64(i))
    order(sim, words.TELL_WHO_LEFT, 0.0)


@overload_method(SimType, "eliminate", jit_options=_OPTIONS)
def _eliminate(sim, systems):  # type: ignore[no-untyped-def]
    if _is_whole(systems):
        return _eliminate_one
    if _is_a_list_of(systems, types.Integer):
        return _eliminate_listed
    if _is_a_list_of(systems, types.Boolean):
        return _eliminate_marked
    raise TypingError(f"Refused: {words.WHAT_TO_ELIMINATE}")


def _copy_of_alive(sim):  # type: ignore[no-untyped-def]
    """A view would change under a loop that eliminates."""
    alive = np.empty(order(sim, words.LIST_ALIVE, 0.0), np.int64)
    for p in range(len(alive)):
        alive[p] = sim._run.alive[p]
    return alive


@overload_attribute(SimType, "alive", jit_options=_OPTIONS)
def _alive(sim):  # type: ignore[no-untyped-def]
    return _copy_of_alive


def _best_of(sim, scores=None):  # type: ignore[no-untyped-def]
    if len(scores) != sim.k:
        raise ValueError
    listed = new_reals((sim.k,))
    for i in range(sim.k):
        listed[i] = scores[i]
    sim._listed = address_of(listed)
    return order(sim, words.BEST_LISTED, 0.0)


@overload_method(SimType, "best", jit_options=_OPTIONS)
def _best(sim, scores=None):  # type: ignore[no-untyped-def]
    if scores is None or isinstance(scores, types.Omitted | types.NoneType):
        return lambda sim, scores=None: order(sim, words.BEST, 0.0)
    return _best_of if _is_a_list_of(scores, types.Number) else None


@overload_method(SimType, "record", jit_options=_OPTIONS, prefer_literal=True)
def _record(sim, name, value):  # type: ignore[no-untyped-def]
    is_a_number = isinstance(value, types.Number | types.Boolean)
    if not (isinstance(name, types.StringLiteral) and is_a_number):
        return None
    key = words.key_of(name.literal_value)
    return lambda sim, name, value: words.record(sim, key, np.float64(value))


def answer(sim: Sim, value: Any) -> None:
    """What the function's `return` becomes."""
    raise NotImplementedError


def _keep_listed(sim, value):  # type: ignore[no-untyped-def]
    order(sim, words.OPEN_SUBSET, 0.0)
    for system in value:
        order(sim, words.KEEP, np.float64(system))
    order(sim, words.CLOSE_SUBSET, 0.0)


def _keep_marked(sim, value):  # type: ignore[no-untyped-def]
    order(sim, words.OPEN_SUBSET, 0.0)
    for i in range(len(value)):
        if value[i]:
            order(sim, words.KEEP, np.float64(i))
    order(sim, words.CLOSE_MASK, np.float64(len(value)))


@overload(answer, jit_options=_OPTIONS)
def _answer(sim, value):  # type: ignore[no-untyped-def]
    if isinstance(value, types.Number):
        return lambda sim, value: order(sim, words.SELECT, np.float64(value))
    if isinstance(value, types.NoneType):
        return lambda sim, value: order(sim, words.NOTHING, 0.0)
    if isinstance(value, types.Optional):
        return lambda sim, value: order(sim, words.SELECT, math.nan if value is None else np.float64(value + 0))
    if _is_a_list_of(value, types.Boolean):
        return _keep_marked
    return _keep_listed if _is_a_list_of(value, types.Integer) else None


def write_down(sim: Sim, value: Any) -> None:
    """An answer for a user's own judge."""
    raise NotImplementedError


@overload(write_down, jit_options=_OPTIONS)
def _write_down(sim, value):  # type: ignore[no-untyped-def]
    element = value.dtype if _is_a_list_of(value, types.Number | types.Boolean) else value
    kind = TRUTH_VALUE if isinstance(element, types.Boolean) else WHOLE if _is_whole(element) else REAL

    def of_one(sim, value):  # type: ignore[no-untyped-def]
        sim._run.answer[0] = value
        sim._run.answer_length = NONE
        sim._run.answer_kind = kind

    def of_many(sim, value):  # type: ignore[no-untyped-def]
        for p in range(min(len(value), len(sim._run.answer))):
            sim._run.answer[p] = value[p]
        sim._run.answer_length = len(value)
        sim._run.answer_kind = kind

    if not isinstance(element, types.Number | types.Boolean):
        raise TypingError("Refused: an answer must be a number, or an array of one dimension")
    return of_one if element is value else of_many


def as_verdict(value: Any) -> float:
    raise NotImplementedError


@overload(as_verdict, jit_options=_OPTIONS)
def _as_verdict(value):  # type: ignore[no-untyped-def]
    if not isinstance(value, types.Boolean | types.Integer | types.Float):
        raise TypingError("Refused: the judge must return True or False, or a share from 0 to 1")
    return lambda value: np.float64(value)


_JUDGING = """
def give(sim, value):
    if value is None:
        words.order(sim, words.NOTHING, 0.0)
    elif sim._end == words.GOING:
        write_down(sim, value)
        truth = sim._truth
        if truth._is_there:
            words.order(sim, words.JUDGED, as_verdict(judge(value, truth, {arguments})))
"""

_RECOMMENDING = """
def recommend(sim, value):
    sim._is_recommending = True
    give(sim, value)
    sim._is_recommending = False
    sim._has_recommended |= sim._end == words.GOING
"""


def _written_out(source: str, name: str, digest: str, **names: Any) -> Any:
    """With a symbol that no other function's cached code has."""
    scope = globals() | names
    exec(compile(source, __file__, "exec"), scope)
    scope[name].__qualname__ += digest
    return numba.njit(scope[name], error_model="numpy", **_OPTIONS)


@inline
def _raise_if_over(sim: Sim) -> bool:
    if is_over(sim):
        raise RuntimeError
    return False


def jitter(digest: str, judge: Any = None, casts: Sequence[str] = ()) -> Callable[..., Any]:
    """It compiles a user's function, or a helper, with bounds checks and with all that lets it be ended.

    The judge is compiled already. It takes the parameters of those types.
    """
    arguments = ", ".join(f"{cast}(truth._arguments[{n}])" for n, cast in enumerate(casts))
    give = _written_out(_JUDGING.format(arguments=arguments), "give", digest, judge=judge) if judge else answer
    recommend = _written_out(_RECOMMENDING, "recommend", digest, give=give)
    of_a_helper = Hooks(Sim.numba_type, is_over, _raise_if_over, recommend, None)
    compilers = {True: compiler_with(of_a_helper), False: compiler_with(of_a_helper._replace(answer=give))}

    def jitted(function: Callable[..., Any], is_a_helper: bool, **options: Any) -> Any:
        options = _OPTIONS | {"error_model": "numpy", "boundscheck": True} | options
        return numba.njit(function, pipeline_class=compilers[is_a_helper], **options)

    return jitted
