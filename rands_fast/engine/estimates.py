"""Estimates with standard errors and 95% intervals."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from rands_fast.engine.tally import Moments

TAIL = 0.025
Z = 1.959963984540054
_FEW_DISAGREEMENTS = 10
SMALL_ERROR = 1e-3
"""Below it, a sharp PCS is printed as 1 less its error."""


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo estimate, its standard error and a 95% confidence interval."""

    value: float
    se: float
    low: float
    high: float

    def to_dict(self) -> dict[str, float | None]:
        """What is not finite, as after a single macro-replication, becomes None."""
        return {name: number if math.isfinite(number) else None for name, number in vars(self).items()}

    def __str__(self) -> str:
        return f"{_value(self)} {_interval(self)}"


class Bound(Estimate):
    """An estimate from runs of which some were cut short. Its interval is open on the side that they would move it."""


class Small(Estimate):
    """An error rate. Below `SMALL_ERROR` it is printed with an exponent."""


class Complement(Estimate):
    """A PCS that keeps its error, which the subtraction from 1 may round away."""

    __slots__ = ("pics",)  # so that `vars` still gives the four numbers
    pics: Estimate

    def __str__(self) -> str:
        return f"1 − ({self.pics})" if _is_nearly_one(self) else super().__str__()

    def __repr__(self) -> str:
        return f"1 - {self.pics!r}" if _is_nearly_one(self) else super().__repr__()


MEANINGLESS = Estimate(math.nan, math.nan, math.nan, math.nan)


def bounded(estimate: Estimate, may_be_more: bool, may_be_less: bool = False) -> Estimate:
    if not (may_be_more or may_be_less):
        return estimate
    low = -math.inf if may_be_less else estimate.low
    high = math.inf if may_be_more else estimate.high
    return Bound(estimate.value, estimate.se, low, high)


def _one_less(estimate: Estimate) -> tuple[float, float, float, float]:
    return 1 - estimate.value, estimate.se, 1 - estimate.high, 1 - estimate.low


def complement(pics: Estimate) -> Estimate:
    """PCS, from 1 - PCS."""
    pcs = Complement(*_one_less(pics))
    pcs.pics = Small(**vars(pics))
    return pcs


def pics_of(pcs: Estimate) -> Estimate:
    """1 - PCS, from PCS."""
    return pcs.pics if isinstance(pcs, Complement) else Small(*_one_less(pcs))


def _is_nearly_one(estimate: Estimate) -> bool:
    return isinstance(estimate, Complement) and estimate.pics.value < SMALL_ERROR


def _value(estimate: Estimate) -> str:
    value = _rounded(estimate, estimate.value)
    if isinstance(estimate, Bound) and math.isfinite(estimate.low):
        return f"≥ {value}"
    if isinstance(estimate, Bound) and math.isfinite(estimate.high):
        return f"≤ {value}"
    return value


def _rounded(estimate: Estimate, number: float) -> str:
    """To the second digit of the uncertainty."""
    spread = estimate.se if isinstance(estimate, Bound) else (estimate.high - estimate.low) / 4
    if not 0 < spread < math.inf:
        return f"{number:,.10g}"
    places = max(0, 1 - math.floor(math.log10(spread)))
    if isinstance(estimate, Small) and estimate.value < SMALL_ERROR and spread < SMALL_ERROR:
        digits = places + math.floor(math.log10(number)) if number else 0
        return f"{number:.{max(digits, 0)}e}" if number else "0"
    return f"{number:,.{places}f}" if places <= 9 else f"{number:.4g}"


def _interval(estimate: Estimate) -> str:
    return f"[{_rounded(estimate, estimate.low)}, {_rounded(estimate, estimate.high)}]"


def as_cells(estimate: Estimate) -> list[str]:
    if _is_nearly_one(estimate):
        value, se, interval = as_cells(pics_of(estimate))
        return [f"1 − {value}", se, f"1 − {interval}"]
    return [_value(estimate), _rounded(estimate, estimate.se), _interval(estimate)]


def with_margin(estimate: Estimate) -> str:
    """With the interval's longer side, or a bound's closed one."""
    if _is_nearly_one(estimate):
        return f"1 − {with_margin(pics_of(estimate))}"
    sides = estimate.high - estimate.value, estimate.value - estimate.low
    margin = min(sides) if isinstance(estimate, Bound) else max(sides)
    return f"{_value(estimate)} ±{_rounded(estimate, margin)}"


def _mean_share(shares: Moments, n: int) -> Estimate:
    """Of values from 0 to 1. Each end is a quantile of their mean under uniform random weights, with one more value
    of 0 or 1, by the beta distribution that has its two moments. If all are 0 or 1, those are Clopper and Pearson's.
    """
    from scipy.special import betaincinv

    def end(one_more: int, level: float) -> float:
        centre = (shares.total + one_more) / (n + 1)
        variance = ((shares.squares + one_more) / (n + 1) - centre**2) / (n + 2)
        if variance <= 0:
            return float(centre)
        size = centre * (1 - centre) / variance - 1
        return float(betaincinv(float(centre * size), float((1 - centre) * size), level))

    value = shares.total / n
    se = math.sqrt((shares.squares / n - value**2) / n)
    return Estimate(float(value), se, min(end(0, TAIL), float(value)), max(end(1, 1 - TAIL), float(value)))


