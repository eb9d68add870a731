"""Every point of a curve is the separate run, and today's rules tend to the optimal shares."""

import dataclasses
import math
import runpy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import rands_fast as rf
from rands_fast.engine import sharing
from rands_fast.engine.job import Job
from rands_kernels.procedures.budget import knowledge_gradient
from tests.cli.test_cli import as_json, invoke
from tests.suite import PROCEDURES, ROOT, assert_agrees_with_twin, each

BUDGETED = [p for p in PROCEDURES if hasattr(p, "budget")]
BUDGETS = [100, 103, 130, 131, 200, 250]
MODEL = rf.Normal(rf.configs.means("mdm", 5, 0.2), rf.configs.variances("inc", 5, 0.3))
top_two = runpy.run_path(str(ROOT / "examples" / "own_procedures.py"))["top_two"]


@each([*BUDGETED, top_two()])
@pytest.mark.parametrize(
    ("model", "cap"),
    [
        (MODEL, None),
        (MODEL, 250),
        (rf.RandomInstances(5, sampling="bridge"), None),
        (rf.Bernoulli([0.6, 0.5, 0.5]), None),
    ],
    ids=["normal", "capped", "bridged", "ties"],
)
def test_every_point_is_the_separate_run(procedure, model, cap):
    cap = 180 if cap and not isinstance(procedure, rf.EqualAllocation | rf.ExploreFirstGreedy) else cap
    found = rf.curve([procedure, rf.AOAP()], model, BUDGETS, 60, 1, max_observations=cap, chunk_size=25)
    for budget in BUDGETS:
        both = [dataclasses.replace(procedure, budget=budget), rf.AOAP(budget=budget)]
        assert found.at(budget).to_dict() == rf.compare(both, model, 60, 1, max_observations=cap).to_dict(), budget


def test_only_runs_that_begin_alike_are_shared():
    def sizes(cls):
        return [len(group) for group in sharing.groups([Job(cls(budget=budget), MODEL) for budget in BUDGETS])]

    assert (sizes(rf.AOAP), sizes(top_two), sizes(rf.OCBA), sizes(rf.SequentialHalving)) == (
        [6],
        [6],
        [4, 1, 1],
        [1] * 6,
    )


def test_a_false_declaration_is_caught():
    @rf.procedure(anytime=True)
    def halves(sim, *, budget):
        while sim.spent < budget:
            sim.sample(sim.spent % sim.k if sim.spent < budget / 2 else np.argmax(sim.means))
        return np.argmax(sim.means)

    with pytest.raises(rf.InputError, match="declared anytime"):
        rf.curve([halves()], MODEL, BUDGETS, 10)


def test_the_budget_for_a_target_covers_the_exact_one():
    exact = 2 * 2 * (special.ndtri(0.9) / 0.3) ** 2
    runs = [
        rf.curve([rf.EqualAllocation()], rf.Normal([0.3, 0]), range(10, 200, 10), 1000, seed, threads=1)
        for seed in range(100)
    ]
    covered = np.mean([run.budget_for(0.9)[0].low <= exact <= run.budget_for(0.9)[0].high for run in runs])
    assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / 100)
    assert (runs[0].budget_for(0.9999)[0].high, runs[0].budget_for(0.5)[0].low) == (math.inf, 0)


def test_the_frame_the_command_and_the_plots(tmp_path):
    found = rf.curve([rf.OCBA(), rf.OCBA(n0=5)], MODEL, [200, 100], 100, 1)
    frame = found.to_frame()
    assert (list(frame), frame.budget.tolist()) == (["budget", *found[0].to_frame()], [100, 200, 100, 200])
    assert [rf.plots.curve(found, name).get_yscale() for name in ("pcs", "1-pcs", "eoc")] == ["linear", "log", "log"]
    line = "curve ocba ocba:n0=5 --k 5 --means 0.2,0,-0.2,-0.4,-0.6 --budgets 100:200:100 --macroreps 100 --seed 1"
    printed = as_json(f"{line} --measure eoc --plot", str(tmp_path / "eoc.svg"))
    assert (printed["labels"], len(printed["points"])) == (["ocba n0=10", "ocba n0=5"], 2)
    assert "takes no budget" in invoke("curve kn --budgets 100").stderr


def test_a_study_shares_the_work_and_draws_the_curves(tmp_path):
    study = {"seed": 1, "macroreps": 300, "procedures": ["aoap", "sequential-halving"], "models": [MODEL]}
    rf.run_study(study | {"budget_each": [30, 40]}, tmp_path)
    result = rf.run_study(study | {"budget_each": [20, 30, 40, 50]}, tmp_path)
    expected = rf.curve([rf.AOAP(), rf.SequentialHalving()], MODEL, [100, 150, 200, 250], 300, 1)
    assert [row["pcs"] for row in result.rows] == pytest.approx([r.pcs.value for each in expected for r in each])
    assert (result.reused, "PCS against the budget" in (tmp_path / "report.html").read_text("utf-8")) == (1200, True)
    assert len(rf.plots.against_budget(tmp_path).lines) == 2


