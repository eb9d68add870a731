"""Checks on arguments. Each message names the argument and says what is allowed."""

import difflib
import math
import numbers
import reprlib
import secrets
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MOST_SYSTEMS = 2_000_000
MOST_MACROREPS = 2**32
MOST_OBSERVATIONS = 10**12
LARGEST_VALUE = 1e30
"""Means, standard deviations and δ stay within this and its reciprocal, so that products of them stay finite."""


class InputError(ValueError):
    """An argument, a file or a user's function that cannot be used. The message says which and why."""


def show(value: Any) -> str:
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def first_few(items: Sequence[Any], most: int, separator: str = ", ") -> str:
    shown = [str(item) for item in items[:most]]
    return separator.join([*shown, "..."] if len(items) > most else shown)


def real(name: str, value: Any, low: float = -LARGEST_VALUE, high: float = LARGEST_VALUE, *, ends: str = "[]") -> float:
    """A number in an interval, whose `ends` are open or closed as written."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and value < 1e300 and not value < -1e300:
        number = float(value)
        if low < number < high or (number == low and ends[0] == "[") or (number == high and ends[1] == "]"):
            return number
    raise InputError(f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}; got {show(value)}")


def positive(name: str, value: Any) -> float:
    try:
        return real(name, value, 1 / LARGEST_VALUE)
    except InputError:
        raise InputError(f"{name} must be a positive number (1e-30 to 1e30); got {show(value)}") from None


def probability(name: str, value: Any) -> float:
    return real(name, value, 0, 1, ends="()")


def whole(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number: Any = value
        if low <= number <= high and number == math.floor(number):
            return int(number)
    raise InputError(f"{name} must be a whole number, at least {low:,} and at most {high:,}; got {show(value)}")


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false; got {show(value)}")
    return bool(value)


def instance(name: str, value: Any, kind: type, maker: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be what {maker} returns; got a {type(value).__name__}")


def systems(k: Any, name: str = "k", fewest: int = 2) -> int:
    if isinstance(k, numbers.Real) and MOST_SYSTEMS < float(k) < 1e30:
        raise InputError(
            f"{name} must be at most {MOST_SYSTEMS:,}; got {int(float(k)):,}, "
            f"which would need at least {float(k) * 1200 / 1e9:,.1f} GB of memory for each thread"
        )
    return whole(name, k, fewest, MOST_SYSTEMS)


def seed(value: Any) -> int:
    """The seed, or a fresh one small enough to survive JSON and spreadsheets."""
    return secrets.randbits(48) if value is None else whole("seed", value, 0, 2**64 - 1)


def alpha_for(alpha: float, k: int) -> None:
    if k > 1 and not 0 < alpha < 1 - 1 / k - 1e-15:
        raise InputError(f"alpha must be in (0, 1 - 1/k), which is (0, {1 - 1 / k:g}) for k = {k}; got {alpha:g}")


def floats(name: str, values: Any) -> Array:
    try:
        if np.iscomplexobj(values) or isinstance(values, str | bytes) or values is None:
            raise TypeError
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers; got {show(values)}") from None


def per_system(
    name: str, values: Any, k: int | None = None, low: float = -LARGEST_VALUE, high: float = LARGEST_VALUE
) -> Array:
    """A read-only array with one finite value for each system. If k is known, one number serves for all."""
    array = floats(name, values)
    if array.ndim == 0 and k is not None:
        array = np.full(k, array)
    if array.ndim != 1:
        raise InputError(f"{name} must be a list with one number for each system; got shape {array.shape}")
    if k is None:
        systems(len(array), f"k, the length of {name},", 1)
    elif len(array) != k:
        raise InputError(f"{name} has length {len(array)} but there are {k} systems: give one value for each")
    bad = np.flatnonzero(~((array >= low) & (array <= high)))
    if len(bad):
        allowed = "finite and not negative" if (low, high) == (0, LARGEST_VALUE**2) else "finite"
        raise InputError(f"{name} must be {allowed} ({low:g} to {high:g}); {name}[{bad[0]}] is {array[bad[0]]:g}")
    return frozen(array)


def variances(values: Any, k: int | None, name: str = "variances") -> Array:
    array = per_system(name, values, k, 0, LARGEST_VALUE**2)
    if np.any((array > 0) & (array < LARGEST_VALUE**-2)):
        raise InputError(f"{name} must be 0 or at least 1e-60; got {array[array > 0].min():g}")
    return array


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _bare(name: str) -> str:
    return name.strip().casefold().replace("-", "").replace("_", "").replace("++", "plusplus")


def matching(name: str, names: Iterable[Any]) -> str | None:
    """The one way in which names match: exactly, or else in any letter case and with or without - and _."""
    texts = [each for each in dict.fromkeys(names) if isinstance(each, str)]
    if name in texts:
        return name
    alike = [each for each in texts if _bare(each) == _bare(name)]
    if len(alike) > 1:
        raise InputError(f"{name!r} could be {' or '.join(map(repr, alike))}; spell it as one of them")
    return alike[0] if alike else None


def choice(name: str, value: Any, allowed: Iterable[str]) -> str:
    """The allowed word that matches the value."""
    allowed = list(allowed)
    if isinstance(value, str) and (found := matching(value, allowed)) is not None:
        return found
    words = {_bare(word): word for word in allowed}
    near = difflib.get_close_matches(_bare(str(value)), words, n=1, cutoff=0.5)
    hint = f" (did you mean {words[near[0]]!r}?)" if near else ""
    raise InputError(f"unknown {name} {show(value)}{hint}; choose from {', '.join(words.values())}")
