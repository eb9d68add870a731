"""The procedures for large k: their promises, their budgets and the published figures."""

import dataclasses
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf
from rands_fast.auditing import battery
from rands_fast.constants import large_k
from rands_fast.constants.means import sidak
from tests.procedures.test_pruning import models
from tests.suite import PROCEDURES, assert_agrees_with_twin, each
from tests.twins.data import Data
from tests.twins.large_k.bi_pass import bipass_subset

BUDGETED = [p for p in PROCEDURES if hasattr(p, "budget")]


def test_published_constants():
    assert large_k.gsp_eta(sidak(0.025, 1_016_127), 50) == pytest.approx(0.97441, abs=2e-5)
    assert rf.constants.rinott(1_016_127, 0.975, 50) == pytest.approx(8.44, abs=0.005)
    assert large_k.bipass_c(0.05, 10) == 8.6


@pytest.mark.parametrize(("k", "published", "runs"), [(100, 23_304, 1000), (1000, 291_689, 100)])
def test_published_totals_of_kn(k, published, runs):
    rep = rf.simulate(rf.KN(delta=0.1, n0=50), rf.Normal(rf.configs.means("sc", k, 0.1), 0.25), runs, 1).rep
    assert abs(rep.value - published) < 4 * rep.se * math.sqrt(1 + runs / 1000)  # theirs is from 1,000 runs


@each(
    [rf.Knockout(delta=1), rf.Knockout(delta=1, group_size=10), rf.GSP(delta=1, n0=20, batch_size=10), rf.UVP(delta=1)]
)
def test_proven_promises_at_a_thousand_systems(procedure):
    for variances in (1.0, np.linspace(4, 0.5, 1000), np.linspace(0.25, 2, 1000)):
        result = rf.simulate(procedure, rf.Normal(rf.configs.means("sc", 1000, 1), variances), 300, 1)
        assert result.pcs.value > 0.95 - 3 * math.sqrt(0.95 * 0.05 / 300)


@given(
    models(70),
    st.sampled_from(
        [
            rf.GSP(delta=1, n0=5, batch_size=9, rounds=3),
            rf.Knockout(delta=1, n0=6, group_size=9),
            rf.Knockout(delta=1, n0=6),
            rf.UVP(delta=2, n0=8),
            rf.IZFree(delta=1, n0=5),
            rf.SequentialHalving(budget=2000),
            rf.ExploreFirstGreedy(budget=500),
            rf.KnowledgeGradient(budget=400, n0=4),
        ]
    ),
)
@settings(max_examples=60)
def test_bounds_and_trees_change_no_decision(model, procedure):
    assert_agrees_with_twin(procedure, model, 1, cap=2000 if isinstance(procedure, rf.UVP) else 5000)


@each(BUDGETED)
@pytest.mark.parametrize("k", [2, 7, 33])
def test_a_budget_is_never_exceeded_and_the_least_one_is_named(procedure, k):
    model = rf.Normal(np.linspace(0, 1, k))
    with pytest.raises(rf.InputError, match="budget must be at least") as refusal:
        rf.simulate(dataclasses.replace(procedure, budget=2), rf.Normal(np.zeros(k + 1)), 1)
    least = int(re.search(r"least ([\d,]+),", str(refusal.value))[1].replace(",", ""))
    rf.simulate(dataclasses.replace(procedure, budget=least), rf.Normal(np.zeros(k + 1)), 1)
    with pytest.raises(rf.InputError, match="budget must be at least"):
        rf.simulate(dataclasses.replace(procedure, budget=least - 1), rf.Normal(np.zeros(k + 1)), 1)
    for budget in (3 * least, 7 * least + 1):
        assert (
            rf.simulate(dataclasses.replace(procedure, budget=budget), model, 50, 1, keep=True).observations.max()
            <= budget
        )


@each([rf.Knockout(delta=0.3), rf.FixedBudgetKnockout(budget=300)])
def test_the_order_of_the_list_plays_no_part_in_a_knockout(procedure):
    means = rf.configs.means("mdm", 16, 0.3)
    listed, mixed = (rf.simulate(procedure, rf.Normal(m), 4000, 1) for m in (means, means[np.arange(16) * 7 % 16]))
    for a, b in ((listed.rep, mixed.rep), (listed.pcs, mixed.pcs)):
        assert abs(a.value - b.value) <= 4 * math.hypot(a.se, b.se)


@each([rf.Knockout(delta=1, n0=6), rf.Knockout(delta=1, n0=6, group_size=9)])
def test_a_round_of_more_matches_than_are_played_at_a_time(procedure):
    """64 systems play at a time, so the first three rounds of pairs each take several turns."""
    assert_agrees_with_twin(procedure, rf.Normal(rf.configs.means("sc", 281, 1)), 1)


def test_ocba_m_is_judged_by_the_whole_top():
    procedure, model = rf.OCBAm(budget=200, m=3, n0=5), rf.Normal([0.9, 0, 1, 0.5, 0.6, 0.2])
    assert_agrees_with_twin(procedure, model, 10)
    kept = [set(range(6)) - {i for _, i in rf.replay(procedure, model, 1, m).eliminations} for m in range(60)]
    result = rf.simulate(procedure, model, 60, 1)
    assert (result.subset_size.value, result.pcs.value) == (3, np.mean([top == {0, 2, 4} for top in kept]))
    assert 0.3 < result.pcs.value < 1
    assert rf.select(procedure, lambda mean, rng: rng.normal(mean), [0, 9, 1, 8, 7], seed=1).kept == [9, 8, 7]
    with pytest.raises(rf.InputError, match="m, with k = 3"):
        rf.simulate(procedure, rf.Normal([0, 0, 0]))


def test_bipass_keeps_the_best():
    procedure, model = rf.BiPASS(budget=3000, subset_size=4), rf.Normal(np.linspace(1, 0, 20))
    for m in range(10):
        out = {i for _, i in rf.replay(procedure, model, 1, m).eliminations}
        assert set(bipass_subset(procedure, Data(model, 3000, 1, m))[0]) == set(range(20)) - out
    for n0 in (10, 30):
        kept = rf.simulate(
            rf.BiPASS(budget=40_000, n0=n0, batch_size=1), rf.Normal(np.r_[1e-9, np.zeros(39)]), 500, 1
        ).pcs
        assert 1 > kept.value > 0.95 - 3 * math.sqrt(0.95 * 0.05 / 500)


@each([rf.IZFree(), rf.BiPASS()])
def test_without_an_end_of_its_own_a_tie_is_truncated_soon(procedure):
    tied, apart = (rf.simulate(procedure, rf.Normal([lead, 0, -1]), 40, 1, keep=True) for lead in (0, 0.5))
    assert (tied.truncated > 30, tied.observations.max() < 50_000, apart.truncated) == (True, True, 0)
    assert "most_each" in repr(tied)


def test_an_audit_of_good_selection_tries_crowded_means():
    procedure = rf.GSP(delta=1, n0=10, batch_size=10, rounds=3)
    audit = rf.audit(procedure, k=6, n0=10, seed=1, macroreps=20_000)
    assert (audit.verdict, "PGS" in repr(audit)) == ("holds", True)
    assert min(cell.result.pcs.value for cell in audit.cells) < 0.6
    assert sum(np.diff(np.sort(model.means))[-1] < 1 for _, model in battery.cases(procedure, 6, ())) == 3
