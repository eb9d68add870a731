"""Bridged sums against direct sampling, on one thread under SC."""

import rands_fast as rf
from benchmarks.growth import kernels
from benchmarks.measure import Figures, _Figures, nanoseconds

CASES = {
    f"{cls.__name__} k={k} δ={delta}": (cls(delta=delta), k)
    for cls, k, deltas in [
        (rf.Rinott, 1000, (0.3, 0.1)),
        (rf.NSGS, 100, (0.03,)),
        (rf.GSP, 1000, (0.03,)),
        (rf.WangKim, 1000, (0.3, 0.1, 0.03, 0.01)),
        (rf.KN, 100, (0.1, 0.03, 0.01)),
        (rf.Ellipse, 100, (0.1, 0.03, 0.01)),
        (rf.BIZ, 100, (0.1,)),
        (rf.Knockout, 100, (0.1,)),
    ]
    for delta in deltas
}


class Bridge(_Figures):
    params = (list(CASES), ["direct ns", "bridged ns", "speed-up"])

    def setup_cache(self) -> Figures:
        figures: Figures = {}
        for name, (procedure, k) in CASES.items():
            means = rf.configs.means("sc", k, procedure.delta)
            runners = [kernels(procedure, rf.Normal(means, sampling=how)) for how in ("direct", "bridge")]
            direct, bridged = nanoseconds(runners, 1, each=0.15)
            figures[name] = dict(zip(self.params[1], (direct, bridged, direct / bridged), strict=True))
        return figures
