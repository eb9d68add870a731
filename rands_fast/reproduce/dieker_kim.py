"""Tables 1 to 3 of Dieker and Kim (2012), beside ours."""

import math
from collections.abc import Iterator
from typing import Any

from rands_fast import configs
from rands_fast.engine.estimates import Estimate
from rands_fast.engine.simulate import compare
from rands_fast.models.normal import Normal
from rands_fast.procedures.sequential.ellipse import Ellipse
from rands_fast.procedures.sequential.kn_known import KNKnown
from rands_fast.procedures.sequential.wang_kim import WangKim
from rands_fast.support import feedback
from rands_fast.support.printing import Printable, Table

DELTA = 0.3
PRINTED_MACROREPS = 4000
PRINTED = {  # (k, means, variances): E's PCS, E's REP, and the REP headed P
    (3, "sc", "equal"): (0.957, 135, 134),
    (3, "sc", "inc"): (0.962, 163, 166),
    (3, "sc", "dec"): (0.963, 114, 112),
    (3, "mdm", "equal"): (0.983, 107, 106),
    (3, "mdm", "inc"): (0.982, 124, 125),
    (3, "mdm", "dec"): (0.980, 92, 92),
    (5, "sc", "equal"): (0.957, 252, 292),
    (5, "sc", "inc"): (0.956, 341, 412),
    (5, "sc", "dec"): (0.961, 200, 222),
    (5, "mdm", "equal"): (0.990, 153, 192),
    (5, "mdm", "inc"): (0.991, 185, 243),
    (5, "mdm", "dec"): (0.990, 132, 158),
    (10, "sc", "equal"): (0.952, 547, 693),
    (10, "sc", "inc"): (0.935, 936, 1273),
    (10, "sc", "dec"): (0.964, 357, 426),
    (10, "mdm", "equal"): (0.997, 218, 306),
    (10, "mdm", "inc"): (0.996, 278, 437),
    (10, "mdm", "dec"): (0.997, 180, 236),
    (25, "sc", "equal"): (0.950, 1444, 2044),
    (25, "sc", "inc"): (0.874, 4065, 6259),
    (25, "sc", "dec"): (0.973, 602, 790),
    (25, "mdm", "equal"): (0.999, 311, 479),
    (25, "mdm", "inc"): (0.999, 453, 908),
    (25, "mdm", "dec"): (0.999, 234, 330),
}
FITTED = {3: (2.12, 1.87), 5: (2.43, 2.26), 10: (2.86, 2.69), 25: (3.36, 2.98)}
"""By k: η for all triplets and for the last pair, as fitted to E's twelve printed figures."""
_DEGREES_OF_FREEDOM = 10
_PCS_UNIT, _REP_UNIT = 0.001, 1.0  # to which the figures are printed


