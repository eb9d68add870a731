"""Table 1 of Garivier and Kaufmann (2016): 0/1 output, α = 0.1 and the heuristic threshold."""

from collections.abc import Iterator
from typing import Any

from rands_fast import planning
from rands_fast.engine.estimates import with_margin
from rands_fast.engine.simulate import compare
from rands_fast.models.discrete import Bernoulli
from rands_fast.procedures.fixed_confidence.glr import GLR
from rands_fast.procedures.fixed_confidence.lucb import LUCB
from rands_fast.support.printing import Printable, Table

_RULES = ("D-tracking", "KL-LUCB", "EB-TCI")
_PRINTED = {(0.5, 0.45, 0.43, 0.4): (4052, 8437, None), (0.3, 0.21, 0.2, 0.19, 0.18): (1406, 2716, None)}


class GarivierKaufmann(Printable):
    MACROREPS = 10_000

    def __init__(self, macroreps: int, seed: int, threads: int | None, progress: bool | None) -> None:
        self.macroreps = macroreps
        self.seed = seed
        settings: dict[str, Any] = {"alpha": 0.1, "threshold": "heuristic"}
        procedures = [GLR(sampler="tracking", **settings), LUCB(**settings), GLR(sampler="ebtc", **settings)]
        self.comparisons = {
            means: compare(procedures, Bernoulli(means), macroreps, seed, threads=threads, progress=progress)
            for means in _PRINTED
        }

    def to_dict(self) -> dict[str, Any]:
        cases = [
            {"means": means, "printed": dict(zip(_RULES, _PRINTED[means], strict=True)), **each.to_dict()}
            for means, each in self.comparisons.items()
        ]
        return {"format": 1, "cases": cases}

    def _parts(self) -> Iterator[str | Table]:
        yield f"Garivier and Kaufmann (2016), Table 1. {self.macroreps:,} macro-replications, seed {self.seed}."
        for means, comparison in self.comparisons.items():
            time = planning.characteristic_time(means, output="bernoulli")
            shares = ", ".join(f"{share:.3f}" for share in planning.optimal_shares(means, output="bernoulli"))
            yield f"Means {', '.join(map(str, means))}: T* = {time:.2f}, shares {shares}."
            rows = []
            for rule, printed, result in zip(_RULES, _PRINTED[means], comparison, strict=True):
                theirs = [f"{printed:,}", f"{result.rep.value / printed - 1:+.1%}"] if printed else ["", ""]
                rows.append([rule, with_margin(result.rep), *theirs, with_margin(result.pcs)])
            yield Table(["", "REP, 95%", "printed", "off by", "PCS, 95%"], rows)
