"""Compilation options, in one place.

There is no `fastmath`, and fused multiply-adds serve only bounds, so every CPU makes the same decisions.
"""

import ctypes
import threading
import typing
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from rands_kernels.base import cache
from rands_kernels.base.struct import Struct

F = TypeVar("F", bound=Callable[..., Any])

FAILED, MORE, DONE = 0, 1, 2
"""What a kernel returns. FAILED is 0 because that is what Numba returns for a C callback that raised."""

_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
_INTERNAL = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

on_compile: list[Callable[[], None]] = []
"""Listeners, told when a kernel is about to be compiled rather than loaded."""


def device(function: F) -> F:
    """A function that only kernels call. It cannot allocate, and so pays for no reference counts."""
    return typing.cast(F, numba.njit(_nrt=False, **_INTERNAL)(function))


def inline(function: F) -> F:
    """A `device` function that is always inlined."""
    return typing.cast(F, numba.njit(_nrt=False, forceinline=True, **_INTERNAL)(function))


def _announce() -> None:
    for listener in on_compile:
        listener()


class Kernel:
    """A C function of two structs, compiled or loaded on first use. Calling it releases the GIL."""

    def __init__(self, function: Callable[[Any, Any], int], *, allocates: bool = False, cached: bool = True) -> None:
        self._function, self._allocates, self._cached = function, allocates, cached
        self._lock = threading.Lock()
        self._compiled: Any = None

    @property
    def address(self) -> int:
        if self._compiled is None:
            with self._lock:
                if self._compiled is None:
                    self._compiled = self._compile()
        return int(self._compiled.address)

    def _compile(self) -> Any:
        hints = typing.get_type_hints(self._function)
        arguments = tuple(hint.numba_type for name, hint in hints.items() if name != "return")
        options = {"error_model": "numpy", "_nrt": self._allocates}
        compiled = CFunc(self._function, (arguments, types.int64), locals={}, options=options)
        if self._cached and cache.folder() is not None:
            compiled._cache = cache.KernelCache(self._function, _announce)
        else:
            _announce()
        compiled.compile()
        return compiled

    def __call__(self, first: Struct, second: Struct) -> int:
        return int(_ENTRY(self.address)(first.address, second.address))


def kernel(function: Callable[[Any, Any], int]) -> Kernel:
    """An entry point. Its annotations name its two structs."""
    return Kernel(function)


@intrinsic
def call(_: Any, address: Any, first: Any, second: Any) -> Any:
    """Call the kernel at `address` on a struct and on the address of another. This is how k + m kernels do for k × m."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = args[1].type
        target = builder.inttoptr(args[0], ir.FunctionType(ir.IntType(64), [pointer, pointer]).as_pointer())
        return builder.call(target, [args[1], builder.inttoptr(args[2], pointer)])

    return types.int64(types.int64, first, types.int64), generate
