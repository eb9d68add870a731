"""Output resampled from the user's own replications."""

import hashlib
import math
from typing import Any

import numpy as np

from rands_fast.data.replications import read_replications
from rands_fast.models.base import Model
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError


class Empirical(Model):
    """Resample a table of replications, with a row for each replication and a column for each system.

    `data` is anything that `read_replications` takes, or its result, and further keywords go to it. Each column is
    resampled on its own; with `crn`, whole rows are, which keeps the correlation between systems.
    The true values are those of the table.

    >>> rf.Empirical({"a": [1, 2, 3], "b": [2, 4]}).means.tolist()
    [2.0, 3.0]
    """

    name = "empirical"

    def __init__(self, data: Any, *, crn: bool = False, minimize: bool = False, **reading: Any) -> None:
        table = read_replications(data, **reading)
        self.systems, values = table.systems, table.values
        self._independent, self._notes = not checks.flag("crn", crn), (table.summary,)
        if crn:
            values = table.complete_rows("crn")
            if len(values) < len(table.values):
                self._notes += (f"Only the {len(values):,} replications that all systems have are resampled.",)
        missing = np.isnan(values)
        self._count = (~missing).sum(axis=0)
        if not self._count.all():
            raise InputError(f"system {self.systems[self._count.argmin()]!r} has no replications")
        self._data = np.take_along_axis(values, np.argsort(missing, axis=0, kind="stable"), axis=0).T.copy()
        # An exactly rounded sum does not depend on the order, so columns with the same values tie for best.
        means = np.array([math.fsum(row[:n]) / n for row, n in zip(self._data.tolist(), self._count, strict=True)])
        low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        means = np.where(low == high, low, means)
        deviations = values - means
        variances, third = np.nanmean(deviations**2, axis=0), np.nanmean(deviations**3, axis=0)
        super().__init__(means, variances, minimize)
        self.skewness = checks.frozen(np.divide(third, variances**1.5, out=np.zeros(self.k), where=variances > 0))
        self._binary = bool(np.all(missing | (values == 0) | (values == 1)))
        digest = hashlib.sha256(np.nan_to_num(self._data, nan=np.inf).tobytes()).hexdigest()[:32]
        self._parameters = {"replications": len(values), "digest": digest, "crn": crn}

    def _correlations(self) -> Array:
        standard = (self._data - self.means[:, None]) / np.sqrt(np.where(self.variances > 0, self.variances, 1))[
            :, None
        ]
        return np.asarray(standard @ standard.T / standard.shape[1])

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models import empirical

        return empirical.fill, empirical.State(data=self._data, count=self._count, common=not self._independent)
