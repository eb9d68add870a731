"""Selection under one constraint."""

import rands_fast as rf
from benchmarks.measure import Figures, _Figures, engine, nanoseconds

DELTA = 20**-0.5
LIMIT = f"y <= 0 +- {DELTA}"
MODELS = {"difficult": rf.Difficult, "monotone": rf.Monotone}
SIZES = (25, 101, 501)


class Constraints(_Figures):
    """Time for each replication, on one thread. Without its constraint, Bracket runs on SC or MDM."""

    params = (
        [f"{name} k={k}" for name in MODELS for k in SIZES],
        ["Bracket, ns", "over unconstrained", "AKPlus, ns", "Feasibility, ns"],
    )

    def setup_cache(self) -> Figures:
        procedures = [cls(delta=DELTA, constraints=LIMIT) for cls in (rf.Bracket, rf.AKPlus)]
        procedures.append(rf.Feasibility(constraints=LIMIT))
        figures = {}
        for (name, model), means in zip(MODELS.items(), ("sc", "mdm"), strict=True):
            for k in SIZES:
                free = engine(rf.Bracket(delta=DELTA), rf.Normal(rf.configs.means(means, k, DELTA)), 1)
                plain, ours, *others = nanoseconds([free, *(engine(p, model(k, DELTA), 1) for p in procedures)], 1)
                figures[f"{name} k={k}"] = dict(zip(self.params[1], (ours, ours / plain, *others), strict=True))
        return figures
