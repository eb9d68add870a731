"""A function's keyword parameters as those of a procedure."""

import inspect
import numbers
from collections.abc import Collection
from dataclasses import field
from typing import Any

import numpy as np

from rands_fast.procedures.budget.shared import budget_option, each_option
from rands_fast.procedures.options import (
    REQUIRED,
    error_rate,
    known_variances,
    option,
    optional_constraints,
    optional_delta,
)
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.user_code import functions

_TAKEN = ("name", "label", "facts", "guarantee", "definition", "function", "to_dict", "k", "budget_each", "constraints")
_INSTEAD = {"k": "; it has sim.k", "constraints": "; every procedure takes those, and sees them as sim.tolerances"}
_WHOLE = ("n0", "m")
_MOST_WHOLE = 2**62


def checked(name: str, value: Any) -> Any:
    """A number, true or false, text or None; or an array, as tuples."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return checks.whole(name, value, -_MOST_WHOLE, _MOST_WHOLE)
    array = checks.floats(name, value)
    if array.ndim > 2 or np.isnan(array).any():
        raise InputError(f"{name} must be a number, or an array of one or two dimensions, with no NaN")
    if array.ndim == 1 and np.asarray(value).dtype.kind in "iu":
        return tuple(np.asarray(value).tolist())
    return (
        tuple(map(tuple, array.tolist())) if array.ndim == 2 else tuple(array.tolist()) if array.ndim else float(array)
    )


def as_argument(value: Any) -> Any:
    return np.array(value, None if value else float) if isinstance(value, tuple) else value


def _like(model: Any) -> Any:
    """A check that gives a value the type of the default, where it can, so that they share their compiled code."""

    def check(name: str, value: Any) -> Any:
        value = checked(name, value)
        if isinstance(model, bool):
            return checks.flag(name, value)
        if isinstance(model, tuple):
            array = value if isinstance(value, tuple) else (value,)
            return checked(name, checks.floats(name, array) if np.asarray(model).dtype.kind == "f" else array)
        if isinstance(model, int | float) and not (isinstance(value, int | float) and not isinstance(value, bool)):
            raise InputError(f"{name} must be a number; got {checks.show(value)}")
        if isinstance(model, int) and name in _WHOLE:
            return checks.whole(name, value, 0, _MOST_WHOLE)
        if isinstance(model, int) and abs(value) < _MOST_WHOLE and value % 1 == 0:
            return int(value)
        return float(value) if isinstance(model, float) else value

    return check


def _example(parameter: inspect.Parameter) -> Any:
    """A value of the type that it seems to have, or None."""
    annotation = getattr(parameter.annotation, "__name__", parameter.annotation)
    by_annotation = {"int": 0, "float": 0.0, "bool": False, "ndarray": (0.0,), "np.ndarray": (0.0,)}
    if annotation in by_annotation:
        return by_annotation[annotation]
    if parameter.default is not parameter.empty:
        return checked(parameter.name, parameter.default)
    return 0 if parameter.name in _WHOLE else None


def _field(parameter: inspect.Parameter) -> Any:
    name = parameter.name
    default = parameter.default
    default = REQUIRED if default is parameter.empty else checked(name, default)
    if name == "alpha":
        return option(0.05 if default is REQUIRED else default, error_rate, "One minus the promised probability.")
    if name == "delta":
        return option(default, checks.positive, "The least difference worth detecting.")
    if name == "budget":
        return budget_option(None if default is REQUIRED else default)
    example = _example(parameter)
    made = option(default, _like(example), "")
    return field(default=default, metadata={**made.metadata, "depth": np.ndim(example)})


def fields_of(function: Any, constants: Collection[str]) -> list[tuple[str, Any, Any]]:
    parameters = list(inspect.signature(function).parameters.values())
    where = functions.where(function)
    if not parameters or parameters[0].kind is inspect.Parameter.KEYWORD_ONLY:
        raise InputError(f"{where} must take sim first, and then its parameters by keyword")
    own = {parameter.name: parameter for parameter in parameters[1:]}
    for name, parameter in own.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD) or name in _TAKEN or name[0] == "_":
            raise InputError(f"{where} cannot have a parameter {parameter}{_INSTEAD.get(name, '')}")
    if unknown := set(constants) - own.keys():
        name = min(unknown)
        raise InputError(f"{where} has no parameter {name} for that constant")
    fields = {name: _field(parameter) for name, parameter in own.items() if name not in constants}
    fields.setdefault("delta", optional_delta())
    fields.setdefault("variances", known_variances())
    fields["constraints"] = optional_constraints()
    if "budget" in fields:
        fields["budget_each"] = each_option()
    return [(name, Any, made) for name, made in fields.items()]
