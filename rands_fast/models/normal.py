"""Normal output."""

from typing import Any

import numpy as np

from rands_fast.models.base import MOST_MATRIX_SYSTEMS, Model
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError


class Normal(Model):
    """Normal output, independent or under common random numbers.

    Parameters
    ----------
    means : one number for each system
    variances : one number for each system, or one for all (default 1)
    correlation : the correlation of every pair of systems, from -1/(k-1) to 1
    covariance : a full k × k matrix, in place of `variances` and `correlation`
    minimize : whether smaller is better
    sampling : ``"direct"`` draws every observation. ``"bridge"`` draws sums coarse to fine, which is far quicker at
        small δ. It is the same law on other random numbers, for independent output or one correlation of 0 or more.

    >>> rf.Normal([0.3, 0.0], [1.0, 4.0]).sample(n=5, seed=1).shape
    (2, 5)
    """

    name = "normal"
    _normal = True

    def __init__(
        self,
        means: Any,
        variances: Any = None,
        *,
        correlation: float = 0.0,
        covariance: Any = None,
        minimize: bool = False,
        sampling: str = "direct",
    ) -> None:
        k = len(checks.per_system("means", means))
        self._correlation = checks.real("correlation", correlation, -1 / max(k - 1, 1), 1)
        self._covariance: Array | None = None
        if covariance is not None:
            if variances is not None or correlation:
                raise InputError("give either covariance, or variances and correlation, not both")
            self._covariance = _checked_covariance(covariance, k)
            variances = np.diag(self._covariance)
        super().__init__(means, 1.0 if variances is None else variances, minimize)
        if self._covariance is not None:
            self._parameters["covariance"] = self._covariance
            self._independent = np.count_nonzero(self._covariance) == np.count_nonzero(self.variances)
        elif self._correlation:
            self._parameters["correlation"] = self._correlation
            self._independent = False
        self._factor: Array | None = None
        if not self._independent and self._correlation <= 0:
            self._factor = _factor(self.correlations()) * np.sqrt(self.variances)[:, None]
        self._bridge = self._correlation if self._factor is None else None
        self._bridged = is_bridge(sampling)
        self._from_normals = self._factor is None and not self._bridged
        if self._bridged:
            if self._bridge is None:
                given = "a negative correlation" if covariance is None else "a covariance matrix"
                raise InputError(f"sampling='bridge' needs independent output or one positive correlation, not {given}")
            self._parameters["sampling"] = "bridge"

    def _correlations(self) -> Array:
        if self._covariance is None:
            return np.full((self.k, self.k), self._correlation)
        sd = np.sqrt(np.where(self.variances > 0, self.variances, 1.0))
        return np.asarray(self._covariance / np.outer(sd, sd))

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models import bridge, covariance, normal

        if self._bridged:
            return bridge.fill, bridge.init(np.sqrt(self.variances), self._correlation)
        if self._factor is not None:
            return covariance.fill, covariance.init(self._factor)
        state = normal.State(noise=normal.new_noise(self._correlation), sd=np.sqrt(self.variances))
        return normal.fill_correlated if self._correlation else normal.fill, state

    def _bind_blended(self) -> tuple[Any, Any]:
        from rands_kernels.models import normal

        fill, state = self._bind()
        return normal.fill_correlated if fill is normal.fill else fill, state


def is_bridge(sampling: Any) -> bool:
    return checks.choice("sampling", sampling, ("direct", "bridge")) == "bridge"


def _checked_covariance(covariance: Any, k: int) -> Array:
    checks.whole("k, with a full covariance matrix,", k, 2, MOST_MATRIX_SYSTEMS)
    matrix = checks.floats("covariance", covariance)
    if matrix.shape != (k, k) or not np.isfinite(matrix).all():
        raise InputError(f"covariance must be a {k} x {k} matrix of finite numbers; got shape {matrix.shape}")
    sd = np.sqrt(checks.variances(np.diag(matrix), k, "the diagonal of covariance"))
    if np.any(np.abs(matrix - matrix.T) > 1e-9 * np.outer(sd, sd)):
        raise InputError("covariance must be symmetric")
    if np.any(np.abs(matrix) > (1 + 1e-9) * np.outer(sd, sd)):
        raise InputError("covariance must be positive semi-definite, but it implies a correlation beyond 1")
    return checks.frozen(matrix)


def root_of_covariance(covariance: Any, k: int) -> Array:
    """L with LL' = that k × k matrix, once it is checked."""
    normal = Normal(np.zeros(k), covariance=covariance)
    return np.asarray(_factor(normal.correlations()) * np.sqrt(normal.variances)[:, None])


def _factor(correlations: Any) -> Array:
    """L with LL' = the correlations. Cholesky's, or the symmetric root of a singular matrix: both are unique."""
    try:
        return np.asarray(np.linalg.cholesky(correlations), np.float64)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlations)
    if values[0] < -1e-9 * len(values):
        raise InputError(
            f"covariance must be positive semi-definite, but its correlations have eigenvalue {values[0]:.3g}"
        )
    return np.asarray(vectors * np.sqrt(np.where(values > 1e-12 * len(values), values, 0.0)) @ vectors.T)
