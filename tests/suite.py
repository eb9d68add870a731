"""Every procedure: an instance, its twin, and helpers that several test files share.

A new procedure adds a line here.
"""

import csv
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.procedures.base import BINARY
from tests.twins import bracket, large_k, lockstep, paced, staged
from tests.twins.data import Data

ROOT = Path(__file__).parents[1]
DELTA = 0.5
TWINS = [
    *[(rf.Ellipse(delta=DELTA, rule=rule), lockstep.ellipse) for rule in ("oracle", "max", "middle")],
    (rf.Ellipse(delta=DELTA, rule="min", eta_scale=1.1), lockstep.ellipse),
    (rf.AdaptiveEllipse(delta=DELTA, n0=10), paced.adaptive_ellipse),
    (rf.WangKim(delta=DELTA), lockstep.wang_kim),
    (rf.Paulson(delta=DELTA, lam=0.2), lockstep.paulson),
    (rf.KNKnown(delta=DELTA), lockstep.kn_known),
    (rf.KN(delta=DELTA), lockstep.kn),
    (rf.KN(delta=DELTA, n0=7, b=2), lockstep.kn),
    (rf.KNPlusPlus(delta=DELTA, n0=10, batch_size=2), lockstep.kn_plus_plus),
    (rf.RobbinsSobelStarr(delta=DELTA, n0=5), staged.robbins_sobel_starr),
    (rf.MinimumSwitching(delta=DELTA, n0=10), paced.minimum_switching),
    (rf.BIZ(delta=DELTA), paced.biz),
    (rf.BIZUnknown(delta=DELTA, n0=10), paced.biz),
    (rf.Bechhofer(delta=DELTA), staged.bechhofer),
    (rf.Gupta(n=13), staged.gupta),
    (rf.Damerdji(delta=DELTA), staged.damerdji),
    (rf.Rinott(delta=DELTA, n0=10), staged.rinott),
    (rf.DamerdjiTwoStage(delta=DELTA), staged.damerdji_two_stage),
    (rf.DudewiczDalal(delta=DELTA, n0=10), staged.dudewicz_dalal),
    (rf.NelsonMatejcik(delta=DELTA, n0=37), staged.nelson_matejcik),
    (rf.DudewiczZaino(delta=DELTA, n0=12), staged.dudewicz_zaino),
    (rf.NSGS(delta=DELTA, n0=10, screening_share=0.3), staged.nsgs),
    (rf.GroupScreening(delta=DELTA, n0=10, group_size=3), staged.nsgs),
    (rf.CleanUp(delta=DELTA, n0=10), staged.clean_up),
    (rf.NelsonGoldsman(delta=DELTA, n0=10, standard=1), staged.nelson_goldsman),
    (rf.NelsonGoldsman(delta=DELTA, n0=10, standard_value=0.1), staged.nelson_goldsman),
    (rf.Kim(delta=DELTA, n0=10, standard=1), lockstep.kim),
    (rf.Kim(delta=DELTA, n0=10, standard_value=0.1), lockstep.kim),
    (rf.BEM(theta=2), lockstep.bem),
    (rf.BechhoferGoldsman(theta=2), lockstep.bechhofer_goldsman),
    (rf.AVC(theta=2, n=21), staged.avc),
    (rf.BernoulliWalk(theta=2), lockstep.bernoulli_walk),
    (rf.BernoulliDifference(delta=0.2), staged.bernoulli_difference),
    (rf.BernoulliRelativeRisk(theta=1.5, floor=0.4), staged.bernoulli_relative_risk),
    (rf.EqualAllocation(budget=303), staged.equal_allocation),
    (rf.OCBA(budget=303, n0=5), paced.budgeted(paced.ocba_weights)),
    (rf.ChickInoue(budget=303, n0=5, increment=47), paced.budgeted(paced.chick_inoue_weights)),
    (rf.OCBAm(budget=303, n0=5), paced.budgeted(paced.top_m_weights)),
    *[
        (rf.OCBAm(budget=303, n0=5, m=1, boundary=b), paced.budgeted(paced.top_m_weights))
        for b in ("errors", "midpoint")
    ],
    (rf.Knockout(delta=DELTA, n0=10), large_k.knockout),
    (rf.Knockout(delta=DELTA, n0=37, group_size=4), large_k.knockout),
    (rf.GSP(delta=DELTA, n0=10, batch_size=7, rounds=4), large_k.gsp),
    (rf.UVP(delta=DELTA, n0=10), large_k.uvp),
    (rf.IZFree(delta=DELTA, n0=10), large_k.iz_free),
    (rf.IZFree(delta=DELTA, n0=10, paired=True), large_k.iz_free),
    (rf.BiPASS(budget=1003, batch_size=3), large_k.bipass),
    (rf.Bracket(delta=DELTA, n0=10), bracket.bracket),
    (rf.Bracket(delta=DELTA, n0=10, batch_size=17), bracket.bracket),
    (rf.FixedBudgetKnockout(budget=1003), large_k.fixed_budget_knockout),
    (rf.SequentialHalving(budget=303), large_k.sequential_halving),
    (rf.ExploreFirstGreedy(budget=303, share=0.6), large_k.explore_first_greedy),
    (rf.KnowledgeGradient(budget=203, n0=5), large_k.knowledge_gradient),
]
PROCEDURES = [procedure for procedure, _ in TWINS]


def each(procedures):
    return pytest.mark.parametrize("procedure", procedures, ids=[procedure.name for procedure in procedures])


def is_binary(procedure):
    return BINARY in procedure._facts.assumes


def standard_model(procedure, k, variances="inc", sign=1):
    if is_binary(procedure):
        p = np.r_[0.6, np.full(k - 1, 0.4)]
        return rf.Bernoulli(p if sign > 0 else 1 - p, minimize=sign < 0)
    return rf.Normal(
        sign * rf.configs.means("sc", k, DELTA), rf.configs.variances(variances, k, 0.3), minimize=sign < 0
    )


def assert_agrees_with_twin(procedure, model, macroreps, seed=1, cap=None):
    """The same winner and the same count of every system, macro-replication by macro-replication."""
    twin = next(twin for other, twin in TWINS if type(other) is type(procedure))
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
