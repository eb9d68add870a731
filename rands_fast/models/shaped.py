"""Non-normal output: any shape, standardised to given means and variances."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from rands_fast.models import laws, tables
from rands_fast.models.base import Model, coupling
from rands_fast.models.tables import Table
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

MOST_SHAPES = 2_000


class _Shaped(Model):
    """Output is mean + sd × g(Z), for a standard normal Z and a tabulated increasing g of mean 0 and variance 1.

    `skew` is ``"right"`` or ``"left"``, for all systems or for each; left mirrors the shape. With ``crn=True`` all
    systems share Z, and a number from 0 to 1 is the correlation of their Z. `table_error` is the measured error of g.
    """

    _scipy: ClassVar[str]

    def __init__(self, means: Any, variances: Any, skew: Any, crn: Any, minimize: bool, **shapes: Array) -> None:
        super().__init__(means, variances, minimize)
        words = [skew] if isinstance(skew, str) or not np.iterable(skew) else list(skew)
        left = [checks.choice("skew", word, ("right", "left")) == "left" for word in words]
        columns = [checks.per_system("skew", left[0] if len(left) == 1 else left, self.k), *shapes.values()]
        kinds, self._table = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
        checks.whole("the number of different shapes", len(kinds), 1, MOST_SHAPES)
        self._tables, skewness = zip(*(self._shape(bool(row[0]), *row[1:].tolist()) for row in kinds), strict=True)
        self.skewness = checks.frozen((np.where(kinds[:, 0], -1, 1) * skewness)[self._table] * (self.variances > 0))
        self.table_error: float = max(table.error for table in self._tables)
        if self.table_error > 1e-4:
            self._notes = (f"The tabulated distribution is off by up to {self.table_error:.1g} standard deviations.",)
        self._notes += tuple(dict.fromkeys(note for table in self._tables for note in table.notes))[:3]
        self._coupling = coupling(crn)
        self._independent = self._coupling == 0
        self._from_normals = True
        self._parameters |= {name: float(value[0]) if np.ptp(value) == 0 else value for name, value in shapes.items()}
        self._parameters |= {"skew": None if not any(left) else "left" if all(left) else words, "crn": crn}

    def _shape(self, mirrored: bool, *parameters: float) -> tuple[Table, float]:
        """The table, and the skewness before mirroring."""
        return _family(self._scipy, parameters, mirrored)

    def _placing(self) -> tuple[Array, Array]:
        """Each system's location and scale for the values of its table."""
        mean, sd = np.array([(table.mean, table.sd) for table in self._tables])[self._table].T
        scale = np.sqrt(self.variances) / sd
        return self.means - scale * mean, scale

    def _at_most(self, measure: int, x: float) -> Array:
        """By bisection on Z."""
        from scipy.special import ndtr

        location, scale = self._placing()
        z = np.zeros(self.k)
        for number, table in enumerate(self._tables):
            own = self._table == number
            for step in 4 * 0.5 ** np.arange(50):
                z[own] += np.where(location[own] + scale[own] * table(z[own]) <= x, step, -step)
        return np.asarray(ndtr(z))

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models import normal, transformed

        location, scale = self._placing()
        noise, packed = normal.new_noise(self._coupling), tables.pack(self._tables)
        state = transformed.State(noise=noise, tables=packed, table=self._table, location=location, scale=scale)
        return transformed.fill, state

    def _correlations(self) -> Array:
        """E[g_a(Z_a) g_b(Z_b)], by integrating over the common factor."""
        from rands_fast.constants.means import normal_grid

        z, weights = normal_grid(1e-4 if self._coupling == 1 else 0.02)
        own, own_weights = (np.zeros(1), np.ones(1)) if self._coupling == 1 else (z, weights)
        latent = np.add.outer(math.sqrt(self._coupling) * z, math.sqrt(1 - self._coupling) * own)
        given = np.array([(table(latent) @ own_weights - table.mean) / table.sd for table in self._tables])
        return np.asarray(((given * weights) @ given.T)[np.ix_(self._table, self._table)])


