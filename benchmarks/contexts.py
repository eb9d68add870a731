"""Designs in contexts: the time of a step as the contexts grow, and what the best at its worst costs."""

import numpy as np

import rands_fast as rf
from benchmarks.growth import kernels
from benchmarks.measure import Figures, _Figures, nanoseconds

DESIGNS = 10
N0 = 5
EACH = 200  # observations of a cell, so that steps are all but a fortieth of a run
RULES = {"COCBA": rf.COCBA, "DSCO": rf.DSCO}
WORST = {"monotone": (lambda i, j: 0.2 * j - 0.5 * i, 2_570), "slippage": (lambda i, j: 0.5 * (i == 0), 18_000)}
"""Design i's mean in context j, and the REP that Fan, Hong and Zhang (2020) plot for their procedure S."""


def shuffled(contexts: int) -> rf.Contexts:
    """In each context the means are 1 to 10 in a random order, and the deviation is 5."""
    ranks = np.random.default_rng(1).permuted(np.tile(np.arange(1.0, DESIGNS + 1), (contexts, 1)), axis=1)
    return rf.Contexts(rf.Normal(ranks.T.ravel(), 25), contexts)


class ContextSteps(_Figures):
    """With ten designs, on one thread."""

    params = (list(RULES), ["ns m=10", "ns m=1000", "growth"])

    def setup_cache(self) -> Figures:
        figures = {}
        for name, rule in RULES.items():
            few, many = nanoseconds([kernels(rule(budget_each=EACH, n0=N0), shuffled(m)) for m in (10, 1000)], 1)
            figures[name] = {"ns m=10": few, "ns m=1000": many, "growth": many / few}
        return figures


class BestAtItsWorst(_Figures):
    """ContextBracket with ten designs in ten contexts, at δ = 0.25, on one thread."""

    params = (list(WORST), ["REP", "over published", "ns"])

    def setup_cache(self) -> Figures:
        procedure = rf.ContextBracket(delta=0.25, goal="worst")
        figures = {}
        for name, (mean, published) in WORST.items():
            model = rf.Contexts(rf.Normal(np.fromfunction(mean, (DESIGNS, 10)).ravel()), 10)
            rep = rf.simulate(procedure, model, 2000, 1, progress=False).rep.value
            [time] = nanoseconds([kernels(procedure, model)], 1)
            figures[name] = {"REP": rep, "over published": rep / published, "ns": time}
        return figures
