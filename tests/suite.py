"""Every procedure: an instance, and helpers that several test files share.

A new procedure adds a line here.
"""

import csv
import importlib
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.procedures.facts import BINARY
from tests.twins.data import Data

ROOT = Path(__file__).parents[1]
DELTA = 0.5
PROCEDURES = [
    *[rf.Ellipse(delta=DELTA, rule=rule) for rule in ("oracle", "max", "middle")],
    rf.Ellipse(delta=DELTA, rule="min", eta_scale=1.1),
    rf.AdaptiveEllipse(delta=DELTA, n0=10),
    rf.WangKim(delta=DELTA),
    rf.Paulson(delta=DELTA, lam=0.2),
    rf.KNKnown(delta=DELTA),
    rf.KN(delta=DELTA),
    rf.KN(delta=DELTA, n0=7, b=2),
    rf.KNPlusPlus(delta=DELTA, n0=10, batch_size=2),
    rf.RobbinsSobelStarr(delta=DELTA, n0=5),
    rf.MinimumSwitching(delta=DELTA, n0=10),
    rf.BIZ(delta=DELTA),
    rf.BIZUnknown(delta=DELTA, n0=10),
    rf.Bechhofer(delta=DELTA),
    rf.Gupta(n=13),
    rf.Damerdji(delta=DELTA),
    rf.Rinott(delta=DELTA, n0=10),
    rf.DamerdjiTwoStage(delta=DELTA),
    rf.DudewiczDalal(delta=DELTA, n0=10),
    rf.NelsonMatejcik(delta=DELTA, n0=37),
    rf.DudewiczZaino(delta=DELTA, n0=12),
    rf.NSGS(delta=DELTA, n0=10, screening_share=0.3),
    rf.GroupScreening(delta=DELTA, n0=10, group_size=3),
    rf.CleanUp(delta=DELTA, n0=10),
    rf.NelsonGoldsman(delta=DELTA, n0=10, standard=1),
    rf.NelsonGoldsman(delta=DELTA, n0=10, standard_value=0.1),
    rf.Kim(delta=DELTA, n0=10, standard=1),
    rf.Kim(delta=DELTA, n0=10, standard_value=0.1),
    rf.BEM(theta=2),
    rf.BechhoferGoldsman(theta=2),
    rf.AVC(theta=2, n=21),
    rf.BernoulliWalk(theta=2),
    rf.BernoulliDifference(delta=0.2),
    rf.BernoulliRelativeRisk(theta=1.5, floor=0.4),
    rf.EqualAllocation(budget=303),
    rf.OCBA(budget=303, n0=5),
    rf.ChickInoue(budget=303, n0=5, increment=47),
    rf.OCBAm(budget=303, n0=5),
    *[rf.OCBAm(budget=303, n0=5, m=1, boundary=b) for b in ("errors", "midpoint")],
    rf.Knockout(delta=DELTA, n0=10),
    rf.Knockout(delta=DELTA, n0=37, group_size=4),
    rf.GSP(delta=DELTA, n0=10, batch_size=7, rounds=4),
    rf.UVP(delta=DELTA, n0=10),
    rf.IZFree(delta=DELTA, n0=10),
    rf.IZFree(delta=DELTA, n0=10, paired=True),
    rf.BiPASS(budget=1003, batch_size=3),
    rf.Bracket(delta=DELTA, n0=10),
    rf.Bracket(delta=DELTA, n0=10, batch_size=17),
    rf.OpenBracket(delta=DELTA),
    rf.OpenBracket(delta=DELTA, batch_size=17),
    rf.OpenBracket(budget=403),
    rf.FixedBudgetKnockout(budget=1003),
    rf.SequentialHalving(budget=303),
    rf.SuccessiveRejects(budget=303),
    *[rf.Race(budget=103, test=test) for test in ("t", "friedman")],
    rf.ExploreFirstGreedy(budget=303, share=0.6),
    rf.KnowledgeGradient(budget=203, n0=5),
    *[cls(budget=203, n0=5) for cls in (rf.AOAP, rf.BOLD, rf.GCEI, rf.TopTwo, rf.GlynnJuneja)],
    rf.TopTwo(budget=153, n0=5, rule="ttts", beta=0.7),
    rf.GLR(delta=DELTA, threshold="heuristic"),
    rf.LUCB(delta=2 * DELTA),
    rf.EBTC(budget=153),
    rf.Tracking(budget=153),
    rf.OCBA(budget=153, n0=5, increment=1),
]
LIMITS = ["y <= 0 +- 0.4", "z >= 1 +- 0.6"]
CONSTRAINED = [
    rf.Feasibility(constraints=LIMITS, n0=10),
    rf.AKPlus(delta=DELTA, constraints=LIMITS, n0=10),
    rf.Bracket(delta=DELTA, constraints=LIMITS, n0=10),
    rf.Bracket(delta=DELTA, constraints=LIMITS, n0=10, batch_size=17),
    rf.OpenBracket(delta=DELTA, constraints=LIMITS),
    rf.ParetoBracket(aims=["max x +- 0.8", "min y +- 0.6"]),
]
IN_CONTEXTS = [
    rf.COCBA(budget=203, n0=3),
    rf.DSCO(budget=203, n0=3),
    rf.ContextBracket(delta=2 * DELTA),
    rf.TS(delta=DELTA, n0=5),
    rf.TSPlus(delta=DELTA, n0=5),
]


