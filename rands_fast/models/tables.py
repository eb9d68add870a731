"""A distribution as a table of its quantile at Φ(z), against z."""

import ast
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rands_fast import _checks
from rands_fast._checks import Array, InputError

SPAN = 7.0
TOLERANCE = 1e-7
MOST_ATOMS = 1_000_000
_STEPS = (256, 1024, 4096, 16384)
_NODES = np.array([0.0, 0.25, 0.75, 1.0])
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True)).T

Quantile = Callable[[Array], Array]


@dataclass(frozen=True)
class Table:
    rows: Array
    discrete: bool
    error: float
    """The largest error seen between the nodes, over max(1, |x|), with x in standard deviations from the centre."""
    mean: float = 0.0
    sd: float = 1.0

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


def by_tails(distribution: Any) -> Quantile:
    """Each half from its own tail, so that neither loses digits."""
    from scipy.special import ndtr

    def quantile(z: Array) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # SciPy struggles far out; `tabulate` checks the values
            return np.concatenate([distribution.ppf(ndtr(z[z <= 0])), distribution.isf(ndtr(-z[z > 0]))])

    return quantile


def of_scipy(distribution: Any, centre: float, scale: float, mirrored: bool = False) -> Table:
    """The table of (X - centre) / scale, or of its negative."""
    from scipy.special import ndtr, ndtri

    what, sign = describe(distribution), -1 if mirrored else 1
    if not hasattr(distribution, "pmf"):
        quantile = by_tails(distribution)
        return tabulate(lambda z: sign * (quantile(z)[::sign] - centre) / scale, what)  # the grid of z is symmetric
    low, high = distribution.ppf(ndtr(-SPAN)), distribution.isf(ndtr(-SPAN))
    listed = getattr(distribution.dist, "xk", None)
    if listed is None and not high - low < MOST_ATOMS:
        raise InputError(f"{what} spreads over more than {MOST_ATOMS:,} values")
    atoms = np.arange(low, high + 1) if listed is None else listed + (distribution.support()[0] - listed[0])
    below = distribution.cdf(atoms)
    cuts = np.where(below < 0.5, ndtri(below), -ndtri(distribution.sf(atoms)))
    rows = np.zeros((len(atoms), 4))
    rows[:-1, 0], rows[:, 1] = sign * cuts[:-1][::sign], sign * (atoms[::sign] - centre) / scale
    return Table(rows, True, 0.0)


def pack(tables: Sequence[Table]) -> Any:
    from rands_kernels.models.transformed import Quantiles

    rows, lengths = np.concatenate([table.rows for table in tables]), np.array([len(table.rows) for table in tables])
    discrete = np.array([table.discrete for table in tables])
    return Quantiles(rows=rows, first=np.cumsum(lengths) - lengths, length=lengths, discrete=discrete)


def describe(distribution: Any) -> str:
    arguments = [*map(str, distribution.args), *(f"{key}={value}" for key, value in distribution.kwds.items())]
    return f"{distribution.dist.name}({', '.join(arguments)})"


def is_distribution(value: Any) -> bool:
    return hasattr(value, "ppf") or (isinstance(value, str) and "(" in value)


def frozen(name: str, value: Any) -> Any:
    """A frozen scipy.stats distribution, given as one or as text such as "weibull_min(1.5, scale=2)"."""
    from scipy import stats

    families = stats.rv_continuous | stats.rv_discrete
    try:
        if isinstance(value, str):
            call = ast.parse(value.strip(), mode="eval").body
            if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
                raise ValueError
            names = [key for key in dir(stats) if isinstance(getattr(stats, key), families)]
            family = getattr(stats, _checks.choice(name, call.func.id, names))
            keywords = {str(keyword.arg): float(ast.literal_eval(keyword.value)) for keyword in call.keywords}
            value = family(*(float(ast.literal_eval(argument)) for argument in call.args), **keywords)
        elif isinstance(value, families):
            value = value()
        if not isinstance(value.dist, families) or math.isnan(value.ppf(0.5)):
            raise ValueError
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, AttributeError):
        raise InputError(
            f'{name} must be a frozen scipy.stats distribution with valid parameters, or text such as "gamma(2)"; '
            f"got {describe(value) if hasattr(value, 'dist') else _checks.show(value)}"
        ) from None
    return value
