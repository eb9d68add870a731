"""Rinott's procedure as a user writes it with `sim.sample_sum`, against ours."""

import numpy as np

import rands_fast as rf
from benchmarks.growth import kernels
from benchmarks.measure import Figures, _Figures, nanoseconds

CASES = {
    f"k={k} δ={delta} {sampling}": (k, delta, sampling)
    for sampling in ("direct", "bridge")
    for k, delta in ((10, 0.3), (1000, 0.3), (100, 0.03))
}


@rf.procedure(constants={"h": lambda k, alpha, n0: rf.constants.rinott(k, 1 - alpha, n0)})
def rinott(sim, *, delta, alpha=0.05, n0=20, h):  # type: ignore[no-untyped-def]
    sim.sample_all(n0)
    for i in range(sim.k):
        sim.sample_sum(i, max(np.ceil((h / delta) ** 2 * sim.variances[i]) - n0, 0))
    return sim.best()


class OwnSums(_Figures):
    """Under SC, on one thread."""

    params = (list(CASES), ["ns", "Rinott ns", "ratio"])

    def setup_cache(self) -> Figures:
        figures: Figures = {}
        for name, (k, delta, sampling) in CASES.items():
            model = rf.Normal(rf.configs.means("sc", k, delta), sampling=sampling)
            runners = [kernels(cls(delta=delta), model) for cls in (rinott, rf.Rinott)]
            own, ours = nanoseconds(runners, 1, each=0.1, rounds=5)
            figures[name] = dict(zip(self.params[1], (own, ours, own / ours), strict=True))
        return figures
