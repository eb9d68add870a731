"""How systems stand for designs in contexts. With m contexts, design i in context j is the system i m + j, a *cell*."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

MOST_COVARIATES = 10
MOST_POINTS = 2**MOST_COVARIATES
_PROBES = 128  # about so many points make the grid on which a policy is judged, or else all the corners
_WORST_CONDITION = 1e7


@dataclass(frozen=True)
class Layout:
    count: int
    weights: tuple[float, ...] | None = None  # they add up to 1; None if they are equal

    @property
    def shares(self) -> Array:
        return np.full(self.count, 1 / self.count) if self.weights is None else np.array(self.weights)

    def largest_gap(self, means: Array) -> float:
        """No answer can be further than this below the best. The means are by cell."""
        return float(np.ptp(means))


def layout_of(count: Any, weights: Any = None) -> Layout:
    count = checks.whole("contexts", count, 1, checks.MOST_SYSTEMS // 2)
    if weights is None:
        return Layout(count)
    given = np.atleast_1d(checks.floats("weights", weights))
    if given.shape != (count,):
        raise InputError(f"weights must be a list of {count}, one for each context; got shape {given.shape}")
    if not (np.all((given >= 0) & (given <= checks.LARGEST_VALUE)) and given.any()):
        raise InputError(f"weights must be finite, not negative and not all 0; got {checks.show(weights)}")
    return Layout(count, tuple((given / given.sum()).tolist()))


def with_ones(covariates: Any) -> Array:
    return np.column_stack([np.ones(len(covariates)), covariates])


@dataclass(frozen=True, kw_only=True)
class Covariates(Layout):
    """The contexts are points at which designs are run. The covariates that will be met are uniform on a box."""

    points: tuple[tuple[float, ...], ...]
    low: tuple[float, ...]
    high: tuple[float, ...]

    @property
    def matrix(self) -> Array:
        """D, whose rows are the points with a leading 1."""
        return with_ones(self.points)

    @property
    def fit(self) -> Array:
        """(D'D)⁻¹D'."""
        q, r = np.linalg.qr(self.matrix)
        return np.asarray(np.linalg.solve(r, q.T), np.float64)

    def on_the_box(self, levels: Any) -> Array:
        """Every x whose covariates each lie at one of those shares of their range, with its leading 1."""
        return self.at(np.array(list(itertools.product(levels, repeat=len(self.low)))))

    def at(self, shares: Array) -> Array:
        """For each row, the x whose covariates lie at those shares of their ranges, with its leading 1."""
        return with_ones(self.low + shares * np.subtract(self.high, self.low))

    @property
    def probes(self) -> Array:
        """An even grid, which has the corners."""
        return self.on_the_box(np.linspace(0, 1, max(int(_PROBES ** (1 / len(self.low))), 2)))

    def largest_gap(self, means: Array) -> float:
        """A policy is judged on the whole box, whose corners may lie far beyond the points."""
        coefficients = self.fit @ means.reshape(-1, self.count).T
        widest = max(np.ptp(corner @ coefficients) for corner in self.on_the_box((0, 1)))
        return max(float(widest), super().largest_gap(means))

    def leverage(self, x: Array) -> Array:
        """V(x) = x'(D'D)⁻¹x, for each row."""
        return np.asarray(np.square(x @ np.linalg.inv(np.linalg.qr(self.matrix, mode="r"))).sum(axis=1))


def table_of(name: str, values: Any, rows: str) -> Array:
    """A plain list is one column."""
    table = checks.floats(name, values)
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or not table.size or not np.all(np.abs(table) <= checks.LARGEST_VALUE):
        raise InputError(f"{name} must be a table of finite numbers, with a row for each {rows}")
    return table


def _ends(name: str, values: Any, covariates: int) -> tuple[float, ...]:
    ends = checks.floats(name, values)
    if ends.shape not in ((), (covariates,)) or not np.all(np.abs(ends) <= checks.LARGEST_VALUE):
        raise InputError(f"{name} must be one finite number, or one for each of the {covariates} covariates")
    return tuple(np.broadcast_to(ends, covariates).tolist())


def _require_a_fit(points: Array) -> None:
    spreads = np.ptp(points, axis=0)
    if len(points) > points.shape[1] and spreads.all():
        scaled = with_ones(points / spreads)
        if np.linalg.cond(scaled) < _WORST_CONDITION:
            return
    raise InputError(
        f"these points cannot tell {points.shape[1] + 1} coefficients apart: there must be at least so many, "
        "not all on one line or plane, and not close together far from 0"
    )


def covariates_of(points: Any, low: Any, high: Any) -> Covariates:
    table = table_of("points", points, "point")
    m, covariates = table.shape
    checks.whole("the number of covariates", covariates, 1, MOST_COVARIATES)
    checks.whole("the number of points", m, 1, MOST_POINTS)
    _require_a_fit(table)
    lows, highs = _ends("low", low, covariates), _ends("high", high, covariates)
    if np.any(np.less(highs, lows)):
        raise InputError(f"low must not be above high; got {checks.show(low)} and {checks.show(high)}")
    return Covariates(m, points=tuple(map(tuple, table.tolist())), low=lows, high=highs)