def _standardised(law: laws.Law, mirrored: bool) -> tuple[Table, float]:
    mean, variance, skewness = law.moments
    return tables.of_law(law, mean, math.sqrt(variance), mirrored), skewness


@functools.lru_cache(maxsize=256)
def _family(name: str, parameters: tuple[float, ...], mirrored: bool) -> tuple[Table, float]:
    from scipy import stats

    return _standardised(laws.law(name, getattr(stats, name)(*parameters)), mirrored)


def _each(name: str, values: Any, means: Any, low: float, high: float) -> Array:
    return checks.per_system(name, values, len(checks.per_system("means", means)), low, high)


class Exponential(_Shaped):
    """Shifted and scaled exponential output, of skewness 2.

    >>> rf.Exponential([0.3, 0.0], skew=["left", "right"]).skewness.tolist()
    [-2.0, 2.0]
    """

    name = "exponential"
    _scipy = "expon"

    def __init__(
        self, means: Any, variances: Any = 1.0, *, skew: Any = "right", crn: Any = False, minimize: bool = False
    ) -> None:
        super().__init__(means, variances, skew, crn, minimize)


class Uniform(_Shaped):
    """Uniform output."""

    name = "uniform"
    _scipy = "uniform"

    def __init__(self, means: Any, variances: Any = 1.0, *, crn: Any = False, minimize: bool = False) -> None:
        super().__init__(means, variances, "right", crn, minimize)


class Gamma(_Shaped):
    """Shifted and scaled gamma output, of skewness 2/√shape."""

    name = "gamma"
    _scipy = "gamma"

    def __init__(
        self,
        means: Any,
        variances: Any = 1.0,
        *,
        shape: Any = 2.0,
        skew: Any = "right",
        crn: Any = False,
        minimize: bool = False,
    ) -> None:
        super().__init__(means, variances, skew, crn, minimize, shape=_each("shape", shape, means, 0.01, 1e6))


class Lognormal(_Shaped):
    """Shifted and scaled lognormal output. `shape` is the standard deviation of the logarithm.

    It is at most 2, beyond which a noticeable part of the variance lies outside the normals that the streams give.
    """

    name = "lognormal"
    _scipy = "lognorm"

    def __init__(
        self,
        means: Any,
        variances: Any = 1.0,
        *,
        shape: Any = 1.0,
        skew: Any = "right",
        crn: Any = False,
        minimize: bool = False,
    ) -> None:
        super().__init__(means, variances, skew, crn, minimize, shape=_each("shape", shape, means, 1e-3, 2))


class StudentT(_Shaped):
    """Shifted and scaled Student's t output, with `df` above 2."""

    name = "student-t"
    _scipy = "t"

    def __init__(
        self, means: Any, variances: Any = 1.0, *, df: Any = 5.0, crn: Any = False, minimize: bool = False
    ) -> None:
        each = _each("df", df, means, -math.inf, 1e9)
        if each.min() <= 2:
            raise InputError(f"df must be above 2, or Student's t has no finite variance; got {each.min():g}")
        super().__init__(means, variances, "right", crn, minimize, df=each)


