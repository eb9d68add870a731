"""Output of 0 and 1."""

from typing import Any

import numpy as np

from rands_fast.models.base import Model
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError


class _Indicator(Model):
    """1 where a uniform falls in (start, start + p]."""

    _binary = True

    def __init__(self, p: Array, start: Array, common: bool, minimize: bool) -> None:
        super().__init__(p, p * (1 - p), minimize)
        self._start, self._independent = start, not common
        sd = np.sqrt(self.variances)
        self.skewness = checks.frozen(np.divide(1 - 2 * p, sd, out=np.zeros(self.k), where=sd > 0))
        self._parameters = {"p": p}

    def _correlations(self) -> Array:
        low, high = self._start, self._start + self.means
        both = np.maximum(np.minimum.outer(high, high) - np.maximum.outer(low, low), 0)
        sd = np.sqrt(np.where(self.variances > 0, self.variances, 1))
        return np.asarray((both - np.outer(self.means, self.means)) / np.outer(sd, sd))

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models import indicator

        return indicator.fill, indicator.State(
            low=self._start, high=self._start + self.means, common=not self._independent
        )


class Bernoulli(_Indicator):
    """Success (1) with probability p[i]. With `crn`, one uniform decides for all systems."""

    name = "bernoulli"

    def __init__(self, p: Any, *, crn: bool = False, minimize: bool = False) -> None:
        p = checks.per_system("p", p, None, 0, 1)
        super().__init__(p, np.zeros(len(p)), checks.flag("crn", crn), minimize)
        self._parameters["crn"] = crn


class Multinomial(_Indicator):
    """In each replication one system, i with probability p[i], gives 1 and the others 0."""

    name = "multinomial"

    def __init__(self, p: Any, *, minimize: bool = False) -> None:
        p = checks.per_system("p", p, None, 0, 1)
        if abs(p.sum() - 1) > 1e-9:
            raise InputError(f"p must sum to 1; it sums to {p.sum():.10g}")
        super().__init__(p, np.append(0.0, np.cumsum(p)[:-1]), True, minimize)
