"""The hardest cases for a procedure that answers about designs in contexts. Tables are by design and context."""

from collections.abc import Iterator, Sequence

import numpy as np

from rands_fast.models.base import Model
from rands_fast.models.contexts import Contexts
from rands_fast.models.normal import Normal
from rands_fast.models.shaped import Exponential
from rands_fast.models.steady_state import AR1
from rands_fast.support.checks import Array

_CONTEXTS = (2, 8)
_FAR = 10.0  # in multiples of δ
_NOISY, _QUIET = 4.0, 0.25


def _tables(k: int, m: int) -> Iterator[tuple[str, Array, Array]]:
    """Means in multiples of δ, and variances. Between them they strain each bound that a certificate needs."""
    design, context = np.indices((k, m))
    is_first = design == 0
    is_own = context == design % m
    even = np.ones((k, m))
    yield "SC in all", 1.0 * is_first, even
    yield "SC with a noisy best in all", 1.0 * is_first, np.where(is_first, _NOISY, _QUIET)
    yield "SC with noisy rivals in all", 1.0 * is_first, np.where(is_first, _QUIET, _NOISY)
    yield "another best in each of", 1.0 * (design == context % k), even
    yield "each rival behind in one of", np.where(is_first, 1.0, np.where(is_own, 0.0, 1.1)), even
    yield "each rival far ahead but in one of", np.where(is_first, 1.0, np.where(is_own, 0.0, _FAR)), even


def cases(k: int, delta: float, unit: float, stress: Sequence[str]) -> Iterator[tuple[str, Model]]:
    """With k designs, whose usual variance is `unit`."""
    for m in _CONTEXTS:
        for words, means, variances in _tables(k, m):
            yield f"{words} {m} contexts", Contexts(Normal(delta * means.ravel(), unit * variances.ravel()), m)
    m = _CONTEXTS[-1]
    slippage = np.repeat([delta] + [0.0] * (k - 1), m)
    if "skew" in stress:
        skew = np.where(slippage > 0, "right", "left").tolist()
        yield f"exponential, best skewed right in {m} contexts", Contexts(Exponential(slippage, unit, skew=skew), m)
    if "crn" in stress:
        yield f"CRN, correlation 0.5 in {m} contexts", Contexts(Normal(slippage, unit, correlation=0.5), m)
    if "autocorrelation" in stress:
        yield f"AR(1), phi 0.5 in {m} contexts", Contexts(AR1(slippage, unit, phi=0.5), m)