def proportion(hits: int | Moments, n: int) -> Estimate:
    """With Clopper and Pearson's interval, which keeps its coverage next to 0 and 1."""
    from scipy.special import betaincinv

    if isinstance(hits, Moments):
        return _mean_share(hits, n)
    p = hits / n
    low = float(betaincinv(hits, n - hits + 1, TAIL)) if hits else 0.0
    high = float(betaincinv(hits + 1, n - hits, 1 - TAIL)) if hits < n else 1.0
    return Estimate(p, math.sqrt(p * (1 - p) / n), low, high)


def least_proportion(hits: Any, n: int) -> Estimate:
    """The least of several, however they depend on each other. Where some are nearly tied its value is a little low.

    The truly least one has at least the fewest hits, so its own lower limit holds. The upper limit must hold for
    whichever had the fewest, so they share its tail (Bonferroni).
    """
    from scipy.special import betaincinv

    fewest = int(hits.min())
    plain = proportion(fewest, n)
    high = float(betaincinv(fewest + 1, n - fewest, 1 - TAIL / len(hits))) if fewest < n else 1.0
    return Estimate(plain.value, plain.se, plain.low, high)


def is_zero_or_one(moments: Moments) -> bool:
    """Whether all the values were. The sums are exact, and no other values have all three alike but by design."""
    return moments.total == moments.squares == moments.cubes


def never_varied(moments: Moments, n: int) -> bool:
    return n > 1 and n * moments.squares == moments.total**2


def t_quantile(n: int, tail: float = TAIL) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(n - 1, 1 - tail))


def skewness(moments: Moments, n: int) -> float:
    """0 where it is not known."""
    total = moments.total
    second = n * moments.squares - moments.total**2
    if moments.cubes is None or second <= 0:
        return 0.0
    third = n * n * moments.cubes - 3 * n * total * moments.squares + 2 * total**3
    return float(np.clip(float(third / second) / math.sqrt(second), -math.sqrt(n), math.sqrt(n)))


def runs_to_trust(moments: Moments, n: int) -> int:
    """How many values a mean of this skewness needs: Cochran's rule, as Sugden, Smith and Jones (2000) amend it."""
    return math.ceil(28 + 25 * skewness(moments, n) ** 2) if n * moments.squares > moments.total**2 else 0


def _before_halls_transformation(x: float, a: float) -> float:
    """The t at which t + at²/3 + a²t³/27 + a/6 is x."""
    shifted = x - a / 6
    root = float(np.cbrt(1 + a * shifted))
    return 3 * shifted / (1 + root + root * root)


def mean(moments: Moments, n: int, right_tail: float = 1.0, tail: float = TAIL) -> Estimate:
    """With Student's interval, corrected for skewness by the transformation of Hall (1992).

    The upper end allows for `right_tail` times a positive skewness.
    """
    value = float(moments.total / n)
    if n < 2:
        return Estimate(value, math.nan, -math.inf, math.inf)
    se = math.sqrt(max(0.0, float(Fraction(n * moments.squares - moments.total**2, n * n * (n - 1)))))
    t = t_quantile(n, tail)
    a = skewness(moments, n) / math.sqrt(n)
    low = value - se * _before_halls_transformation(t, a)
    high = value - se * _before_halls_transformation(-t, max(a, a * right_tail))
    return Estimate(value, se, low, high)


def rare_loss(moments: Moments, n: int, worst: float) -> Estimate:
    """A mean of losses that are mostly 0, with a gamma interval whose upper end allows for one more loss.

    If no loss was seen, the upper end is the `worst` loss times the upper limit for its probability.
    """
    from scipy.special import gammaincinv

    plain = mean(moments, n)
    if not moments.total:
        return Estimate(0.0, plain.se, 0.0, worst * proportion(0, n).high)
    if not plain.se > 0:
        return plain

    def quantile(centre: Any, variance: float, level: float) -> float:
        return float(gammaincinv(centre**2 / variance, level) * variance / centre)

    one_more = float(moments.squares / moments.total) / n
    high = quantile(plain.value + one_more, plain.se**2 + one_more**2, 1 - TAIL)
    return Estimate(plain.value, plain.se, quantile(plain.value, plain.se**2, TAIL), high)


def paired_losses(more: Moments, less: Moments, n: int, unseen: float) -> Estimate:
    """A mean difference that is mostly 0, from its positive and its negative part.

    Each part gets the interval of `rare_loss`, with `unseen` for the size of a loss if it has none. The two are joined
    as by Zou and Donner (2008).
    """
    plain = mean(Moments(more.total - less.total, more.squares + less.squares, None), n)
    if n < 2:
        return plain
    a, b = rare_loss(more, n, unseen), rare_loss(less, n, unseen)
    correlation = -a.value * b.value / ((n - 1) * a.se * b.se) if a.se * b.se else 0.0  # at most one part is not 0

    def joined(x: float, y: float) -> float:
        return math.sqrt(x * x + y * y - 2 * correlation * x * y) if math.isfinite(x + y) else math.inf

    below, above = joined(a.value - a.low, b.high - b.value), joined(a.high - a.value, b.value - b.low)
    return Estimate(plain.value, plain.se, plain.value - below, plain.value + above)


def paired_proportions(moments: Moments, n: int) -> Estimate:
    """A mean of -1, 0 and 1. The interval adds half a count to each kind of disagreement (Agresti and Min 2005), or a
    whole one where those are few (Bonett and Price 2012), so it is never empty.
    """
    added = 2 if moments.squares < _FEW_DISAGREEMENTS else 1
    plain = mean(moments, n)
    centre = float(moments.total / (n + 2))
    half = Z * math.sqrt((float(moments.squares + added) / (n + 2) - centre**2) / (n + 2))
    return Estimate(plain.value, plain.se, max(-1.0, centre - half), min(1.0, centre + half))
