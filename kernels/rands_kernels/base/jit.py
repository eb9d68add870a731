"""Compilation options, in one place.

There is no `fastmath` and no fused multiply-add, so every CPU makes the same decisions.
"""

import contextlib
import ctypes
import threading
import typing
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core import registry
from numba.core.ccallback import CFunc
from numba.core.runtime import nrt
from numba.extending import intrinsic

from rands_kernels.base import cache, pipeline, sources
from rands_kernels.base.struct import Struct, StructType

F = TypeVar("F", bound=Callable[..., Any])

FAILED, MORE, DONE = 0, 1, 2
"""What a kernel returns. FAILED is 0 because that is what Numba returns for a C callback that raised."""

ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
_INTERNAL = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

on_compile: list[Callable[[], None]] = []
"""Listeners, told when a kernel is about to be compiled rather than loaded."""
in_progress: set["Kernel"] = set()
"""The kernels that are being compiled or loaded."""

_local = threading.local()


def _internal(function: F, **options: Any) -> F:
    dispatcher = numba.njit(pipeline_class=pipeline.OfAPart, **_INTERNAL, **options)(function)
    resolve = dispatcher.get_call_template
    # Numba would compile the function again for every constant that it is called with.
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    return typing.cast(F, dispatcher)


def device(function: F) -> F:
    """A function that only kernels call. It cannot allocate, and so pays for no reference counts."""
    return _internal(function)


def inline(function: F) -> F:
    """A `device` function that is always inlined."""
    return _internal(function, forceinline=True)


def _tagged(function: Any, key: str) -> Any:
    """A copy whose symbol no other kernel has, in any process."""
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__qualname__ = f"{function.__qualname__}_{key}"
    return copy


class _NotCached(Exception):
    pass


def announce() -> None:
    for listener in on_compile:
        listener()


@contextlib.contextmanager
def only_listing() -> Iterator[list["Kernel"]]:
    """Meanwhile a built-in kernel that would have to be compiled is listed instead, and its address is 0."""
    _local.lacking = lacking = list[Kernel]()
    try:
        yield lacking
    finally:
        del _local.lacking


class Kernel:
    """A C function of two structs, compiled or loaded on first use. Calling it releases the GIL.

    One that holds a user's code is cached only once it has a `digest`.
    """

    def __init__(self, function: Callable[[Any, Any], int], *, built_in: bool = False, allocates: bool = False) -> None:
        self._function = function
        self._allocates = allocates
        self.module = function.__module__
        self.name = function.__name__
        self.digest: str | None = "" if built_in else None
        self._lock = threading.Lock()
        self._compiled: Any = None

    @property
    def address(self) -> int:
        if self.digest == "" and hasattr(_local, "lacking") and (self in _local.lacking or not self.load()):
            _local.lacking.append(self)
            return 0
        return self.compile()

    def compile(self) -> int:
        """Or load it. Returns its address."""
        if self._compiled is None:
            with self._lock:
                if self._compiled is None:
                    in_progress.add(self)
                    try:
                        self._compiled = self._compile(announce)
                    finally:
                        in_progress.discard(self)
        return int(self._compiled.address)

    def load(self) -> bool:
        """From the cache, if it is there."""

        def give_up() -> None:
            raise _NotCached

        with self._lock, contextlib.suppress(_NotCached):
            self._compiled = self._compiled or self._compile(give_up)
        return self._compiled is not None

    def _compile(self, on_miss: Callable[[], None]) -> Any:
        hints = typing.get_type_hints(self._function)
        arguments = tuple(hint.numba_type for name, hint in hints.items() if name != "return")
        options = {"error_model": "numpy", "_nrt": self._allocates}
        source = None if self.digest is None else sources.key(self.module)
        key = f"{source}{self.digest}" if source else ""
        compiled = CFunc(_tagged(self._function, key), (arguments, types.int64), {}, options, pipeline.OfAKernel)
        if key and cache.folder_for(self._function, key) is not None:
            compiled._cache = cache.KernelCache(self._function, key, on_miss)
        else:
            on_miss()
        if self.digest != "":
            nrt.rtsys.initialize(registry.cpu_target.target_context)  # a user's code may allocate
        with pipeline.undisturbed():
            compiled.compile()
        return compiled

    def __call__(self, first: Struct, second: Struct) -> int:
        return int(ENTRY(self.compile())(first.address, second.address))


def kernel(function: Callable[[Any, Any], int]) -> Kernel:
    """An entry point. Its annotations name its two structs."""
    return Kernel(function, built_in=True)


@intrinsic
def call(_: Any, address: Any, first: Any, second: Any) -> Any:
    """Call the kernel at `address` on a struct, and on another or its address.

    This is how k + m kernels do for k × m.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = args[1].type
        target = builder.inttoptr(args[0], ir.FunctionType(ir.IntType(64), [pointer, pointer]).as_pointer())
        return builder.call(target, [args[1], args[2] if is_a_struct else builder.inttoptr(args[2], pointer)])

    is_a_struct = isinstance(second, StructType)
    return types.int64(types.int64, first, second if is_a_struct else types.int64), generate
