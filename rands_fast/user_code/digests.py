"""The digest of a user's function as Numba compiles it: with its helpers, and only if they run what they say."""

import inspect
import re
import sys
import warnings
import weakref
from collections.abc import Iterator
from enum import Enum
from typing import Any

import numpy as np

from rands_fast.user_code.fingerprint import TRUSTED, Whole, package_of

_current: "weakref.WeakKeyDictionary[Any, dict[Any, bool]]" = weakref.WeakKeyDictionary()


def _listing(result: Any) -> list[str]:
    """Compiled code without the numbers and addresses that make each compilation's names unique."""
    names: dict[str, str] = {}
    text = re.sub(r"B\d+v\d+", "", str(result.library._get_module_for_linking()))
    text = re.sub(r'@("[^"]*"|[\w.$]+)', lambda match: names.setdefault(match[0], f"@{len(names)}"), text)
    return [line for line in text.splitlines() if not re.match(";|source_filename|.*NumbaEnv", line)]


def _compiles_alike(helper: Any, result: Any) -> bool:
    """Numba freezes the globals that a helper reads when it first compiles it, so compile it again and compare."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for signature in (result.signature.args, result.signature):  # its result's type may have been declared
                twin = type(helper)(helper.py_func, locals=helper.locals, targetoptions=dict(helper.targetoptions))
                twin.compile(signature)
                if any(_listing(again) == _listing(result) for again in twin.overloads.values()):
                    return True
    except Exception:  # with today's globals it does not even compile
        pass
    return False


class Compiled(Whole):
    def __init__(self, function: Any) -> None:
        super().__init__()
        self._top = function
        self._helpers = list[tuple[Any, bytes]]()
        self.digest = self.of(function).hex()

    def _file(self, name: str) -> None:
        """Compiled code reads none."""

    def _is_library(self, value: Any) -> bool:
        return package_of(value) in TRUSTED or package_of(value) in sys.stdlib_module_names

    def _ingredients(self, value: Any, names: frozenset[str]) -> Iterator[Any]:
        from rands_kernels.base.internals import Dispatcher, DUFunc

        if isinstance(value, Dispatcher | DUFunc):
            helper = value if isinstance(value, Dispatcher) else value._dispatcher
            source = [*self._function(helper.py_func), sorted(helper.locals.items())]
            source.append(sorted((key, self.of(option)) for key, option in helper.targetoptions.items()))
            declared = not helper._can_compile if helper is value else value._frozen
            self._helpers.append((helper, repr(source).encode()))
            yield source, declared and [str(result.signature) for result in helper.overloads.values()]
        elif isinstance(value, Enum):
            yield value.name, self.of(value.value)
        elif inspect.isclass(value) and issubclass(value, Enum | tuple):
            yield getattr(value, "_fields", None), self.of(dict(getattr(value, "__members__", {})))
            yield self.of(getattr(value, "_field_defaults", None))
        elif package_of(type(value)) == "numba" and hasattr(value, "key"):  # a type, such as numba.float32
            yield str(value)
        elif callable(value) and value is not self._top and not self._is_plain_library(value):
            raise TypeError  # an overload, an intrinsic, a compiled class or a C function: its code is elsewhere
        else:
            yield from super()._ingredients(value, names)

    def _is_plain_library(self, value: Any) -> bool:
        if isinstance(value, np.ufunc):
            return getattr(np, value.__name__, None) is value
        foreign = package_of(type(value)) in ("numba", "ctypes", "_ctypes", "_cffi_backend")
        return not foreign and (self._is_library(value) or inspect.isbuiltin(value))

    def doubts(self) -> list[str]:
        """Why the digest may not cover what runs."""
        return [*(f"it cannot be seen what {name} computes" for name in self.opaque), *self.frozen()]

    def frozen(self, just_compiled: bool = False) -> list[str]:
        found = []
        for helper, source in self._helpers:
            known = _current.setdefault(helper, {})
            for signature, result in list(helper.overloads.items()):
                key = signature, id(result), source
                if key not in known:
                    known[key] = just_compiled or _compiles_alike(helper, result)
                if not known[key]:
                    found.append(
                        f"Numba compiled {helper.py_func.__name__} when a global that it reads had another value, and "
                        "it still uses that one; define it again, or restart Python"
                    )
        return list(dict.fromkeys(found))


class Plain(Whole):
    """The digest of a function that Python runs."""

    def __init__(self, function: Any) -> None:
        super().__init__()
        self.digest = self.of(function).hex() + repr(self.parts)

    def doubts(self) -> list[str]:
        return [f"it cannot be seen what {name} computes" for name in self.opaque]
