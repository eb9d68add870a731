"""The allowances W_il of the screening rules, a few rows at a time: no k × k table is ever held. Larger is better."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rands_fast.constants.means import sidak
from rands_fast.support.checks import Array

_CELLS = 1_000_000
_LEAST_VARIANCE = 1e-290  # of a system that varies, however little beside the others
_CANCELLED = 1e-10  # of two variances: that of their difference has lost most of its digits below this
_ROUNDING = 1e-26  # and below this only rounding is left: the two differ by a constant


class Comparisons:
    """Deviations are in a `unit` of their own size, a power of two: that changes no digit, and no square underflows.

    A system that never varied is taken for certain, as in the published rules, unless there is a `stand_in`. It is then
    taken to be as noisy as the others are on average; or if none varied, to have that deviation.
    """

    def __init__(self, values: Array, stand_in: float | None = None) -> None:
        self.counts, self.k = (~np.isnan(values)).sum(axis=0), values.shape[1]
        low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        # Summed in sorted order, the same values give the same mean in whatever order they came.
        self.means: Array = np.where(low == high, low, np.nansum(np.sort(values, axis=0), axis=0) / self.counts)
        self.unit = math.ldexp(1.0, math.frexp(np.max(high - low) or stand_in or 0.0)[1])
        self.centred = np.nan_to_num(values - self.means) / self.unit
        self.variances: Array = (self.centred**2).sum(axis=0) / (self.counts - 1)
        varies = high > low
        self.cautious_variances = np.where(varies, np.maximum(self.variances, _LEAST_VARIANCE), 0.0)
        if stand_in is not None:
            usual = self.variances[varies].mean() if varies.any() else (stand_in / self.unit) ** 2
            self.cautious_variances = np.where(varies, self.cautious_variances, usual)

    def _allowances(self, rows: Any, columns: Any, alpha: float) -> Array:
        raise NotImplementedError

    def alpha_for(self, each: float) -> float:
        """The α at which one comparison errs on one side with at most that probability."""
        raise NotImplementedError

    def rivals(self, among: Any, alpha: float, wide: bool) -> Any:
        """Those of them that can be some system's strongest rival: with its least W, or if `wide` its greatest."""
        return among

    def blocks(self, columns: Any, alpha: float, rows: Any = None) -> Iterator[tuple[Any, Array, Array]]:
        """(rows, X̄_i - X̄_l, W_il), with NaN where i is l."""
        rows, step = np.arange(self.k) if rows is None else rows, max(1, _CELLS // len(columns))
        for first in range(0, len(rows), step):
            some = rows[first : first + step]
            lead = np.subtract.outer(self.means[some], self.means[columns])
            lead[np.equal.outer(some, columns)] = np.nan
            yield some, lead, self.unit * self._allowances(some, columns, alpha)

    def lower_limits(self, kept: Any, alpha: float) -> Array:
        """MCB lower limits: the least X̄_i - X̄_l - W_il over those l that could be the best, and at most 0."""
        blocks = self.blocks(self.rivals(np.flatnonzero(kept), alpha, wide=True), alpha)
        return np.concatenate([np.fmin.reduce(lead - w, axis=1, initial=0.0) for _, lead, w in blocks])

    def largest_allowance(self, kept: Any, alpha: float) -> float:
        among = np.flatnonzero(kept)
        return max(float(w.max()) for _, _, w in self.blocks(among, alpha, among))


class Independent(Comparisons):
    """W²_il is the sum of two shares, t² S²/n. A system with a higher mean and a smaller share is a stronger rival."""

    def __init__(self, values: Array, stand_in: float | None = None) -> None:
        super().__init__(values, stand_in)
        self._shares: dict[float, Array] = {}

    def alpha_for(self, each: float) -> float:
        return -math.expm1((self.k - 1) * math.log1p(-each))

    def _share(self, alpha: float) -> Array:
        from scipy.special import stdtrit

        if alpha not in self._shares:
            counts, inverse = np.unique(self.counts, return_inverse=True)
            t = stdtrit(counts - 1, sidak(alpha, self.k))[inverse]
            self._shares[alpha] = t**2 * self.cautious_variances / self.counts
        return self._shares[alpha]

    def _allowances(self, rows: Any, columns: Any, alpha: float) -> Array:
        return np.asarray(np.sqrt(np.add.outer(self._share(alpha)[rows], self._share(alpha)[columns])))

    def rivals(self, among: Any, alpha: float, wide: bool) -> Any:
        """The Pareto front, and the one behind it, since no system is its own rival."""
        share, fronts = self._share(alpha) * (-1 if wide else 1), []
        rest = among[np.lexsort((share[among], -self.means[among]))]
        for _ in range(2):
            front = share[rest] < np.minimum.accumulate(np.r_[np.inf, share[rest]])[:-1]
            fronts.append(rest[front])
            rest = rest[~front]
        return np.concatenate(fronts)


class Paired(Comparisons):
    def alpha_for(self, each: float) -> float:
        return each * (self.k - 1)

    def _allowances(self, rows: Any, columns: Any, alpha: float) -> Array:
        from scipy.special import stdtrit

        n = len(self.centred)
        both = np.add.outer(self.cautious_variances[rows], self.cautious_variances[columns])
        variance = both - (2 / (n - 1) * self.centred[:, rows].T) @ self.centred[:, columns]
        is_cancelled = (variance < _CANCELLED * both) & np.not_equal.outer(rows, columns)
        for row in np.flatnonzero(is_cancelled.any(axis=1)):
            differences = self.centred[:, columns[is_cancelled[row]]] - self.centred[:, [rows[row]]]
            variance[row, is_cancelled[row]] = differences.var(axis=0, ddof=1)
        variance[(variance < _ROUNDING * both) | np.equal.outer(rows, columns)] = 0.0
        return np.asarray(-stdtrit(n - 1, alpha / (self.k - 1)) * np.sqrt(variance / n))


class Scan(NamedTuple):
    is_kept: Any
    margins: Array  # the least X̄_i - X̄_l + W_il
    rivals: Any  # for each system, the l that put it out, or came nearest; itself if there is none

    @property
    def upper(self) -> Array:
        """MCB's upper limits."""
        return np.maximum(self.margins, 0)


def scan(rule: Comparisons, alpha: float, among: Any = None) -> Scan:
    """`among` marks the l that count.

    Most systems fall to one of the leaders, so only the rest are compared with every rival.
    """
    order = np.argsort(-rule.means, kind="stable")
    order = rule.rivals(order if among is None else order[among[order]], alpha, wide=False)
    margin = np.full(rule.k, np.inf)
    rivals = np.arange(rule.k)
    for columns in (order[:64], order[64:]):
        if len(columns):
            for rows, lead, w in rule.blocks(columns, alpha, np.flatnonzero(margin >= 0)):
                margins = np.fmin(lead + w, np.inf)
                least = margins.min(axis=1)
                rivals[rows] = np.where(least < margin[rows], columns[margins.argmin(axis=1)], rivals[rows])
                margin[rows] = np.minimum(margin[rows], least)
    return Scan(margin >= 0, margin, rivals)
