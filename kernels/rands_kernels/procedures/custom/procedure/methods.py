"""The methods of `sim`, and what a `return` becomes. They are compiled with each user's function, so they are small."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload, overload_method

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import inline
from rands_kernels.base.rewriting import Hooks, compiler_with
from rands_kernels.base.struct import StructType, address_of, new_reals
from rands_kernels.procedures.custom.procedure import sim as words
from rands_kernels.procedures.custom.procedure.sim import Sim, is_over, next_observation, order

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
    if n < 0 or (n > _MOST_PRETENDED and not order(sim, words.ALLOW, n)):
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
        return function if sim == Sim.numba_type and takes(argument) else None

    overload_method(StructType, name, jit_options=_OPTIONS | {"forceinline": True})(typed)


_method("sample", _sample, _is_whole)
_method("sample_many", _sample_many, lambda kind: _is_a_list_of(kind, types.Integer))
_method("sample_all", _sample_all, _is_whole)


def _best_of(sim, scores=None):  # type: ignore[no-untyped-def]
    if len(scores) != sim.k:
        raise ValueError
    listed = new_reals((sim.k,))
    for i in range(sim.k):
        listed[i] = scores[i]
    sim._listed = address_of(listed)
    return order(sim, words.BEST_LISTED, 0.0)


@overload_method(StructType, "best", jit_options=_OPTIONS)
def _best(sim, scores=None):  # type: ignore[no-untyped-def]
    if sim != Sim.numba_type:
        return None
    if scores is None or isinstance(scores, types.Omitted | types.NoneType):
        return lambda sim, scores=None: order(sim, words.BEST, 0.0)
    return _best_of if _is_a_list_of(scores, types.Number) else None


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
        return lambda sim, value: order(sim, words.SELECT, math.nan)
    if isinstance(value, types.Optional):
        return lambda sim, value: order(sim, words.SELECT, math.nan if value is None else np.float64(value + 0))
    if _is_a_list_of(value, types.Boolean):
        return _keep_marked
    return _keep_listed if _is_a_list_of(value, types.Integer) else None


@inline
def _raise_if_over(sim: Sim) -> bool:
    if is_over(sim):
        raise RuntimeError
    return False


_OF_THE_PROCEDURE = compiler_with(Hooks(Sim.numba_type, is_over, _raise_if_over, answer))
_OF_A_HELPER = compiler_with(Hooks(Sim.numba_type, is_over, _raise_if_over, None))


def jitted(function: Callable[..., Any], is_a_helper: bool, **options: Any) -> Any:
    """A user's function, to be compiled with bounds checks and with all that lets it be ended."""
    options = _OPTIONS | {"error_model": "numpy", "boundscheck": True} | options
    return numba.njit(function, pipeline_class=_OF_A_HELPER if is_a_helper else _OF_THE_PROCEDURE, **options)
