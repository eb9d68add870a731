"""The digest of a user's function. What it cannot be sure of is listed as `opaque`, and must never be stored."""

import hashlib
import inspect
import sys
import types
from enum import Enum
from typing import Any

import numpy as np

from rands_fast.support.checks import InputError
from rands_fast.user_code import helpers
from rands_fast.user_code.fingerprint import Whole, instructions, package_of

_LITERALS = (type(None), bool, int, float, complex, str, bytes, slice, type(Ellipsis))
_as_first_run: dict[Any, bytes] = {}
"""The digests of the functions that Numba reads only once in a process."""


def _library_name(value: Any) -> str | None:
    """Of a function or class that a library really has under that name."""
    module = "numpy" if isinstance(value, np.ufunc) else str(getattr(value, "__module__", ""))
    name = str(getattr(value, "__name__", ""))
    is_there = module.partition(".")[0] in helpers.LIBRARIES and getattr(sys.modules.get(module), name, None) is value
    return f"{module}.{name}" if is_there else None


def _doubts(opaque: list[str]) -> list[str]:
    return [f"it cannot be seen what {name} computes" for name in dict.fromkeys(opaque)]


class _AsWritten(Whole):
    """Without what Numba has compiled of its helpers so far."""

    def of(self, value: Any, names: frozenset[str] = frozenset()) -> bytes:
        from rands_kernels.base.internals import as_helper

        helper = as_helper(value)
        return super().of(helper.function if helper else value, names)


class Compiled:
    """Of a function as Numba compiles it, once `helpers.Rebuilder` has copied it.

    It is sure only of the kinds of value that `_describe` names. All others are opaque, such as a C function, an
    overload or a compiled class, whose code is elsewhere.
    """

    def __init__(self, function: Any) -> None:
        from rands_kernels.base.internals import foreign_overloads

        self.opaque: list[str] = []
        self._unknowns: list[Any] = []
        self._overloaded = list(foreign_overloads())
        self._met: dict[int, int] = {}  # helpers may call each other in a circle
        self.digest = hashlib.sha256(repr(self._function(function)).encode()).hexdigest()

    def doubts(self) -> list[str]:
        """Why the digest may not cover what runs."""
        return _doubts(self.opaque)

    def require_fresh(self) -> None:
        """Before it is run. What cannot be copied keeps the globals of its first run, so they must not have changed."""
        from rands_kernels.base.internals import read_only_once

        for value in self._unknowns:
            for function in read_only_once(value):
                digest = _AsWritten().of(function)
                if _as_first_run.setdefault(function, digest) != digest:
                    raise InputError(
                        f"a global that {value.__name__} reads has changed since its first run, and Numba would keep "
                        "the old value; pass it as an argument, write the helper under @numba.njit, or restart Python"
                    )

    def _all(self, values: Any) -> list[Any]:
        return [self._describe(value) for value in values]

    def _by_name(self, values: Any) -> list[Any]:
        return [(name, self._describe(value)) for name, value in sorted((values or {}).items())]

    def _function(self, function: Any) -> Any:
        return self._describe(function.__code__), self._all(helpers.values_read(function))

    def _describe(self, value: Any) -> Any:
        import numba

        kind = type(value)
        if kind in _LITERALS:
            return value
        if value is helpers.UNDEFINED:
            return ["undefined"]
        if kind in (set, frozenset):  # a constant after `in`, or flags of fastmath
            return "set", sorted(map(repr, self._all(value)))
        if kind is types.CodeType:
            self.opaque += [f".{name}" for name in self._overloaded if isinstance(name, str) and name in value.co_names]
            return instructions(value), self._all(value.co_consts)
        if isinstance(value, Enum):
            return self._describe(kind), value.name
        if isinstance(value, tuple):
            return self._describe(kind), self._all(value)
        if isinstance(value, np.ndarray | np.generic) and kind.__module__ == "numpy" and not value.dtype.hasobject:
            return kind.__name__, value.dtype, value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, np.dtype | numba.types.Type) and package_of(kind) in helpers.LIBRARIES:
            return kind.__name__, str(value)
        if inspect.ismodule(value) and helpers.is_a_library(value):
            return "module", value.__name__
        if (name := _library_name(value)) and not any(value is each for each in self._overloaded):
            return "library", name
        if inspect.isclass(value) and issubclass(value, Enum):
            members = [(name, self._describe(member.value)) for name, member in value.__members__.items()]
            return value.__name__, issubclass(value, int), members
        if inspect.isclass(value) and issubclass(value, tuple) and hasattr(value, "_fields"):
            return value.__name__, value._fields, self._all(value.__new__.__defaults__ or ())
        if id(value) in self._met:
            return "met", self._met[id(value)]
        self._met[id(value)] = len(self._met)
        return self._helper(value) or self._unknown(value)

    def _helper(self, value: Any) -> Any:
        from rands_kernels.base.internals import as_helper

        helper = as_helper(value)
        if helper is None:
            return None
        function = helper.function
        options = dict(helper.options)
        declared = self._by_name(options.pop("locals", {})), self._by_name(options), list(map(str, helper.signatures))
        defaults = self._describe(function.__defaults__), self._by_name(function.__kwdefaults__)
        return helper.is_a_ufunc, declared, defaults, self._function(function)

    def _unknown(self, value: Any) -> Any:
        """What can be seen of it still tells this process when to compile again."""
        kind, name = type(value).__name__, getattr(value, "__name__", None)
        self.opaque.append(f"{name} ({kind})" if isinstance(name, str) else f"a {kind}")
        self._unknowns.append(value)
        if not inspect.ismodule(value):
            return id(value)
        members = {name: each for name, each in vars(value).items() if name[:2] != "__" and not inspect.ismodule(each)}
        known = len(self.opaque)
        seen = self._by_name(members)
        del self.opaque[known:]  # the module itself is reason enough
        return id(value), seen


class Plain(Whole):
    """The digest of a function that Python runs."""

    def __init__(self, function: Any) -> None:
        super().__init__()
        self.digest = self.of(function).hex() + repr(self.parts)

    def doubts(self) -> list[str]:
        return _doubts(self.opaque)
