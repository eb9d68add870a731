"""The procedures that need no δ: those of fixed confidence against plain Numba, and OpenBracket against Bracket."""

import numpy as np

import rands_fast as rf
from benchmarks import plain_confidence as plain
from benchmarks.growth import kernels
from benchmarks.measure import DELTA, Figures, Runner, _Figures, engine, nanoseconds, normal

TABLE_1 = {"Tracking, case 1": [0.5, 0.45, 0.43, 0.4], "Tracking, case 2": [0.3, 0.21, 0.2, 0.19, 0.18]}
PLAIN_CAP = 20_000  # so that a run at k = 1,000 takes under a second


def plain_runner(rule: int, threshold: int, model: rf.Model, alpha: float, delta: float) -> Runner:
    means = np.array(model.means)
    return lambda n: float(
        plain.run(rule, threshold, means, alpha, delta, model.facts.binary, PLAIN_CAP, n, 1)[1].sum()
    )


class Confidence(_Figures):
    """On one thread. EBTC is under SC, with the mixture threshold; Tracking is on Garivier and Kaufmann's cases."""

    params = ([*(f"EBTC k={k}" for k in (10, 100, 1000)), *TABLE_1], ["ns", "plain ns", "speed-up"])

    def setup_cache(self) -> Figures:
        pairs = [
            (engine(rf.GLR(delta=DELTA), model, 1), plain_runner(plain.EBTC, plain.MIXTURE, model, 0.05, DELTA))
            for model in map(normal, (10, 100, 1000))
        ]
        tracking = rf.GLR(sampler="tracking", alpha=0.1, threshold="heuristic")
        pairs += [
            (engine(tracking, model, 1), plain_runner(plain.TRACKING, plain.HEURISTIC, model, 0.1, 0.0))
            for model in map(rf.Bernoulli, TABLE_1.values())
        ]
        times = (nanoseconds(pair, 1) for pair in pairs)
        return {
            name: {"ns": ours, "plain ns": theirs, "speed-up": theirs / ours}
            for name, (ours, theirs) in zip(self.params[0], times, strict=True)
        }


class AnyTime(_Figures):
    """At δ = 0.1, on one thread. ParetoBracket has two measures with standard normal means, and δ = 0.2."""

    cases = (("sc", 100), ("sc", 1000), ("mdm", 1000), ("sc", 10_000))
    params = (
        [*(f"OpenBracket {means.upper()} k={k}" for means, k in cases), "ParetoBracket k=10000"],
        ["ns", "over Bracket", "over OpenBracket"],
    )

    def setup_cache(self) -> Figures:
        figures = {}
        for name, (means, k) in zip(self.params[0], self.cases, strict=False):
            model = rf.Normal(rf.configs.means(means, k, 0.1))
            ours, theirs = nanoseconds([kernels(cls(delta=0.1), model) for cls in (rf.OpenBracket, rf.Bracket)], 1)
            figures[name] = {"ns": ours, "over Bracket": ours / theirs}
        x, y = map(rf.Normal, np.random.default_rng(1).normal(size=(2, 10_000)))
        front = kernels(rf.ParetoBracket(aims=["max x +- 0.2", "max y +- 0.2"]), rf.Measures(x=x, y=y))
        ours, one = nanoseconds([front, kernels(rf.OpenBracket(delta=0.2), x)], 1)
        return figures | {self.params[0][-1]: {"ns": ours, "over OpenBracket": ours / one}}
