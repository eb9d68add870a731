"""Autocorrelated output from one long run of each system, started in steady state."""

from typing import Any

import numpy as np

from rands_fast.models.base import Model, coupling
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError


def _geometric_batch(phi: Array, size: int) -> Array:
    """The variance of a mean of `size` values whose autocovariance at lag j is φ^j."""
    return np.asarray(((1 + phi) / (1 - phi) - 2 * phi * (1 - phi**size) / (size * (1 - phi) ** 2)) / size)


class AR1(Model):
    """A stationary normal AR(1) process with these marginal means and variances and lag-one correlation `phi`.

    With `crn`, the systems share their innovations, wholly or with that correlation.

    >>> rf.AR1([0.3, 0.0], phi=0.5).asymptotic_variances.tolist()
    [3.0, 3.0]
    """

    name = "ar1"
    _normal = True

    def __init__(
        self, means: Any, variances: Any = 1.0, *, phi: Any = 0.5, crn: Any = False, minimize: bool = False
    ) -> None:
        super().__init__(means, variances, minimize)
        self._phi, self._coupling = checks.per_system("phi", phi, self.k), coupling(crn)
        if np.abs(self._phi).max() >= 1:
            raise InputError(
                f"phi must be strictly between -1 and 1, or there is no steady state; got {checks.show(phi)}"
            )
        self._iid, self._independent = not self._phi.any(), self._coupling == 0
        self._from_normals = True
        self.asymptotic_variances = checks.frozen(self.variances * (1 + self._phi) / (1 - self._phi))
        self._parameters |= {"phi": self._phi if np.ptp(self._phi) else float(self._phi[0]), "crn": crn}

    def _batch_variances(self, size: int) -> Array:
        return self.variances * _geometric_batch(self._phi, size)

    def _correlations(self) -> Array:
        """In the long run. With unequal φ the first few observations are correlated more closely."""
        innovation = np.sqrt(1 - self._phi**2)
        return np.asarray(self._coupling * np.outer(innovation, innovation) / (1 - np.outer(self._phi, self._phi)))

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models import ar1, normal

        noise, innovation = normal.new_noise(self._coupling), np.sqrt(1 - self._phi**2)
        return ar1.fill, ar1.State(
            noise=noise, sd=np.sqrt(self.variances), phi=self._phi, innovation=innovation, last=self.k
        )


class MM1(Model):
    """Successive customers' waiting times in the queue of M/M/1 systems. Smaller is better.

    >>> rf.MM1(service_rates=[2.0, 1.25], arrival_rates=1.0).means.round(6).tolist()
    [0.5, 3.2]
    """

    name = "mm1"
    _iid = False

    def __init__(
        self, service_rates: Any, arrival_rates: Any = 1.0, *, crn: bool = False, minimize: bool = True
    ) -> None:
        self._service = mu = checks.per_system("service_rates", service_rates, None, 1e-12, 1e12)
        self._arrival = checks.per_system("arrival_rates", arrival_rates, len(mu), 1e-12, 1e12)
        rho = self._arrival / mu
        if rho.max() >= 1:
            raise InputError(
                f"the load, arrival_rates / service_rates, must be below 1 or there is no steady state; "
                f"system {rho.argmax()} has load {rho.max():g}"
            )
        drain = mu - self._arrival  # W is 0 with probability 1 - ρ, and else exponential with this rate
        super().__init__(rho / drain, rho * (2 - rho) / drain**2, minimize)
        self.skewness = checks.frozen((6 * rho - 6 * rho**2 + 2 * rho**3) / (rho * (2 - rho)) ** 1.5)
        self.asymptotic_variances = checks.frozen(rho * (2 + 5 * rho - 4 * rho**2 + rho**3) / (mu**2 * (1 - rho) ** 4))
        self._independent = not checks.flag("crn", crn)
        self._parameters = {"service_rates": mu, "arrival_rates": self._arrival, "crn": crn}

    def _batch_variances(self, size: int) -> Array:
        """The autocorrelation at lag j is the mean of t^j under a density ∝ t √(t (a - t)) / (1 - t)³.

        It lives on t < a = 4ρ/(1 + ρ)², and sums to the asymptotic variance above.
        """
        loads, inverse = np.unique(self._arrival / self._service, return_inverse=True)
        u = np.linspace(-20, 30, 501)  # t = a / (1 + e^-u)
        factors = []
        for rho in loads:
            t = 4 * rho / (1 + rho) ** 2 / (1 + np.exp(-u))
            weights = t * np.cosh(u / 2) ** -3 / (1 - t) ** 3
            factors.append(_geometric_batch(t, size) @ weights / weights.sum())
        return self.variances * np.array(factors)[inverse]

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models import mm1
        from rands_kernels.streams.block import CAPACITY

        common = not self._independent
        return mm1.fill, mm1.State(
            arrival=self._arrival, service=self._service, common=common, gaps=(CAPACITY, 8), wait=self.k
        )
