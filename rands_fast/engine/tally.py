"""Sums over macro-replications. All are exact, so they merge to the same bits in any order and any grouping."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]

_EXACT_BITS = 12
"""Totals of observations are binned by their leading 12 bits: exactly below 4,096, and to 0.05% above."""


def _exact_sum(values: NDArray[np.float64]) -> Fraction:
    """Each round takes the leading bits of all values, so few that their sum is exact."""
    total = Fraction(0)
    while largest := float(np.abs(values).max(initial=0)):
        rounder = math.ldexp(1.5, math.frexp(largest)[1] + len(values).bit_length() + 1)
        leading = (values + rounder) - rounder
        total = total + Fraction(float(leading.sum()))
        values = values - leading
    return total


def _halves(x: NDArray[np.float64]) -> tuple[Any, Any]:
    """Of 26 bits each, so that their products are exact."""
    scaled = x * (2**27 + 1)
    high = scaled - (scaled - x)
    return high, x - high


def _exact_products(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    """The rounded products, followed by what rounding took from each (Dekker 1971)."""
    a, b = _halves(x)
    c, d = _halves(y)
    rounded = x * y
    return np.concatenate([rounded, a * c - rounded + a * d + b * c + b * d])


@dataclass(frozen=True)
class Moments:
    total: Fraction = Fraction(0)
    squares: Fraction = Fraction(0)
    cubes: Fraction | None = Fraction(0)  # None where they were not kept

    @classmethod
    def of(cls, values: NDArray[Any]) -> "Moments":
        if values.dtype.kind == "f":
            values = values[values != 0]
            if len(values) and np.all(values == values[0]):  # as under slippage
                return cls(len(values) * Fraction(values[0]), len(values) * Fraction(values[0] * values[0]), None)
            return cls(_exact_sum(values), _exact_sum(values * values), None)
        least, most = (int(values.min()), int(values.max())) if len(values) else (0, 0)
        if least == most:
            return cls(*(Fraction(len(values) * least**power) for power in (1, 2, 3)))
        if len(values) * max(-least, most) ** 3 >= 2**62:
            values = values.astype(object)
        return cls(*(Fraction(int(x)) for x in (values.sum(), values @ values, (values * values) @ values)))

    @classmethod
    def with_cubes(cls, values: NDArray[np.float64]) -> "Moments":
        """With rounded powers, a constant would seem to vary, and values far from 0 to be skewed."""
        squares = _exact_products(values, values)
        cubes = _exact_products(squares, np.tile(values, 2))
        return cls(_exact_sum(values), _exact_sum(squares), _exact_sum(cubes))

    @classmethod
    def with_rounded_cubes(cls, values: NDArray[np.float64]) -> "Moments":
        squares = values * values
        return cls(_exact_sum(values), _exact_sum(squares), _exact_sum(squares * values))

    def __add__(self, other: "Moments | int") -> "Moments":
        """A whole number counts values of 1."""
        if isinstance(other, int):
            other = Moments(*[Fraction(other)] * 3)
        cubes = None if self.cubes is None or other.cubes is None else self.cubes + other.cubes
        return Moments(self.total + other.total, self.squares + other.squares, cubes)

    __radd__ = __add__

    def __neg__(self) -> "Moments":
        return Moments(-self.total, self.squares, self.cubes and -self.cubes)


def bin_of(observations: Counts) -> Counts:
    if observations.max(initial=0) < 2**_EXACT_BITS:
        return observations
    shift = np.maximum(np.frexp(observations)[1] - _EXACT_BITS, 0).astype(np.int64)
    return np.asarray((shift << (_EXACT_BITS - 1)) + (observations >> shift))


def bin_range(index: int) -> tuple[int, int]:
    """The least and the greatest total in a bin."""
    shift = max((index >> (_EXACT_BITS - 1)) - 1, 0)
    least = (index - (shift << (_EXACT_BITS - 1))) << shift
    return least, least + (1 << shift) - 1


def _nothing() -> Counts:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Histogram:
    """The bins that hold any total of observations, in rising order, and how many each holds."""

    bins: Counts = field(default_factory=_nothing)
    counts: Counts = field(default_factory=_nothing)

    @classmethod
    def of(cls, observations: Counts) -> "Histogram":
        bins = bin_of(observations)
        least = bins.min() if len(bins) else 0
        return cls._occupied(least, np.bincount(bins - least))

    @classmethod
    def _occupied(cls, least: int, counts: Counts) -> "Histogram":
        occupied = np.flatnonzero(counts)
        return cls(occupied + least, counts[occupied])

    def __add__(self, other: "Histogram") -> "Histogram":
        if not (len(self.bins) and len(other.bins)):
            return self if len(self.bins) else other
        least = min(self.bins[0], other.bins[0])
        counts = np.zeros(max(self.bins[-1], other.bins[-1]) - least + 1, np.int64)
        counts[self.bins - least] += self.counts
        counts[other.bins - least] += other.counts
        return self._occupied(least, counts)

    def at(self, rank: int) -> tuple[int, int]:
        """The least and the greatest that the total of that rank, from 1, can be."""
        return bin_range(int(self.bins[np.searchsorted(np.cumsum(self.counts), rank)]))


def with_cubes_from(histogram: Histogram, moments: Moments) -> Moments:
    """For totals that were stored without their cubes: the third central moment is that of their bins."""
    centres = np.array([sum(bin_range(index)) / 2 for index in histogram.bins.tolist()])
    deviations = centres - np.average(centres, weights=histogram.counts)
    central = Fraction(float(histogram.counts @ deviations**3))
    n = int(histogram.counts.sum())
    total = moments.total
    squares = moments.squares
    return Moments(total, squares, central + 3 * total * squares / n - 2 * total**3 / n**2)


def _add_padded(a: Counts, b: Counts) -> Counts:
    longer, shorter = (a.copy(), b) if len(a) >= len(b) else (b.copy(), a)
    longer[: len(shorter)] += shorter
    return longer


@dataclass(frozen=True)
class Tally:
    n: int = 0
    sums: dict[str, Any] = field(default_factory=dict)  # by an outcome's key: a count, or its Moments
    histogram: Histogram = field(default_factory=Histogram)
    usage: Counts = field(default_factory=_nothing)  # the driver's four rows, end to end
    cubes: Counts = field(default_factory=_nothing)  # likewise

    def __add__(self, other: "Tally") -> "Tally":
        if not self.n:
            return other
        return Tally(
            self.n + other.n,
            {key: total + other.sums[key] for key, total in self.sums.items()} if other.n else self.sums,
            self.histogram + other.histogram,
            _add_padded(self.usage, other.usage),
            _add_padded(self.cubes, other.cubes),
        )

    def __getitem__(self, key: str) -> Any:
        return self.sums[key]
