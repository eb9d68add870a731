"""The compiled helpers that a user's function calls, and any randomness that it takes from outside."""

import builtins
import contextlib
import dis
import functools
import inspect
import itertools
import math
import operator
import random
import types
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

LIBRARIES = frozenset(("builtins", "math", "cmath", "operator", "_operator", "random", "numpy", "numba"))
"""Packages whose functions Numba itself implements."""
UNDEFINED = object()


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _enclosed(function: Any) -> dict[str, Any]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet assigned
            found[name] = cell.cell_contents
    return found


def _is_a_helper(value: Any) -> bool:
    return inspect.isfunction(getattr(value, "py_func", None))


class _Read(NamedTuple):
    """Of a variable from outside the function, as in `lib.queues.wait`."""

    is_global: bool
    names: list[str]
    line: int


@functools.lru_cache(maxsize=1024)
def _reads(top: types.CodeType) -> list[_Read]:
    found = list[_Read]()
    for code in _codes(top):
        is_in_a_read = False
        for step in dis.get_instructions(code):
            if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
                line = (step.positions and step.positions.lineno) or code.co_firstlineno
                found.append(_Read(step.opname == "LOAD_GLOBAL", [step.argval], line))
                is_in_a_read = True
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and is_in_a_read:
                found[-1].names.append(step.argval)
            elif step.opname != "EXTENDED_ARG":
                is_in_a_read = False
    return found


def _paths(function: Any) -> Iterator[tuple[list[Any], int]]:
    """For each read, the modules that it goes through and the value at its end; and its line."""
    enclosed = _enclosed(function)
    for is_global, (name, *attributes), line in _reads(function.__code__):
        outermost = vars(builtins).get(name, UNDEFINED)
        path = [function.__globals__.get(name, outermost) if is_global else enclosed.get(name, UNDEFINED)]
        while attributes and inspect.ismodule(path[-1]):
            path.append(getattr(path[-1], attributes.pop(0), UNDEFINED))
        yield path, line


def values_read(function: Any) -> list[Any]:
    """The globals and enclosed variables that it reads, in order. Of `module.name`, just what that names."""
    return [path[-1] for path, _ in _paths(function)]


def _references(function: Any) -> Iterator[tuple[Any, int]]:
    return ((value, line) for path, line in _paths(function) for value in path)


def _is_random(value: Any) -> bool:
    owner = getattr(value, "__self__", value)
    is_a_generator = isinstance(owner, random.Random | np.random.RandomState | np.random.Generator)
    return is_a_generator or value is random or value is np.random or getattr(value, "__module__", "") == "numpy.random"


def foreign_randomness(function: Any) -> str | None:
    """Where it, or a helper, uses `random` or `np.random`. Those have one state for each thread."""
    for each in _with_helpers(function):
        for value, line in _references(each):
            if _is_random(value):
                return f"{each.__name__} ({each.__code__.co_filename}, line {line})"
    return None


def _with_helpers(function: Any) -> list[Any]:
    found = [function]
    for each in found:
        helpers = (value.py_func for value, _ in _references(each) if _is_a_helper(value))
        found += [helper for helper in dict.fromkeys(helpers) if helper not in found]
    return found


def attributes(function: Any) -> set[str]:
    """The names that it, or a helper, has after a dot."""
    codes = (code for each in _with_helpers(function) for code in _codes(each.__code__))
    steps = (step for code in codes for step in dis.get_instructions(code))
    return {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}


def names_recorded(function: Any) -> tuple[str, ...]:
    """The texts that it, or a helper, has as the first argument of a method `record`."""
    codes = (code for each in _with_helpers(function) for code in _codes(each.__code__))
    steps = [step for code in codes for step in dis.get_instructions(code)]
    steps = [step for step in steps if step.opname not in ("EXTENDED_ARG", "PUSH_NULL")]
    found = (
        argument.argval
        for method, argument in itertools.pairwise(steps)
        if method.opname in ("LOAD_ATTR", "LOAD_METHOD") and method.argval == "record"
        if argument.opname == "LOAD_CONST" and isinstance(argument.argval, str)
    )
    return tuple(dict.fromkeys(found))


