"""The compiled helpers that a user's function calls, and any randomness that it takes from outside."""

import dis
import inspect
import itertools
import math
import random
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _enclosed(function: Any) -> dict[str, Any]:
    return {
        name: cell.cell_contents
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    }


def _is_a_helper(value: Any) -> bool:
    return inspect.isfunction(getattr(value, "py_func", None))


def _references(function: Any) -> Iterator[tuple[Any, int]]:
    """The globals and enclosed variables that it reads, and the attributes of those that are modules; with lines."""
    variables = function.__globals__ | _enclosed(function)
    for code in _codes(function.__code__):
        value = None
        for step in dis.get_instructions(code):
            if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
                value = variables.get(step.argval)
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and inspect.ismodule(value):
                value = getattr(value, step.argval, None)
            else:
                value = None
            if value is not None:
                yield value, (step.positions and step.positions.lineno) or code.co_firstlineno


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


class Rebuilder:
    """Copies a function, so that each helper which it names is `remake(a copy of its function, the helper)`."""

    def __init__(self, remake: Callable[[Any, Any], Any]) -> None:
        self._remake = remake
        self._made = dict[int, Any]()

    def __call__(self, function: Any) -> Any:
        copy = self._copy(function)
        self._replace_helpers(copy)
        return copy

    def _copy(self, function: Any) -> Any:
        cells = tuple(map(types.CellType, _enclosed(function).values()))
        copy = types.FunctionType(function.__code__, dict(function.__globals__), None, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        return copy

    def _replace_helpers(self, copy: Any) -> None:
        for name in {name for code in _codes(copy.__code__) for name in code.co_names} & copy.__globals__.keys():
            copy.__globals__[name] = self._remade(copy.__globals__[name])
        for cell in copy.__closure__ or ():
            cell.cell_contents = self._remade(cell.cell_contents)

    def _remade(self, value: Any) -> Any:
        if not _is_a_helper(value):
            return value
        if id(value) not in self._made:
            copy = self._copy(value.py_func)
            self._made[id(value)] = self._remake(copy, value)
            self._replace_helpers(copy)  # only now, as it may call itself
        return self._made[id(value)]
