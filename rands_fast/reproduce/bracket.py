"""Bracket and OpenBracket beside KN, BIZ, GSP and the knockout tournament, where it wins and where it loses."""

from collections.abc import Iterator
from typing import Any

from rands_fast import configs
from rands_fast.engine.estimates import with_margin
from rands_fast.engine.simulate import compare
from rands_fast.models.base import Model
from rands_fast.models.flow_line import FlowLine
from rands_fast.models.inventory import Inventory
from rands_fast.models.normal import Normal
from rands_fast.models.shaped import Lognormal
from rands_fast.models.wrappers import RandomInstances
from rands_fast.procedures.any_time.open_bracket import OpenBracket
from rands_fast.procedures.large_k.bracket import Bracket
from rands_fast.procedures.large_k.gsp import GSP
from rands_fast.procedures.large_k.knockout import Knockout
from rands_fast.procedures.sequential.biz import BIZ
from rands_fast.procedures.sequential.kn import KN
from rands_fast.reproduce.flow_line import delta_in_time
from rands_fast.support.printing import Printable, Table

_NAMES = ("Bracket", "KN", "BIZ", "GSP", "Knockout", "OpenBracket")


def _cases() -> Iterator[tuple[str, Model, float, int]]:
    """With δ, and by how much to divide the number of macro-replications."""
    for means, k in (("sc", 5), ("sc", 100), ("sc", 1000), ("mdm", 100), ("mdm", 1000), ("equal", 100)):
        yield f"{means.upper()}, k = {k:,}", Normal(configs.means(means, k, 0.1)), 0.1, 1 + 9 * (means == "equal")
    yield "SC, k = 100, δ = 1", Normal(configs.means("sc", 100, 1)), 1, 1
    yield "SC, k = 100, CRN", Normal(configs.means("sc", 100, 0.1), correlation=0.8), 0.1, 1
    yield "Random, k = 1,000", RandomInstances(1000, "norm(0, 0.3)", "uniform(0.5, 1)"), 0.1, 1
    yield "Inventory grid", Inventory("grid"), 1, 10
    line = FlowLine(steady_start=True)
    yield "Flow line", line, delta_in_time(line), 10
    for skew in ("right", "left"):
        yield f"Skewed {skew}, k = 100", Lognormal(configs.means("sc", 100, 0.1), skew=skew), 0.1, 1


class BracketComparison(Printable):
    MACROREPS = 2000

    def __init__(self, macroreps: int, seed: int, threads: int | None, progress: bool | None) -> None:
        self.macroreps = macroreps
        self.seed = seed
        self.comparisons = {}
        for name, model, delta, fewer in _cases():
            procedures: list[Any] = [
                *(cls(delta=delta) for cls in (Bracket, KN, BIZ, GSP)),
                Knockout(delta=delta, group_size=20),
            ]
            procedures.append(OpenBracket(delta=delta))
            n = max(macroreps // fewer, 2)
            self.comparisons[name] = compare(procedures, model, n, seed, threads=threads, progress=progress)

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, "cases": {name: each.to_dict() for name, each in self.comparisons.items()}}

    def _parts(self) -> Iterator[str | Table]:
        yield f"Up to {self.macroreps:,} macro-replications, seed {self.seed}. BIZ is told the variances."
        for measure in ("rep", "pgs"):
            rows = [
                [name, *(with_margin(getattr(r, measure)) for r in each)] for name, each in self.comparisons.items()
            ]
            yield Table([f"{measure.upper()}, 95%", *_NAMES], rows)
