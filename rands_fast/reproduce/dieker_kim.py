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


class DiekerKim(Printable):
    def __init__(self, macroreps: int, seed: int, threads: int | None, progress: bool | None) -> None:
        self.macroreps, self.seed, self.cells = macroreps, seed, list[dict[str, Any]]()
        procedures = [Ellipse(delta=DELTA, rule="oracle"), WangKim(delta=DELTA), KNKnown(delta=DELTA)]
        with feedback.announcing_compilation(progress), feedback.bar(progress, len(PRINTED), "cells") as bar:
            for (k, means, variances), (e_pcs, e_rep, p_rep) in PRINTED.items():
                model = Normal(configs.means(means, k, DELTA), configs.variances(variances, k, DELTA))
                e, p, kn = compare(procedures, model, macroreps, seed, threads=threads, progress=False)
                figures = {
                    "e_pcs": self._beside(e.pcs, e_pcs, 0.0005),
                    "e_rep": self._beside(e.rep, e_rep, 0.5),
                    "p_rep": self._beside(p.rep, p_rep, 0.5),
                    "kn_known_rep": self._beside(kn.rep, p_rep, 0.5),
                }
                self.cells.append({"k": k, "means": means, "variances": variances, **figures})
                bar.update()

    def _beside(self, ours: Estimate, printed: float, rounding: float) -> dict[str, Any]:
        """The printed figure is taken to have our variance, over its own number of macro-replications."""
        se = ours.se * math.sqrt(1 + self.macroreps / PRINTED_MACROREPS)
        return {"ours": ours, "printed": printed, "differs": abs(ours.value - printed) - rounding > 3 * se}

    def to_dict(self) -> dict[str, Any]:
        def plain(value: Any) -> Any:
            return value | {"ours": value["ours"].to_dict()} if isinstance(value, dict) else value

        cells = [{name: plain(value) for name, value in cell.items()} for cell in self.cells]
        return {"format": 1, "macroreps": self.macroreps, "seed": self.seed, "cells": cells}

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
        yield "* differs from the printed value by more than 3 combined standard errors, after its rounding."
        yield "KN with known variances is set against the column printed for P, which it matches to 2% from k = 5 on."
        yield "E's guarantee is empirical; those of P and KN are proven."