class ContaminatedNormal(_Shaped):
    """A standard normal, except that a `fraction` of it has standard deviation `scale` and mean `shift`;
    standardised.
    """

    name = "contaminated-normal"

    def __init__(
        self,
        means: Any,
        variances: Any = 1.0,
        *,
        fraction: Any = 0.05,
        scale: Any = 3.0,
        shift: Any = 0.0,
        skew: Any = "right",
        crn: Any = False,
        minimize: bool = False,
    ) -> None:
        shapes = {
            "fraction": _each("fraction", fraction, means, 0, 1),
            "scale": _each("scale", scale, means, 0.01, 100),
            "shift": _each("shift", shift, means, -100, 100),
        }
        super().__init__(means, variances, skew, crn, minimize, **shapes)

    def _shape(self, mirrored: bool, *parameters: float) -> tuple[Table, float]:
        from scipy.optimize.elementwise import find_root
        from scipy.special import ndtr

        p, scale, shift = parameters
        mean = p * shift
        second = 1 - p + p * (scale**2 + shift**2)
        third = p * shift * (shift**2 + 3 * scale**2)
        sd = math.sqrt(second - mean**2)
        sign = -1 if mirrored else 1

        def excess(x: Array, z: Array) -> Array:
            side = np.where(z > 0, -1, 1)  # each half from its own tail
            return np.asarray((1 - p) * ndtr(side * x) + p * ndtr(side * (x - shift) / scale) - ndtr(side * z))

        def quantile(z: Array) -> Array:
            ends = np.sort([sign * z, shift + scale * sign * z], axis=0)  # it lies between the two components'
            return np.asarray(sign * (find_root(excess, (ends[0] - 1, ends[1] + 1), args=(sign * z,)).x - mean) / sd)

        what = "the contaminated normal"
        table = tables.checked(tables.tabulate(quantile, what), what, 0.0, 1.0)
        return table, (third - 3 * mean * second + 2 * mean**3) / sd**3


def _distinct_laws(given: list[Any]) -> tuple[list[laws.Law], list[int]]:
    """And each one's place among them."""
    numbers = {item: number for number, item in enumerate(dict.fromkeys(given))}
    checks.whole("the number of different distributions", len(numbers), 1, MOST_SHAPES)
    found = [laws.law("distribution", item) for item in numbers]
    for law in found:
        if not 0 < law.moments[1] < math.inf:
            raise InputError(f"distribution {law.name} must have a finite, positive variance")
    return found, [numbers[item] for item in given]


class Distribution(_Shaped):
    """Any `scipy.stats` distribution, continuous or discrete: one for all systems, or one for each.

    It may be frozen, as ``stats.gamma(2)``, of the newer kind, as ``stats.Normal()`` or a ``Mixture``, or text, such as
    ``"weibull_min(1.5)"``. Without `means` or `variances`, each keeps its own.

    >>> model = rf.Distribution(["poisson(3)", "poisson(2)"])
    >>> model.means.tolist(), model.table_error
    ([3.0, 2.0], 0.0)
    """

    name = "distribution"

    def __init__(
        self,
        distribution: Any,
        means: Any = None,
        variances: Any = None,
        *,
        skew: Any = "right",
        crn: Any = False,
        minimize: bool = False,
    ) -> None:
        several = isinstance(distribution, Sequence) and not isinstance(distribution, str)
        if not several and means is None:
            raise InputError("give means with a single distribution, or a list with one distribution for each system")
        given = list(distribution) if several else [distribution]
        self._laws, which = _distinct_laws(given)
        own = np.array([law.moments[:2] for law in self._laws])
        index = _each("distribution", which if several else 0, which if means is None else means, 0, MOST_SHAPES)
        own = own[index.astype(int)]
        self._unchanged = means is None and variances is None and skew == "right"
        means = own[:, 0] if means is None else means
        variances = own[:, 1] if variances is None else variances
        super().__init__(means, variances, skew, crn, minimize, distribution=index)
        names = [law.name for law in self._laws]
        self._parameters["distribution"] = [names[number] for number in which] if several else names[0]
        self._normal = all(law.normal for law in self._laws)
        del self._laws  # not every one can be pickled for a worker

    def _shape(self, mirrored: bool, *parameters: float) -> tuple[Table, float]:
        law = self._laws[int(parameters[0])]
        if self._unchanged and law.atoms is not None:
            # Standardising and back again would turn whole numbers into nearly whole ones, and so break their ties.
            mean, variance, skewness = law.moments
            return replace(tables.of_law(law, 0.0, 1.0), mean=mean, sd=math.sqrt(variance)), skewness
        return _standardised(law, mirrored)

    def _identity(self) -> Any:
        """With the tables, since a name does not say what a user's own distribution is."""
        return self.to_dict(), [table.digest() for table in self._tables]
