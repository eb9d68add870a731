"""What pairing saves in observations, and what it costs in time."""

from typing import Any

import numpy as np

import rands_fast as rf
from benchmarks.growth import kernels
from benchmarks.measure import Figures, _Figures, nanoseconds


def correlated(means: str, k: int, correlation: float) -> rf.Normal:
    return rf.Normal(rf.configs.means(means, k, 0.1), correlation=correlation)


class Paired(_Figures):
    """At δ = 0.1, on one thread, over the same procedure unpaired. The front has two measures, and δ = 0.2."""

    cases = (("sc", 100, 0.0), ("sc", 100, 0.95), ("sc", 1000, 0.95), ("mdm", 10_000, 0.95), ("sc", 10_000, 0.95))
    params = (
        [*(f"{means.upper()} k={k} correlation={each}" for means, k, each in cases), "Front k=100 correlation=0.95"],
        ["ns", "time over unpaired", "REP over unpaired"],
    )

    def setup_cache(self) -> Figures:
        x, y = (rf.Normal(means, correlation=0.95) for means in np.random.default_rng(1).normal(size=(2, 100)))
        jobs: list[Any] = [(rf.OpenBracket, {"delta": 0.1}, correlated(*case)) for case in self.cases]
        jobs.append((rf.ParetoBracket, {"aims": ["max x +- 0.2", "max y +- 0.2"]}, rf.Measures(x=x, y=y)))
        figures = {}
        for name, (cls, options, model) in zip(self.params[0], jobs, strict=True):
            runners = [kernels(cls(**options, paired=paired), model) for paired in (True, False)]
            ours, theirs = nanoseconds(runners, 1)
            with_pairs, without = (runner(max(40_000 // model.k, 4)) for runner in runners)
            figures[name] = {"ns": ours, "time over unpaired": ours / theirs, "REP over unpaired": with_pairs / without}
        return figures
