"""KN, NSGS, GSP and the knockout tournament on the flow line's 3,249 designs."""

from collections.abc import Iterator
from typing import Any

from rands_fast.engine.simulate import compare
from rands_fast.models.flow_line import FlowLine
from rands_fast.procedures.large_k.gsp import GSP
from rands_fast.procedures.large_k.knockout import Knockout
from rands_fast.procedures.sequential.kn import KN
from rands_fast.procedures.two_stage.nsgs import NSGS
from rands_fast.support.printing import Printable, Table, parts_of

DELTA = 0.1
"""In throughput."""


def delta_in_time(line: FlowLine) -> float:
    """The δ for T/50 under which the same designs are good."""
    best = float(line.throughputs.max())
    return 1 / (best - DELTA) - 1 / best


class FlowLineExample(Printable):
    MACROREPS = 400

    def __init__(self, macroreps: int, seed: int, threads: int | None, progress: bool | None) -> None:
        self.model = FlowLine(steady_start=True)
        self.best = float(self.model.throughputs.max())
        delta = delta_in_time(self.model)
        procedures = [KN(delta=delta), NSGS(delta=delta, n0=50), GSP(delta=delta), Knockout(delta=delta, group_size=20)]
        self.comparison = compare(procedures, self.model, macroreps, seed, threads=threads, progress=progress)

    def to_dict(self) -> dict[str, Any]:
        return self.comparison.to_dict() | {"best_throughput": self.best, "delta_in_throughput": DELTA}

    def _parts(self) -> Iterator[str | Table]:
        throughputs = self.model.throughputs
        design = tuple(self.model.designs[throughputs.argmax()].tolist())
        yield (
            f"The flow line: {self.model.k:,} designs. The best throughput is {self.best:.6f}, for {design} and its "
            f"mirror image. A selection is good if it is one of the {sum(throughputs > self.best - DELTA)} "
            f"within {DELTA} of that."
        )
        yield "No design leads by delta, so only GSP promises anything here."
        yield from parts_of(self.comparison)
