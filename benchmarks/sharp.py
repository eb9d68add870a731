"""The time to a given standard error of PCS: counting's over a sharp estimator's, on one thread."""

import rands_fast as rf
from benchmarks.measure import DELTA, Figures, Runner, _Figures, nanoseconds, normal

CASES = {
    f"{cls.__name__} {means.upper()}-{variances.upper()} k={k}": (cls(delta=DELTA), normal(k, means, variances), runs)
    for cls, means, variances, k, runs in [
        (rf.WangKim, "sc", "equal", 25, 20_000),
        (rf.WangKim, "sc", "equal", 10_000, 600),
        (rf.Ellipse, "sc", "equal", 25, 20_000),
        (rf.Ellipse, "sc", "equal", 1000, 2000),
        (rf.KN, "sc", "equal", 25, 50_000),
        (rf.KN, "sc", "equal", 1000, 3000),
        (rf.WangKim, "sc", "inc", 25, 20_000),
        (rf.WangKim, "mdm", "inc", 25, 20_000),
        (rf.Paulson, "sc", "equal", 25, 20_000),
        (rf.BIZ, "sc", "equal", 25, 20_000),
        (rf.Rinott, "sc", "equal", 25, 50_000),
    ]
}


def runs(procedure: rf.Procedure, model: rf.Model, sharp: bool) -> Runner:
    """The whole of `simulate`, for each macro-replication."""
    return lambda n: rf.simulate(procedure, model, n, 1, threads=1, progress=False, sharp=sharp).macroreps


class Sharp(_Figures):
    params = (list(CASES), ["gain", "cost of a run", "speed-up"])

    def setup_cache(self) -> Figures:
        figures: Figures = {}
        for name, (procedure, model, for_the_gain) in CASES.items():
            gain = rf.simulate(procedure, model, for_the_gain, 1, progress=False, sharp=True).gain
            plain, sharp = nanoseconds([runs(procedure, model, each) for each in (False, True)], 1, each=0.3)
            figures[name] = dict(zip(self.params[1], (gain, sharp / plain, gain * plain / sharp), strict=True))
        return figures