def twin_of(procedure):
    """The function of its name, in the file of its name."""
    path = type(procedure).__module__.replace("rands_fast.procedures", "tests.twins")
    return getattr(importlib.import_module(path), path.rpartition(".")[2])


def each(procedures):
    return pytest.mark.parametrize("procedure", procedures, ids=[procedure.name for procedure in procedures])


def is_binary(procedure):
    return BINARY in procedure.facts.assumes


def standard_model(procedure, k, variances="inc", sign=1):
    if is_binary(procedure):
        p = np.r_[0.6, np.full(k - 1, 0.4)]
        return rf.Bernoulli(p if sign > 0 else 1 - p, minimize=sign < 0)
    return rf.Normal(
        sign * rf.configs.means("sc", k, DELTA), rf.configs.variances(variances, k, 0.3), minimize=sign < 0
    )


def assert_agrees_with_twin(procedure, model, macroreps, seed=1, cap=None):
    """The same winner and the same count of every system, macro-replication by macro-replication."""
    twin = twin_of(procedure)
    together = rf.simulate(procedure, model, macroreps, seed, keep=True, max_observations=cap, threads=1)
    for m in range(macroreps):
        alone = rf.replay(procedure, model, seed, m, max_observations=cap)
        depth = alone.counts.max() + sum(len(gap) for own in alone._gaps.values() for gap in own)
        given = getattr(procedure, "variances", None)
        selected, counts = twin(procedure, Data(model, depth + 8, seed, m, together.max_observations, given))
        assert (alone.selected, alone.counts.tolist()) == (selected, counts.tolist()), f"macro-replication {m}"
        assert (together.selected[m], together.observations[m]) == (selected, counts.sum()), f"macro-replication {m}"


def reference(name):
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def hospital():
    path = ROOT.parent / "shared" / "data" / "hospital_transfers.csv"
    if not path.exists():
        pytest.skip("BootComp's hospital data is not part of the project, and is not in ../shared/data")
    return path


ON_WINDOWS = sys.platform == "win32"
KILL = signal.SIGTERM if ON_WINDOWS else signal.SIGKILL
needs_signals = pytest.mark.skipif(ON_WINDOWS, reason="Windows cannot send a process a signal that it may handle")
needs_posix = pytest.mark.skipif(ON_WINDOWS, reason="it needs a POSIX shell, or POSIX's files and limits")
COMMAND = [sys.executable, "-m", "rands_fast"]


def command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=300, **options
    )
