"""The law from which `RandomInstances` draws one true value for each system."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rands_fast.models import laws, tables
from rands_fast.models.normal import root_of_covariance
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

MOST_LAWS = 1_000
"""Different ones, since each takes a table. Normal laws that are given by arrays take none."""
_NO_TABLE = -1


@dataclass(frozen=True)
class Prior:
    """System i's value is location + scale × f(z_i), where f is its table, or z itself. The normals z are independent,
    or else `root` times such.
    """

    shown: Any  # as the model's parameter
    mean: Array
    location: Array
    scale: Array
    table: Any  # by system: its number among the next, or _NO_TABLE
    tabulated: list[tables.Table] = field(default_factory=list)
    root: Array | None = None

    @property
    def is_fixed(self) -> bool:
        return not self.scale.any()

    def at(self, z: Array) -> Array:
        """Of a prior with no normal law: the fixed values, and each table's at those normals."""
        constants = np.unique(self.location[self.table == _NO_TABLE])
        return np.concatenate([constants, *(table(z) for table in self.tabulated)])

    def bind(self) -> Any:
        from rands_kernels.models import instances

        return instances.Prior(
            is_fixed=self.is_fixed,
            location=self.location,
            scale=self.scale,
            table=self.table,
            tables=tables.pack(self.tabulated or [tables.Table(np.zeros((1, 4)), True, 0.0)]),
            root=(0, 0) if self.root is None else self.root,
        )


def prior_of(name: str, value: Any, k: int, least: float = -np.inf, most: float = np.inf) -> Prior:
    """From numbers, a law, a list of laws and numbers, a law with arrays for parameters, or a multivariate normal.

    No law may reach beyond `least` or `most`.
    """
    if isinstance(value, str) and laws.is_distribution(value):
        value = laws.parsed(name, value)
    if isinstance(value, list | tuple) and any(map(laws.is_distribution, value)):
        return _of_laws(name, value, k, least, most)
    is_joint = laws.is_multivariate_normal(value)
    if not (is_joint or laws.is_distribution(value)):
        return fixed(checks.per_system(name, value, k, *([least, most] if most < np.inf else [])))
    if not is_joint and not laws.has_arrays(value):
        return _of_laws(name, value, k, least, most)
    if not is_joint and value.dist.name != "norm":
        return _of_laws(name, laws.one_for_each(name, value, k), k, least, most)
    _require_within(name, "a normal law", (-np.inf, np.inf), least, most)
    return _jointly_normal(name, value, k) if is_joint else _normal(name, value, k)


def fixed(values: Array) -> Prior:
    return Prior(values, values, values, np.zeros(len(values)), np.full(len(values), _NO_TABLE))


def _require_within(name: str, what: str, support: tuple[float, float], least: float, most: float) -> None:
    if support[0] < least or support[1] > most:
        rule = "must not be negative" if most == np.inf else f"must be from {least:g} to {most:g}"
        raise InputError(f"{name} {rule}, but {what} can be{'' if most == np.inf else ' outside that'}")


def _normal(name: str, frozen: Any, k: int) -> Prior:
    def location_and_scale(loc: Any = 0.0, scale: Any = 1.0) -> tuple[Array, Array]:
        return checks.per_system(f"loc of {name}", loc, k), checks.per_system(f"scale of {name}", scale, k, 0)

    location, scale = location_and_scale(*frozen.args, **frozen.kwds)
    shown = {"law": "norm", "loc": location, "scale": scale}
    return Prior(shown, location, location, scale, np.full(k, _NO_TABLE))


def _jointly_normal(name: str, frozen: Any, k: int) -> Prior:
    location = checks.per_system(f"the mean of {name}", frozen.mean, k)
    covariance = checks.frozen(np.array(frozen.cov, float))
    shown = {"law": "multivariate_normal", "mean": location, "cov": covariance}
    return Prior(shown, location, location, np.ones(k), np.full(k, _NO_TABLE), root=root_of_covariance(covariance, k))


def _of_laws(name: str, given: Any, k: int, least: float, most: float) -> Prior:
    """One law for all, or a list with a law or a number for each."""
    is_a_list = isinstance(given, list | tuple)
    if is_a_list and len(given) != k:
        raise InputError(f"{name} has length {len(given)} but there are {k} systems: give one law for each")
    entries = given if is_a_list else [given]
    distinct = {_key(entry): entry for entry in entries if laws.is_distribution(entry)}
    checks.whole(f"the number of different laws in {name}", len(distinct), 1, MOST_LAWS)
    found = [laws.law(name, entry) for entry in distinct.values()]
    for law in found:
        _require_within(name, law.name, (law.least, law.most), least, most)
    numbers = {key: n for n, key in enumerate(distinct)}
    table = np.array([numbers.get(_key(entry), _NO_TABLE) for entry in entries])
    is_a_number = table == _NO_TABLE
    constants = checks.per_system(name, [x if n == _NO_TABLE else 0 for x, n in zip(entries, table, strict=True)])
    for constant in constants[is_a_number]:
        _require_within(name, f"{constant:g}", (constant, constant), least, most)
    mean = np.where(is_a_number, constants, np.array([law.moments[0] for law in found])[table])
    shown = [float(x) if n == _NO_TABLE else found[n].name for x, n in zip(constants, table, strict=True)]
    return Prior(
        shown=shown if is_a_list else shown[0],
        mean=np.full(k, mean),
        location=np.full(k, constants),
        scale=np.full(k, ~is_a_number, float),
        table=np.full(k, table),
        tabulated=[_table_of(law) for law in found],
    )


def _key(entry: Any) -> Any:
    return entry if isinstance(entry, str) else id(entry)


def _table_of(law: laws.Law) -> tables.Table:
    if law.quantile is None:
        return tables.of_law(law, 0.0, 1.0)
    low, centre, high = law.quantile.lower(np.array([0.15, 0.5, 0.85])).tolist()
    table = tables.of_law(law, centre, high - low)
    return tables.Table(table.rows * (high - low) + [centre, 0, 0, 0], False, table.error)
