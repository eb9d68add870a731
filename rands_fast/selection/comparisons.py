"""The allowances W_il of the screening rules, a few rows at a time: no k × k table is ever held. Larger is better."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rands_fast._checks import Array
from rands_fast.procedures.base import sidak

_CELLS = 1_000_000


class Comparisons:
    def __init__(self, values: Array) -> None:
        self.counts, self.k = (~np.isnan(values)).sum(axis=0), values.shape[1]
        low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        # Summed in sorted order, the same values give the same mean in whatever order they came.
        self.means: Array = np.where(low == high, low, np.nansum(np.sort(values, axis=0), axis=0) / self.counts)
        self.centred = np.nan_to_num(values - self.means)
        self.variances: Array = (self.centred**2).sum(axis=0) / (self.counts - 1)

    def _allowances(self, rows: Any, columns: Any, alpha: float) -> Array:
        raise NotImplementedError

    def blocks(self, columns: Any, alpha: float, rows: Any = None) -> Iterator[tuple[Any, Array, Array]]:
        """(rows, X̄_i - X̄_l, W_il), with NaN where i is l."""
        rows, step = np.arange(self.k) if rows is None else rows, max(1, _CELLS // len(columns))
        for first in range(0, len(rows), step):
            some = rows[first : first + step]
            lead = np.subtract.outer(self.means[some], self.means[columns])
            lead[np.equal.outer(some, columns)] = np.nan
            yield some, lead, self._allowances(some, columns, alpha)

    def lower_limits(self, kept: Any, alpha: float) -> Array:
        """MCB lower limits: the least X̄_i - X̄_l - W_il over those l that could be the best, and at most 0."""
        parts = [
            np.fmin.reduce(lead - w, axis=1, initial=0.0) for _, lead, w in self.blocks(np.flatnonzero(kept), alpha)
        ]
        return np.concatenate(parts)

    def largest_allowance(self, kept: Any, alpha: float) -> float:
        among = np.flatnonzero(kept)
        return max(float(w.max()) for _, _, w in self.blocks(among, alpha, among))


class Independent(Comparisons):
    def _allowances(self, rows: Any, columns: Any, alpha: float) -> Array:
        from scipy.special import stdtrit

        counts, inverse = np.unique(self.counts, return_inverse=True)
        share = stdtrit(counts - 1, sidak(alpha, self.k))[inverse] ** 2 * self.variances / self.counts
        return np.asarray(np.sqrt(np.add.outer(share[rows], share[columns])))


class Paired(Comparisons):
    def _allowances(self, rows: Any, columns: Any, alpha: float) -> Array:
        from scipy.special import stdtrit

        n = len(self.centred)
        both = np.add.outer(self.variances[rows], self.variances[columns])
        variance = both - (2 / (n - 1) * self.centred[:, rows].T) @ self.centred[:, columns]
        variance[variance < 1e-14 * both] = 0.0  # only rounding is left: the two differ by a constant
        return np.asarray(-stdtrit(n - 1, alpha / (self.k - 1)) * np.sqrt(variance / n))


def scan(rule: Comparisons, alpha: float) -> tuple[Any, Array]:
    """Who is kept, and the MCB upper limits max(0, min over l of X̄_i - X̄_l + W_il).

    Most systems fall to one of the leaders, so only the rest are compared with everybody.
    """
    order, margin = np.argsort(-rule.means, kind="stable"), np.full(rule.k, np.inf)
    for columns in (order[:64], order[64:]):
        if len(columns):
            for rows, lead, w in rule.blocks(columns, alpha, np.flatnonzero(margin >= 0)):
                margin[rows] = np.fmin(margin[rows], np.fmin.reduce(lead + w, axis=1))
    return margin >= 0, np.maximum(margin, 0)