def tests_for_nan(function: Any) -> bool:
    tests = (np.isnan, np.isfinite, math.isnan, math.isfinite)
    return any(value is test for each in _with_helpers(function) for value, _ in _references(each) for test in tests)


def is_a_library(module: types.ModuleType) -> bool:
    return module.__name__.partition(".")[0] in LIBRARIES


class Rebuilder:
    """Copies a function with every helper that it reaches, by name or through modules, tuples and defaults.

    Numba freezes the globals that a helper reads when it first compiles it, and with `cache=True` even for later
    processes. The copies are compiled afresh, so they run what the digest saw.

    A helper under `njit` becomes `remake(a copy of its function, the helper)`, or else keeps its own options.
    """

    def __init__(self, remake: Callable[[Any, Any], Any] | None = None, tag: str = "") -> None:
        self._remake = remake
        self._tag = tag
        self._made = dict[int, Any]()

    def __call__(self, function: Any) -> Any:
        copy = self._copy(function)
        self._replace_helpers(copy)
        return copy

    def _copy(self, function: Any) -> Any:
        """Cached code must name a module that another process can import, and symbols that no other function has."""
        enclosed = _enclosed(function)
        cells = tuple(types.CellType(enclosed.get(name, UNDEFINED)) for name in function.__code__.co_freevars)
        variables = function.__globals__ | {"__name__": __name__}
        copy = types.FunctionType(function.__code__, variables, None, self.remade(function.__defaults__), cells)
        copy.__kwdefaults__ = {name: self.remade(value) for name, value in (function.__kwdefaults__ or {}).items()}
        copy.__qualname__ = f"{copy.__name__}_{self._tag}"
        return copy

    def _replace_helpers(self, copy: Any) -> None:
        for name in {read.names[0] for read in _reads(copy.__code__) if read.is_global} & copy.__globals__.keys():
            copy.__globals__[name] = self.remade(copy.__globals__[name])
        for cell in copy.__closure__ or ():
            cell.cell_contents = self.remade(cell.cell_contents)

    def remade(self, value: Any) -> Any:
        from rands_kernels.base.internals import as_helper

        if isinstance(value, tuple):
            items = [self.remade(item) for item in value]
            return value if all(map(operator.is_, items, value)) else tuple.__new__(type(value), items)
        if id(value) not in self._made:
            if inspect.ismodule(value) and not is_a_library(value):
                self._made[id(value)] = self._view_of(value)
            elif (helper := as_helper(value)) and helper.function.__module__ != "rands_fast.special":
                self._rebuild(value, helper)
        return self._made.get(id(value), value)

    def _view_of(self, module: types.ModuleType) -> types.ModuleType:
        view = types.ModuleType(module.__name__)
        vars(view)["__getattr__"] = functools.cache(lambda name: self.remade(getattr(module, name)))
        return view

    def _rebuild(self, value: Any, helper: Any) -> None:
        if helper.is_a_ufunc and self._remake:  # which only Numba can run, and so its own helpers too
            self._made[id(value)] = Rebuilder(tag=self._tag).remade(value)
            return
        copy = self._copy(helper.function)
        made = self._made[id(value)] = self._remake(copy, value) if self._remake else helper.around(copy)
        self._replace_helpers(copy)  # only now, as it may call itself
        if not self._remake or (made is not copy and _takes_only_numbers(helper)):
            helper.declare(made)


def _takes_only_numbers(helper: Any) -> bool:
    """A procedure's arrays can only be read, so they would not fit a declared signature."""
    from numba.types import Boolean, Number

    return all(isinstance(kind, Boolean | Number) for signature in helper.signatures for kind in signature.args)
