"""Three problems of Shen, Hong and Zhang (2021), with δ = 1, α = 0.05 and n0 = 50."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rands_fast.constants.covariates import shen_hong_zhang
from rands_fast.engine.estimates import with_margin
from rands_fast.engine.result import estimates_of
from rands_fast.engine.simulate import compare
from rands_fast.models.covariates import LinearCovariates
from rands_fast.procedures.contexts.ts import TS
from rands_fast.procedures.contexts.ts_plus import TSPlus
from rands_fast.support.contexts import with_ones
from rands_fast.support.printing import Printable, Table

_POINTS = list(itertools.product((0, 0.5), repeat=3))
_N0 = 50
_SIGMA = 10


class Printed(NamedTuple):
    """A row of their tables, from 10,000 runs."""

    promise: str
    problem: str
    rule: str
    h: float
    rep: int
    pcs_e: float | None
    pcs_min: float


PRINTED = (
    Printed("pcs_e", "benchmark", "TS", 3.423, 46_865, 0.9610, 0.7476),
    Printed("pcs_e", "benchmark", "TS+", 4.034, 65_138, 0.9801, 0.8120),
    Printed("pcs_e", "k = 2", "TS", 2.363, 8_947, 0.9501, 0.8094),
    Printed("pcs_e", "k = 2", "TS+", 2.781, 12_380, 0.9702, 0.8541),
    Printed("pcs_e", "het", "TS", 3.423, 58_626, 0.9232, 0.6368),
    Printed("pcs_e", "het", "TS+", 4.034, 81_555, 0.9846, 0.8625),
    Printed("pcs_min", "benchmark", "TS", 5.927, 140_543, None, 0.9609),
    Printed("pcs_min", "benchmark", "TS+", 6.990, 195_337, None, 0.9840),
    Printed("pcs_min", "het", "TS", 5.927, 175_698, None, 0.9032),
    Printed("pcs_min", "het", "TS+", 6.990, 244_488, None, 0.9904),
)


def model_of(problem: str) -> LinearCovariates:
    """The first design leads by δ everywhere. In "het" the deviation is in proportion to the mean."""
    coefficients = np.ones((2 if problem == "k = 2" else 5, 4))
    coefficients[1:, 0] = 0
    deviations = _SIGMA * coefficients @ with_ones(_POINTS).T if problem == "het" else _SIGMA
    return LinearCovariates(coefficients, _POINTS, deviations**2, sampling="bridge")


class ShenHongZhang(Printable):
    MACROREPS = 10_000

    def __init__(self, macroreps: int, seed: int, threads: int | None, progress: bool | None) -> None:
        self.macroreps = macroreps
        self.seed = seed
        self.constants = {}
        self.comparisons = {}  # with their h, and with ours
        for row in PRINTED:
            model = model_of(row.problem)
            is_plus = row.rule == "TS+"
            rule = TSPlus if is_plus else TS
            both = [rule(delta=1, n0=_N0, promise=row.promise, h=h) for h in (row.h, None)]
            self.constants[row] = shen_hong_zhang(model.designs, 0.95, _N0, _POINTS, promise=row.promise, plus=is_plus)
            self.comparisons[row] = compare(both, model, macroreps, seed, threads=threads, progress=progress)

    def to_dict(self) -> dict[str, Any]:
        cases = [
            {"printed": row._asdict(), "h": self.constants[row], **each.to_dict()}
            for row, each in self.comparisons.items()
        ]
        return {"format": 1, "cases": cases}

    def _rows(self, row: Printed) -> Iterator[list[str]]:
        pcs_e = "" if row.pcs_e is None else f"{row.pcs_e:.4f}"
        yield [row.problem, row.rule, "printed", f"{row.h:.3f}", f"{row.rep:,}", pcs_e, f"{row.pcs_min:.4f}"]
        constants = {"their h": f"{row.h:.3f}", "our h": f"{self.constants[row]:.4f}"}
        for (whose, h), result in zip(constants.items(), self.comparisons[row], strict=True):
            found = estimates_of(result)
            yield ["", "", whose, h, *(with_margin(found[name]) for name in ("rep", "pcs_e", "pcs_min"))]

    def _parts(self) -> Iterator[str | Table]:
        yield f"Shen, Hong and Zhang (2021). {self.macroreps:,} macro-replications, seed {self.seed}; 95% intervals."
        for promise, label in (("pcs_e", "PCS_E"), ("pcs_min", "PCS_min")):
            yield f"For {label} of at least 0.95:"
            rows = [line for row in PRINTED if row.promise == promise for line in self._rows(row)]
            yield Table(["problem", "rule", "", "h", "REP", "PCS_E", "PCS_min"], rows, labels=3)
        yield (
            "Their h for PCS_E is 1% above the root of their equation. "
            "In 'het' the variances depend on the covariates, so TS has no guarantee there."
        )
