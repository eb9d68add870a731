"""Designs whose means are linear in some covariates."""

import itertools
from typing import Any

import numpy as np

from rands_fast.models.contexts import InContexts
from rands_fast.models.normal import Normal
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError
from rands_fast.support.contexts import MOST_COVARIATES, Covariates, covariates_of, table_of


def _layout(points: Any, low: Any, high: Any, covariates: int) -> Covariates:
    if points is None:
        unit_corners = list(itertools.product((0, 1), repeat=covariates))
        points = covariates_of(unit_corners, low, high).on_the_box((0, 1))[:, 1:]
    width = table_of("points", points, "point").shape[1]
    if width != covariates:
        raise InputError(
            f"with {covariates + 1} coefficients for each design, a point has {checks.counted(covariates, 'covariate')}"
            f" and no leading 1; got {width}"
        )
    return covariates_of(points, low, high)


def _by_cell(variances: Any, k: int, m: int) -> Array:
    given = checks.floats("variances", variances)
    if given.shape not in ((), (k,), (k, m), (k * m,)):
        raise InputError(
            f"variances must be one number, one for each of the {k} designs, or one for each at each of the {m} "
            f"points; got shape {given.shape}"
        )
    return np.repeat(given.ravel(), k * m // given.size)


class LinearCovariates(InContexts):
    """Normal output whose mean, for design i at the covariates x, is β_i0 + β_i1 x_1 + ... Its contexts are the points.

    Parameters
    ----------
    coefficients : a row for each design: its intercept, and a slope for each covariate
    points : a row for each of the m points at which the designs are run; by default the corners of the box
    variances : one number, one for each design, or a k × m table
    low, high : the box on which the covariates that will be met are uniform; one number, or one for each covariate
    minimize : whether smaller is better
    sampling : as for `Normal`

    >>> model = rf.LinearCovariates([[0, 1], [0.5, 0]], points=[0, 1])
    >>> model.means.reshape(model.designs, model.contexts).tolist()
    [[0.0, 1.0], [0.5, 0.5]]
    """

    name = "linear-covariates"

    def __init__(
        self,
        coefficients: Any,
        points: Any = None,
        variances: Any = 1.0,
        *,
        low: Any = 0.0,
        high: Any = 1.0,
        minimize: bool = False,
        sampling: str = "direct",
    ) -> None:
        self.coefficients = checks.frozen(table_of("coefficients", coefficients, "design"))
        k, d = self.coefficients.shape
        checks.systems(k, "the number of rows of coefficients")
        checks.whole("the number of slopes in a row of coefficients", d - 1, 1, MOST_COVARIATES)
        layout = _layout(points, low, high, d - 1)
        checks.systems(k * layout.count, "the number of designs times that of points")
        self.points = checks.frozen(np.array(layout.points))
        means = (self.coefficients @ layout.matrix.T).ravel()
        inner = Normal(means, _by_cell(variances, k, layout.count), minimize=minimize, sampling=sampling)
        super().__init__(inner, layout)
        self._parameters = {"coefficients": self.coefficients, "points": self.points, "variances": self.variances}
        self._parameters |= {"low": layout.low, "high": layout.high}
        if inner.facts.bridged:
            self._parameters["sampling"] = "bridge"

    def _shown(self) -> dict[str, Any]:
        return super()._shown() | {"minimize": self.minimize or None}
