"""Output resampled from the user's own replications."""

import hashlib
import math
from typing import Any

import numpy as np

from rands_fast.data.measures import read_table_or_measures
from rands_fast.data.replications import notes_on_a_guess
from rands_fast.models.base import MOST_MEASURES, Measure, Model
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError


def _true_values(values: Array) -> tuple[Array, Array, Array]:
    """The means, variances and third central moments of the columns."""
    # An exactly rounded sum does not depend on the order, so columns with the same values tie for best.
    columns = (column[~np.isnan(column)].tolist() for column in values.T)
    means = np.array([math.fsum(column) / len(column) for column in columns])
    low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    means = np.where(low == high, low, means)
    return means, np.nanmean((values - means) ** 2, axis=0), np.nanmean((values - means) ** 3, axis=0)


class Empirical(Model):
    """Resample a table of replications, with a row for each replication and a column for each system.

    `data` is anything that `read_replications` takes, or its result, and further keywords go to it. Each column is
    resampled on its own; with `crn`, whole rows are, which keeps the correlation between systems.
    The true values are those of the table.

    For several measures, give a list as `value_column`, or a dict from their names to their tables. The first is the
    objective, and a replication's measures are drawn together.

    >>> rf.Empirical({"a": [1, 2, 3], "b": [2, 4]}).means.tolist()
    [2.0, 3.0]
    """

    name = "empirical"

    def __init__(self, data: Any, *, crn: bool = False, minimize: bool = False, **reading: Any) -> None:
        tables = read_table_or_measures(data, reading)
        checks.whole("the number of measures", len(tables), 1, MOST_MEASURES)
        table = next(iter(tables.values()))
        self.systems = table.systems
        self._independent = not checks.flag("crn", crn)
        self._notes = (*notes_on_a_guess(table.guess, table.flags), table.summary)
        values, *further = (each.complete_rows("crn") if crn else each.values for each in tables.values())
        if len(values) < len(table.values):
            self._notes += (f"Only the {len(values):,} replications that all systems have are resampled.",)
        missing = np.isnan(values)
        self._count = (~missing).sum(axis=0)
        if not self._count.all():
            raise InputError(f"system {self.systems[self._count.argmin()]!r} has no replications")
        order = np.argsort(missing, axis=0, kind="stable")
        data = np.array([np.take_along_axis(each, order, axis=0).T for each in (values, *further)], order="C")
        self._data = data[0]
        self._further = data[1:]
        truths = [_true_values(each) for each in (values, *further)]
        means, variances, third = truths[0]
        super().__init__(means, variances, minimize)
        self._named = {name: Measure(*truth[:2]) for name, truth in zip(tables, truths, strict=True) if name}
        self.skewness = checks.frozen(np.divide(third, variances**1.5, out=np.zeros(self.k), where=variances > 0))
        self._binary = bool(np.all(missing | (values == 0) | (values == 1)))
        digest = hashlib.sha256(np.nan_to_num(data, nan=np.inf).tobytes()).hexdigest()[:32]
        self._parameters = {"replications": len(values), "digest": digest, "crn": crn}
        if self._named:
            self._parameters["measures"] = list(self._named)

    def _measures(self) -> dict[str, Measure]:
        return self._named

    def _at_most(self, measure: int, x: float) -> Array:
        values = self._further[measure - 1] if measure else self._data
        return np.asarray((values <= x).sum(axis=1) / self._count)

    def _correlations(self) -> Array:
        standard = (self._data - self.means[:, None]) / np.sqrt(np.where(self.variances > 0, self.variances, 1))[
            :, None
        ]
        return np.asarray(standard @ standard.T / standard.shape[1])

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models import empirical

        tables = {"data": self._data, "further": self._further, "count": self._count}
        return empirical.fill, empirical.State(**tables, common=not self._independent)