class DiekerKim(Printable):
    def __init__(self, macroreps: int, seed: int, threads: int | None, progress: bool | None) -> None:
        self.macroreps, self.seed, self.cells = macroreps, seed, list[dict[str, Any]]()
        procedures = [Ellipse(delta=DELTA, rule="oracle"), WangKim(delta=DELTA), KNKnown(delta=DELTA)]
        with feedback.announcing_compilation(progress), feedback.bar(progress, len(PRINTED), "cells") as bar:
            for (k, means, variances), (e_pcs, e_rep, p_rep) in PRINTED.items():
                model = Normal(configs.means(means, k, DELTA), configs.variances(variances, k, DELTA))
                eta, last_eta = FITTED[k]
                with_fitted_etas = Ellipse(delta=DELTA, rule="oracle", eta=eta, last_eta=last_eta)
                e, p, kn, fitted = compare(
                    [*procedures, with_fitted_etas], model, macroreps, seed, threads=threads, progress=False
                )
                figures = {
                    "e_pcs": self._beside(e.pcs, e_pcs, _PCS_UNIT),
                    "e_rep": self._beside(e.rep, e_rep, _REP_UNIT),
                    "p_rep": self._beside(p.rep, p_rep, _REP_UNIT),
                    "kn_known_rep": self._beside(kn.rep, p_rep, _REP_UNIT),
                    "fitted_pcs": self._beside(fitted.pcs, e_pcs, _PCS_UNIT),
                    "fitted_rep": self._beside(fitted.rep, e_rep, _REP_UNIT),
                }
                self.cells.append({"k": k, "means": means, "variances": variances, **figures})
                bar.update()

    def _beside(self, ours: Estimate, printed: float, unit: float) -> dict[str, Any]:
        """The printed figure is taken to have our variance, over its own number of macro-replications."""
        se = ours.se * math.sqrt(1 + self.macroreps / PRINTED_MACROREPS)
        apart = ours.value - printed
        z = apart / math.sqrt(se**2 + unit**2 / 12)  # with the variance of rounding
        return {"ours": ours, "printed": printed, "differs": abs(apart) - unit / 2 > 3 * se, "z": z}

    def _chi_squared(self, k: int, which: str) -> float:
        """Of E's twelve figures at that k, as if they were independent."""
        figures = (cell[f"{which}_{name}"] for cell in self.cells if cell["k"] == k for name in ("pcs", "rep"))
        return sum(figure["z"] ** 2 for figure in figures)

    def _fits(self) -> list[dict[str, Any]]:
        return [
            {
                "k": k,
                "eta": eta,
                "last_eta": last_eta,
                "chi_squared": self._chi_squared(k, "fitted"),
                "chi_squared_of_equation_3": self._chi_squared(k, "e"),
            }
            for k, (eta, last_eta) in FITTED.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        def plain(value: Any) -> Any:
            return value | {"ours": value["ours"].to_dict()} if isinstance(value, dict) else value

        cells = [{name: plain(value) for name, value in cell.items()} for cell in self.cells]
        return {"format": 1, "macroreps": self.macroreps, "seed": self.seed, "cells": cells, "fits": self._fits()}

    def _parts(self) -> Iterator[str | Table]:
        def place(cell: dict[str, Any]) -> list[str]:
            return [f"{cell['means']}-{cell['variances']}".upper(), str(cell["k"])]

        def ours(figure: dict[str, Any]) -> str:
            return f"* {figure['ours']}" if figure["differs"] else str(figure["ours"])

        def both(figure: dict[str, Any]) -> list[str]:
            return [str(figure["printed"]), ours(figure)]

        yield (
            "Dieker and Kim (2012): delta = 0.3, alpha = 0.05. Ours: "
            f"{self.macroreps:,} macro-replications, seed {self.seed}."
        )
        yield "Table 1: PCS of Procedure E, with the oracle rule"
        rows = [[*place(c), f"{c['e_pcs']['printed']:.3f}", ours(c["e_pcs"])] for c in self.cells]
        yield Table(["", "k", "printed", "ours, 95% interval"], rows, labels=2)
        for number, means in ((2, "sc"), (3, "mdm")):
            yield f"Table {number}: REP under {means.upper()}"
            rows = [
                [*place(c), *both(c["e_rep"]), *both(c["p_rep"]), ours(c["kn_known_rep"])]
                for c in self.cells
                if c["means"] == means
            ]
            yield Table(["", "k", "E printed", "E ours", "P printed", "P ours", "KN known, ours"], rows, labels=2)
        yield "Procedure E with one fitted eta for all triplets, and another for the last pair"
        rows = [
            [*place(c), f"{c['e_pcs']['printed']:.3f}", ours(c["fitted_pcs"]), *both(c["fitted_rep"])]
            for c in self.cells
        ]
        yield Table(["", "k", "PCS printed", "PCS fitted", "REP printed", "REP fitted"], rows, labels=2)
        rows = [
            [str(k), *(f"{eta:.2f}" for eta in etas), *(f"{self._chi_squared(k, e):,.0f}" for e in ("fitted", "e"))]
            for k, etas in FITTED.items()
        ]
        yield Table(["k", "eta", "last eta", "chi-squared", "with equation 3"], rows)
        yield (
            f"Chi-squared sums over the twelve figures of a k. Noise alone gives about {_DEGREES_OF_FREEDOM}, and "
            "over 18 one time in twenty. The etas were fitted to these figures: they suggest what the authors' code "
            "did, and do not show it."
        )
        yield "* differs from the printed value by more than 3 combined standard errors, after its rounding."
        yield "KN with known variances is set against the column printed for P, which it matches to 2% from k = 5 on."
        yield "E's guarantee is empirical; those of P and KN are proven."
