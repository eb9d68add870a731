"""The parameters of procedures, each with its check and its line of help."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import field
from typing import Any

from rands_fast.constants.means import MOST_N0
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.constraints import parse

__all__ = [
    "MOST_N0",
    "NEEDED_CONSTRAINTS",
    "REQUIRED",
    "Texts",
    "about",
    "count",
    "error_rate",
    "first_stage",
    "known_variances",
    "option",
    "optional_constraints",
    "optional_delta",
    "variance_values",
]


def about(check: Callable[[str, Any], Any], help: str, *, added_later: bool = False) -> dict[str, Any]:
    """A required parameter is ``field(metadata=about(...))``, in which a type checker sees that it has no default."""
    return {"check": check, "help": help, "added_later": added_later}


def option(default: Any, check: Callable[[str, Any], Any], help: str, *, added_later: bool = False) -> Any:
    """A parameter, with its check and its line in `--help`.

    One that is `added_later` than its procedure was released is no part of a sheet's check while it has its default.
    """
    return field(default=default, metadata=about(check, help, added_later=added_later))


REQUIRED: Any = dataclasses.MISSING


def count(low: int, high: int = checks.MOST_OBSERVATIONS) -> Callable[[str, Any], int]:
    return lambda name, value: checks.whole(name, value, low, high)


def first_stage(default: Any = 20, low: int = 2) -> Any:
    return option(default, count(low, MOST_N0), "First-stage observations of each system.")


def error_rate(name: str, value: Any) -> float:
    try:
        return checks.real(name, value, 1e-12, 1, ends="[)")
    except InputError:
        raise InputError(f"alpha must be in (0, 1 - 1/k), and at least 1e-12; got {checks.show(value)}") from None


def variance_values(name: str, value: Any) -> float | tuple[float, ...]:
    if checks.floats(name, value).ndim == 0:
        return float(checks.variances(value, 1)[0])
    return tuple(checks.variances(value, None).tolist())


def known_variances() -> Any:
    return option(None, variance_values, "The variances taken as known; in a simulation, by default the model's.")


def optional_delta() -> Any:
    return option(None, checks.positive, "Indifference zone; here it only defines a good selection for PGS.")


Texts = str | Sequence[str]
_ABOUT_CONSTRAINTS = "Such as 'wait <= 10 +- 0.5', with its tolerance. Repeat it for more."


def _constraints(name: str, value: Any) -> tuple[str, ...] | None:
    return tuple(map(str, parse(value))) or None


def _some_constraints(name: str, value: Any) -> tuple[str, ...]:
    if texts := _constraints(name, value):
        return texts
    raise InputError(f"{name} must have at least one, such as 'wait <= 10 +- 0.5'")


NEEDED_CONSTRAINTS = about(_some_constraints, _ABOUT_CONSTRAINTS, added_later=True)


def optional_constraints() -> Any:
    return option(None, _constraints, _ABOUT_CONSTRAINTS, added_later=True)
