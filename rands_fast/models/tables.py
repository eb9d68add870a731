"""A distribution as a table of its quantile at Φ(z), against z."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rands_fast.models.laws import SPAN, Law, Quantile
from rands_fast.support.checks import Array, InputError

TOLERANCE = 1e-7
_STEPS = (256, 1024, 4096, 16384)
_NODES = np.array([0.0, 0.25, 0.75, 1.0])
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True)).T


@dataclass(frozen=True)
class Table:
    rows: Array
    discrete: bool
    error: float
    """The largest error seen between the nodes, over max(1, |x|), with x in standard deviations from the centre."""
    mean: float = 0.0
    sd: float = 1.0
    notes: tuple[str, ...] = ()

    def digest(self) -> str:
        """Of values rounded far above the last bits, in which processors and their linear algebra differ."""
        values = self.rows[:, :2] if self.discrete else self.rows[:, 0]
        return hashlib.sha256(np.floor(np.arcsinh(values) * 2**22 + 0.3183).tobytes()).hexdigest()

    def moments(self) -> tuple[float, float]:
        """The mean and variance of what is drawn from it."""
        from scipy.special import ndtr

        if self.discrete:
            x, chances = self.rows[:, 1], np.diff(ndtr(np.r_[-np.inf, self.rows[:-1, 0], np.inf]))
        else:
            z = np.linspace(-SPAN, SPAN, 3 * len(self.rows) + 1)
            x, chances = self(z), np.exp(-z * z / 2)
        mean = np.average(x, weights=chances)
        return float(mean), float(np.average((x - mean) ** 2, weights=chances))

    def __call__(self, z: Array) -> Array:
        if self.discrete:
            return np.asarray(self.rows[np.searchsorted(self.rows[:-1, 0], z), 1])
        position = (np.clip(z, -SPAN, SPAN - 1e-9) + SPAN) * (len(self.rows) / (2 * SPAN))
        row, x = self.rows[position.astype(int)], position % 1
        return np.asarray(row[..., 0] + x * (row[..., 1] + x * (row[..., 2] + x * row[..., 3])))


def tabulate(quantile: Quantile, what: str) -> Table:
    """Cubics on equal steps of z, refined until they meet the tolerance. The quantile should be of about unit scale."""
    for steps in _STEPS:
        values = quantile(np.linspace(-SPAN, SPAN, 4 * steps + 1))
        if not np.isfinite(values).all():
            raise InputError(f"{what} has quantiles that are not finite between probabilities 1e-12 and 1 - 1e-12")
        rows = np.stack([values[0:-1:4], values[1::4], values[3::4], values[4::4]], axis=1) @ _TO_POWERS
        middle = values[2::4]  # where the error of such a cubic peaks
        inside = np.abs(np.linspace(-SPAN, SPAN, steps)) < 5.5  # further out, SciPy's own quantiles are often noisier
        error = float(np.max((np.abs(rows @ 0.5 ** np.arange(4) - middle) / np.maximum(1, np.abs(middle)))[inside]))
        if error <= TOLERANCE:
            break
    return Table(rows, False, error)


def of_law(law: Law, centre: float, scale: float, mirrored: bool = False) -> Table:
    """The table of (X - centre) / scale, or of its negative."""
    from scipy.special import ndtri

    sign, quantile = -1 if mirrored else 1, law.quantile
    if law.atoms is not None:
        atoms, below, above = law.atoms
        cuts, rows = np.where(below < 0.5, ndtri(below), -ndtri(above)), np.zeros((len(atoms), 4))
        rows[:-1, 0], rows[:, 1] = sign * cuts[:-1][::sign], sign * (atoms[::sign] - centre) / scale
        table = Table(rows, True, 0.0)
    else:
        assert quantile is not None
        table = tabulate(lambda z: sign * (quantile(z)[::sign] - centre) / scale, law.name)  # z's grid is symmetric
    return checked(table, law.name, sign * (law.moments[0] - centre) / scale, law.moments[1] / scale**2)


def checked(table: Table, what: str, mean: float, variance: float) -> Table:
    """Against the moments that it should have. Cutting the tails can lower the variance, and nothing can raise it."""
    if not 0 < variance < math.inf:
        return table
    own_mean, own_variance = table.moments()
    off, ratio = abs(own_mean - mean) / math.sqrt(variance), own_variance / variance
    found = f"its mean is off by {off:.2g} standard deviations, and its variance is {ratio:.3g} of the stated one"
    if not (off < 5e-3 and ratio < 1.02):
        raise InputError(f"the quantiles of {what} do not have the moments that it states: {found}")
    return replace(table, notes=(f"In what is drawn from {what}, {found}.",)) if off > 1e-4 or ratio < 0.99 else table


def pack(tables: Sequence[Table]) -> Any:
    from rands_kernels.models.transformed import Quantiles

    rows, lengths = np.concatenate([table.rows for table in tables]), np.array([len(table.rows) for table in tables])
    discrete = np.array([table.discrete for table in tables])
    return Quantiles(rows=rows, first=np.cumsum(lengths) - lengths, length=lengths, discrete=discrete)
