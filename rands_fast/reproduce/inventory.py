"""The inventory example of Kim and Nelson (2006), section 5."""

from collections.abc import Iterator
from typing import Any

from rands_fast.engine.simulate import compare
from rands_fast.models.inventory import Inventory
from rands_fast.procedures.sequential.kn import KN
from rands_fast.procedures.two_stage.nsgs import NSGS
from rands_fast.support.printing import Printable, Table, parts_of

PRINTED_COSTS = (114.176, 112.742, 130.550, 130.699, 147.382)
PRINTED_COUNTS = {"nsgs": (209, 349, 10, 10, 10), "kn": (98, 98, 16, 10, 10)}


class InventoryExample(Printable):
    def __init__(self, macroreps: int, seed: int, threads: int | None, progress: bool | None) -> None:
        self.model = Inventory("handbook")
        procedures = [NSGS(delta=1.0, n0=10), KN(delta=1.0, n0=10)]
        self.comparison = compare(procedures, self.model, macroreps, seed, threads=threads, progress=progress)

    def to_dict(self) -> dict[str, Any]:
        costs = {"policies": self.model.policies, "costs": self.model.means.tolist(), "printed_costs": PRINTED_COSTS}
        return self.comparison.to_dict() | costs | {"printed_counts": PRINTED_COUNTS}

    def _parts(self) -> Iterator[str | Table]:
        yield (
            "Kim and Nelson (2006), section 5. The printed counts are from one run; ours are means with 95% intervals."
        )
        rows = [
            [str(policy), f"{PRINTED_COSTS[i]:.3f}", f"{self.model.means[i]:.3f}"]
            + [
                cell
                for r in self.comparison
                for cell in (str(PRINTED_COUNTS[r.procedure.name][i]), str(r.rep_by_system[i]))
            ]
            for i, policy in enumerate(self.model.policies)
        ]
        yield Table(
            ["(s, S)", "cost printed", "cost exact", "NSGS printed", "NSGS ours", "KN printed", "KN ours"], rows
        )
        yield from parts_of(self.comparison)
