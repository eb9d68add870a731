"""Estimates with standard errors and 95% intervals."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rands_fast.engine.tally import Moments

TAIL = 0.025
Z = 1.959963984540054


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

    def _format(self, number: float) -> str:
        """To the second digit of the uncertainty."""
        spread = (self.high - self.low) / 4
        if not 0 < spread < math.inf:
            return f"{number:,.10g}"
        places = max(0, 1 - math.floor(math.log10(spread)))
        return f"{number:,.{places}f}" if places <= 9 else f"{number:.4g}"

    def _cells(self) -> list[str]:
        return [self._format(self.value), self._format(self.se), self._interval()]

    def _interval(self) -> str:
        return f"[{self._format(self.low)}, {self._format(self.high)}]"

    def _compact(self) -> str:
        """With the interval's longer side."""
        return f"{self._format(self.value)} ±{self._format(max(self.high - self.value, self.value - self.low))}"

    def __str__(self) -> str:
        return f"{self._format(self.value)} {self._interval()}"


def proportion(hits: int, n: int) -> Estimate:
    """With Clopper and Pearson's interval, which keeps its coverage next to 0 and 1."""
    from scipy.special import betaincinv

    p = hits / n
    low = float(betaincinv(hits, n - hits + 1, TAIL)) if hits else 0.0
    high = float(betaincinv(hits + 1, n - hits, 1 - TAIL)) if hits < n else 1.0
    return Estimate(p, math.sqrt(p * (1 - p) / n), low, high)


def t_quantile(n: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(n - 1, 1 - TAIL))


def mean(moments: Moments, n: int) -> Estimate:
    """With Student's interval."""
    value = float(moments.total / n)
    if n < 2:
        return Estimate(value, math.nan, -math.inf, math.inf)
    se = math.sqrt(max(0.0, float(Fraction(n * moments.squares - moments.total**2, n * n * (n - 1)))))
    half = t_quantile(n) * se
    return Estimate(value, se, value - half, value + half)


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


def paired_proportions(moments: Moments, n: int) -> Estimate:
    """A mean of -1, 0 and 1. The interval adds half a count to each cell of the 2 × 2 table, so it is never empty."""
    plain, centre = mean(moments, n), float(moments.total / (n + 2))
    half = Z * math.sqrt((float(moments.squares + 1) / (n + 2) - centre**2) / (n + 2))
    return Estimate(plain.value, plain.se, max(-1.0, centre - half), min(1.0, centre + half))
