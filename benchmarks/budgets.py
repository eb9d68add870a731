"""Rules that spend a budget, curves, and users' own procedures."""

import subprocess
import sys
from pathlib import Path

import numba
import numpy as np

import rands_fast as rf
from benchmarks import plain_budget
from benchmarks.measure import DELTA, Figures, Runner, _Figures, engine, nanoseconds, normal, seconds

EACH, N0 = 50, 10
RULES = {"AOAP": rf.AOAP, "BOLD": rf.BOLD, "GCEI": rf.GCEI, "TopTwo": rf.TopTwo}
SIZES = (10, 100, 1000)
BUDGETS = range(120, 1101, 20)


def plain(rule: int, model: rf.Model, budget: int) -> Runner:
    def run(n: int) -> float:
        plain_budget.pcs(rule, model.means, np.sqrt(model.variances), N0, budget, n, 1)
        return n * budget

    return run


class Rules(_Figures):
    """Under SC with 50 observations for each system, on one thread. The last two are set against plain AOAP."""

    params = (
        [f"{name} k={k}" for name in RULES for k in SIZES] + ["KnowledgeGradient k=10", "OCBA, increment=1 k=10"],
        ["ns", "plain ns", "speed-up"],
    )

    def setup_cache(self) -> Figures:
        cases = [(cls(budget_each=EACH), rule, k) for rule, cls in enumerate(RULES.values()) for k in SIZES]
        cases += [(rf.KnowledgeGradient(budget_each=EACH), 0, 10), (rf.OCBA(budget_each=EACH, increment=1), 0, 10)]
        figures = {}
        for name, (procedure, rule, k) in zip(self.params[0], cases, strict=True):
            ours, theirs = nanoseconds([engine(procedure, normal(k), 1), plain(rule, normal(k), EACH * k)], 1, 0.2)
            figures[name] = {"ns": ours, "plain ns": theirs, "speed-up": theirs / ours}
        return figures


class Curves(_Figures):
    """k = 10 under MDM, 50 budgets from 120 to 1,100 and 100,000 macro-replications, on one thread.

    The plain loop is timed at 1,000 macro-replications of each budget, and scaled. AOAP's stands in for the two rules
    that it lacks.
    """

    procedures = (rf.OCBA(), rf.KnowledgeGradient(), rf.AOAP(), rf.BOLD(), rf.TopTwo())
    params = ([*(p.name for p in procedures), "the whole figure"], ["s", "over the last point alone", "plain s"])

    def setup_cache(self) -> Figures:
        model, options, figures = normal(10, "mdm"), {"seed": 1, "threads": 1, "progress": False}, {}
        rf.curve(self.procedures, model, BUDGETS, 10, **options)
        plain(0, model, 200)(1)
        by_rule = {
            rule: 100 * seconds(lambda rule=rule: [plain(rule, model, b)(1000) for b in BUDGETS]) for rule in (0, 1, 3)
        }
        plains = [by_rule[rule] for rule in (0, 0, 0, 1, 3)]
        for name, group, theirs in zip(
            self.params[0], [*zip(self.procedures), self.procedures], [*plains, sum(plains)], strict=True
        ):
            whole, last = (
                seconds(lambda b=b, group=group: rf.curve(group, model, b, 100_000, **options))
                for b in (BUDGETS, BUDGETS[-1:])
            )
            figures[name] = {"s": whole, "over the last point alone": whole / last, "plain s": theirs}
        return figures


@rf.procedure
def in_turn(sim, *, each):
    for _ in range(each):
        for i in range(sim.k):
            sim.sample(i)
    return np.argmax(sim.means)


@numba.njit
def closest(sim, b, more):
    """The rival with the least z², and the two least values, if b had so many more."""
    j, first, second, of_b = -1, np.inf, np.inf, sim.variances[b] / (sim.counts[b] + more)
    for i in range(sim.k):
        if i != b:
            z = (sim.means[b] - sim.means[i]) ** 2 / (of_b + sim.variances[i] / sim.counts[i])
            if z < first:
                j, first, second = i, z, first
            elif z < second:
                second = z
    return j, first, second


@rf.procedure
def aoap(sim, *, budget, n0=N0):
    sim.sample_all(n0)
    while sim.spent < budget:
        b = np.argmax(sim.means)
        j, _, second = closest(sim, b, 0)
        noise = sim.variances[b] / sim.counts[b] + sim.variances[j] / (sim.counts[j] + 1)
        sim.sample(b if closest(sim, b, 1)[1] >= min(second, (sim.means[b] - sim.means[j]) ** 2 / noise) else j)
    return np.argmax(sim.means)


class Own(_Figures):
    """Functions under @rf.procedure, on one thread. The unit is WangKim's observation at k = 100."""

    params = (
        ["in turn k=10", "in turn k=10000", "AOAP k=10", "AOAP k=100", "a second process"],
        ["ns", "units", "over plain", "s"],
    )

    def setup_cache(self) -> Figures:
        figures, unit = {}, engine(rf.WangKim(delta=DELTA), normal(100), 1)
        for k in (10, 10_000):
            ours, one = nanoseconds([engine(in_turn(each=100), normal(k), 1), unit], 1)
            figures[f"in turn k={k}"] = {"ns": ours, "units": ours / one}
        for k in (10, 100):
            ours, theirs = nanoseconds([engine(aoap(budget_each=EACH), normal(k), 1), plain(0, normal(k), EACH * k)], 1)
            figures[f"AOAP k={k}"] = {"ns": ours, "over plain": ours / theirs}
        example = Path(__file__).parents[1] / "examples" / "own_procedures.py"
        line = [sys.executable, "-m", "rands_fast", "run", f"{example}:kn", "--macroreps", "10"]
        times = [seconds(lambda: subprocess.run(line, capture_output=True, check=True)) for _ in range(3)]
        return figures | {"a second process": {"s": min(times[1:])}}