@each(BUDGETED)
def test_a_budget_for_each_system(procedure):
    by_system = dataclasses.replace(procedure, budget=None, budget_each=40)
    both = rf.compare([by_system, dataclasses.replace(procedure, budget=200)], MODEL, 50, 1, keep=True)
    assert (both[0].selected.tolist(), both[0].rep) == (both[1].selected.tolist(), both[1].rep)
    with pytest.raises(rf.InputError, match="either budget or budget_each"):
        rf.simulate(dataclasses.replace(by_system, budget=200), MODEL, 1)


@pytest.mark.parametrize("cls", [rf.AOAP, rf.BOLD, rf.GCEI, rf.GlynnJuneja])
def test_the_shares_tend_to_the_optimal_ones(cls):
    counts = rf.replay(cls(budget=3_000_000, n0=1000), MODEL, 1).counts
    assert counts / 3e6 == pytest.approx(rf.planning.optimal_shares(MODEL.means, MODEL.variances), abs=0.01)


@pytest.mark.parametrize("cls", [rf.AOAP, rf.BOLD, rf.GCEI, rf.TopTwo, rf.GlynnJuneja, rf.KnowledgeGradient])
@pytest.mark.parametrize("k", [17, 300])
def test_twins_agree_where_the_tournament_has_levels(cls, k):
    assert_agrees_with_twin(cls(budget=3 * k + 100, n0=3), rf.RandomInstances(k, "norm(0, 0.3)", "uniform(1, 2)"), 1)


@given(st.integers(0, 2**32))
@settings(max_examples=30)
def test_optimal_shares_meet_their_conditions(seed):
    rng = np.random.default_rng(seed)
    means, variances = np.r_[0, -rng.exponential(size=6)], rng.lognormal(0, 2, 7)
    w = rf.planning.optimal_shares(means, variances)
    rates = means[1:] ** 2 / (variances[0] / w[0] + variances[1:] / w[1:])
    assert (w.sum(), rates.min(), w[0] ** 2 / variances[0]) == pytest.approx(
        (1, rates.max(), np.sum(w[1:] ** 2 / variances[1:]))
    )


def test_the_knowledge_gradients_quotient_is_within_its_error():
    z = np.r_[0, np.geomspace(1e-4, 1e30, 20_000)]
    far = np.maximum(z, 1) ** -2
    exact = np.where(z < 100, 1 - z * special.erfcx(z / 2**0.5) * (np.pi / 2) ** 0.5, far * (1 - 3 * far + 15 * far**2))
    above, below = (np.polyval(part[::-1], z) for part in (knowledge_gradient.ABOVE, knowledge_gradient.BELOW))
    highest_score = 0.5 * math.log(np.finfo(float).max) - z * z / 2  # at any scale of the output
    allowed = np.array([knowledge_gradient.error_of.py_func(score) for score in highest_score])
    assert (np.abs(above / below - np.log(exact)) / allowed).max() < 0.9


def test_the_interval_of_a_budget_covers_between_coarse_points():
    model = rf.Normal([0.3, 0])
    truth = 4 * (1.6448536 / 0.3) ** 2
    seeds = 100
    needed = [
        rf.curve([rf.EqualAllocation()], model, [50, 100, 200, 400], 10_000, seed).budget_for()[0]
        for seed in range(seeds)
    ]
    assert sum(each.low <= truth <= each.high for each in needed) / seeds >= 0.95 - 3 * np.sqrt(0.05 * 0.95 / seeds)


def test_different_questions_are_not_paired_and_variants_are_told_apart():
    procedures = [rf.OCBA(budget=99), rf.OCBAm(budget=99, m=2), rf.OCBA(budget=99, n0=5), rf.OCBA(budget=99)]
    found = rf.compare(procedures, rf.Normal([1, 0.5, 0]), 50, 1)
    assert found.labels == ("ocba n0=10", "ocba-m", "ocba n0=5", "ocba n0=10 #2")
    assert (np.isnan(found.difference(1).pcs.value), found.difference(1).rep.value) == (True, 0)
    assert (found.difference(3).pcs.value, "cannot be compared" in repr(found)) == (0, True)


def test_a_fixed_budgets_quantiles_are_the_budget():
    median = rf.simulate(rf.EqualAllocation(budget=50_000), rf.Normal([1, 0]), 100, 1).rep_quantile(0.5)
    assert (median.low, median.value, median.high) == (50_000,) * 3


@pytest.mark.parametrize("procedure", [rf.EqualAllocation(), rf.ExploreFirstGreedy()], ids=repr)
def test_a_long_curve_of_many_systems_counts_by_system_on_demand(procedure):
    model = rf.Normal(np.linspace(0, 1, 3000))
    found = rf.curve([procedure], model, range(9000, 9020), 3, 1)
    alone = rf.simulate(found[7][0].procedure, model, 3, 1)
    assert (len(found[7][0]._tally.usage), found[7][0].rep_by_system) == (0, alone.rep_by_system)
