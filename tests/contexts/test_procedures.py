"""The procedures for designs in contexts: against their twins, their promises and published figures."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.engine.job import Job
from rands_fast.engine.workspace import Workspace
from rands_fast.reproduce.shen_hong_zhang import PRINTED, model_of
from tests.suite import twin_of
from tests.twins.contexts.context_bracket import with_what_it_earned
from tests.twins.contexts.shared import equal_allocation
from tests.twins.data import Data

CUBE = list(itertools.product((0, 0.5), repeat=3))
MODELS = {
    "random": rf.Contexts(rf.RandomInstances(12, variances="uniform(0.2, 1)", minimize=True), 4),
    "two vectors of designs": rf.Contexts(rf.Normal(np.cos(np.arange(22)), 0.3), 2),
    "two levels of contexts": rf.Contexts(rf.Normal(2 * np.cos(np.arange(34) ** 2), 0.1), 17),
    "0/1": rf.Contexts(rf.Bernoulli([0.9, 0.1, 0.0, 0.5, 0.5, 0.0], minimize=True), 2),
    "constants": rf.Contexts(rf.Normal([1, 0, 1, 0, 0.5, 0], [0, 0, 0, 0, 1, 0]), 2),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def assert_agrees(procedure, model, twin, macroreps=1, cap=None):
    together = rf.simulate(procedure, model, macroreps, 1, keep=True, max_observations=cap, threads=1)
    for n in range(macroreps):
        alone = rf.replay(procedure, model, 1, n, max_observations=cap)
        answer, counts = twin(procedure, Data(model, alone.counts.max() + 8, 1, n, together.max_observations))
        assert alone.counts.tolist() == counts.tolist()
        assert alone.answer == pytest.approx(answer)
        assert together.answers[n] == pytest.approx(answer)


def table(means):
    return rf.Contexts(rf.Normal(np.ravel(means)), np.shape(means)[1])


@every_model
@pytest.mark.parametrize("rule", [rf.COCBA, rf.DSCO])
@pytest.mark.parametrize("known", [False, True])
def test_budget_rules_agree_with_their_twins(rule, known, model):
    procedure = rule(budget=3 * model.k + 60, n0=3, known_variances=known)
    assert_agrees(procedure, model, twin_of(procedure), cap=3 * model.k + 50 if known else None)


@every_model
@pytest.mark.parametrize("goal", ["each", "worst"])
def test_equal_allocation_agrees_with_its_twin(goal, model):
    assert_agrees(rf.EqualAllocation(budget=3 * model.k + 1, goal=goal), model, equal_allocation, 4)


@every_model
@pytest.mark.parametrize("goal", ["each", "worst"])
@pytest.mark.parametrize(
    "settings",
    [{"delta": 1}, {"delta": 2, "budget": 303, "batch_size": 17}, {"budget": 403, "batch_size": 40}],
    ids=str,
)
def test_the_bracket_agrees_with_its_twin(goal, settings, model):
    procedure = rf.ContextBracket(goal=goal, **settings)
    assert_agrees(procedure, model, twin_of(procedure), 1)


@pytest.mark.parametrize("goal", ["each", "worst"])
def test_the_bracket_earns_what_its_twin_does(goal):
    procedure, model = rf.ContextBracket(goal=goal, budget=303), MODELS["random"]
    earned = [with_what_it_earned(procedure, Data(model, 303, 1, n))[2] for n in range(3)]
    assert rf.simulate(procedure, model, 3, 1).earned_delta.value == pytest.approx(np.mean(earned))


@pytest.mark.parametrize("rule", [rf.TS, rf.TSPlus])
@pytest.mark.parametrize("cap", [None, 80])
def test_two_stages_agree_with_their_twins(rule, cap):
    points = [[0, 0], [0, 1], [1, 0], [0.5, 0.7], [2, 2]]
    model = rf.LinearCovariates([[1, 0, 2], [0, 1, 1], [1, 1, 1]], points, np.arange(15) / 5, minimize=True)
    procedure = rule(delta=0.7, n0=4, promise="pcs_min")
    assert_agrees(procedure, model, twin_of(procedure), 4, cap)


@pytest.mark.parametrize(("rule", "plain"), [(rf.COCBA, rf.BOLD), (rf.DSCO, rf.AOAP)])
def test_in_one_context_a_rule_is_the_plain_one(rule, plain):
    model = rf.RandomInstances(9)
    ours = rf.simulate(rule(budget=200, n0=4), rf.Contexts(model, 1), 200, 1)
    theirs = rf.simulate(plain(budget=200, n0=4), model, 200, 1)
    assert (ours.pcs, ours.pcs_e, ours.pcs_min) == (theirs.pcs,) * 3
    assert ours.rep_by_system == theirs.rep_by_system


def test_every_point_of_a_curve_is_the_separate_run():
    procedures = [
        rf.COCBA(n0=3),
        rf.DSCO(n0=3),
        rf.EqualAllocation(),
        rf.ContextBracket(),
        rf.ContextBracket(goal="worst"),
    ]
    curve = rf.curve(procedures, MODELS["random"], [36, 77], 20, 1)
    for budget, comparison in zip(curve.budgets, curve, strict=True):
        for procedure, result in zip(procedures, comparison, strict=True):
            assert result.to_dict() == rf.simulate(replace(procedure, budget=budget), MODELS["random"], 20, 1).to_dict()


def test_the_result_files_of_kim_kim_and_song():
    """Design 10 is the best in most contexts, and a run is wrong unless it also leads in most."""
    rng = np.random.default_rng(1)
    best = np.repeat([0, 1, 2, 3, 4, 5, 6, 7, 9], [5] * 7 + [6, 9])
    procedures = [rf.EqualAllocation(budget=12_500), rf.COCBA(budget=12_500, n0=5, known_variances=True)]
    wrong = []
    for seed in range(20):
        means = np.array([np.insert(rng.permutation(9) + 2, design, 1) for design in best]).T
        model = rf.Contexts(rf.Normal(means.ravel(), rng.uniform(4, 6, 500) ** 2, minimize=True), 50)
        both = rf.compare(procedures, model, 8, seed, keep=True, threads=1)
        leads = np.array([[np.bincount(answer, minlength=10) for answer in result.answers] for result in both])
        wrong.append(np.mean(leads[..., 9] <= leads[..., :9].max(axis=-1), axis=1))
    errors = np.std(wrong, axis=0, ddof=1) / np.sqrt(len(wrong))
    assert np.all(np.abs(np.mean(wrong, axis=0) - [0.531, 0.1345]) < 3 * errors)


def test_the_cost_of_the_best_at_its_worst():
    design, context = np.indices((10, 10))
    procedure = rf.ContextBracket(delta=0.25, goal="worst")
    assert rf.simulate(procedure, table(0.2 * context - 0.5 * design), 100, 1).rep.high < 1500
    assert rf.simulate(procedure, table(0.5 * (design == 0)), 100, 1).rep.high < 4000


@pytest.mark.parametrize(("goal", "end"), [("each", {"budget": 600}), ("worst", {"delta": 0.5})])
def test_the_bracket_passes_its_audit(goal, end):
    audit = rf.audit(rf.ContextBracket(goal=goal, alpha=0.2, **end), k=3, ratio=1, seed=1, threads=1, macroreps=150)
    assert (audit.verdict, len(audit.cells)) == ("holds", 12)


def test_levels_that_forget_the_contexts_fail_the_audit(monkeypatch):
    monkeypatch.setattr(rf.ContextBracket, "_levels", lambda *_: (0.45, 0.45))
    procedure = rf.ContextBracket(delta=0.3, alpha=0.01)
    assert rf.audit(procedure, k=3, cells="sc-with-a-noisy-best", seed=1, threads=1, macroreps=300).verdict == "fails"


@pytest.mark.parametrize(
    ("k", "promise", "expected"),
    [(5, "pcs_e", (3.3903, 3.9931)), (2, "pcs_e", (2.3364, 2.7476)), (5, "pcs_min", (5.9291, 6.9882))],
)
def test_the_constants(k, promise, expected):
    found = [rf.constants.shen_hong_zhang(k, 0.95, 50, CUBE, promise=promise, plus=plus) for plus in (False, True)]
    assert found == pytest.approx(expected, abs=1e-4)


def test_at_one_value_of_the_covariates_the_constant_is_rinotts():
    """With two points and n0 = 6 there are 10 degrees of freedom, and V is 1/2 between them."""
    for promise in ("pcs_e", "pcs_min"):
        h = rf.constants.shen_hong_zhang(7, 0.9, 6, [0, 1], low=0.5, high=0.5, promise=promise)
        assert h == pytest.approx(rf.constants.rinott(7, 0.9, 11) / np.sqrt(2), rel=1e-6)


@pytest.mark.parametrize("row", PRINTED[::3], ids=lambda row: f"{row.promise} {row.problem} {row.rule}")
def test_the_tables_of_shen_hong_and_zhang(row):
    rule = rf.TS if row.rule == "TS" else rf.TSPlus
    result = rf.simulate(rule(delta=1, promise=row.promise, h=row.h), model_of(row.problem), 1000, 1, threads=1)
    for name in ("rep", "pcs_e", "pcs_min"):
        if printed := getattr(row, name):
            ours = getattr(result, name)
            assert abs(ours.value - printed) < 4 * ours.se, name
    assert bool(result.broken_assumptions) == (row.problem == "het" and rule is rf.TS)


def test_a_smaller_constant_is_not_proven():
    model = model_of("k = 2")
    assert [rf.simulate(rf.TS(delta=1, h=h), model, 2, 1).guarantee for h in (2.3, 2.4)] == ["empirical", "proven"]


@pytest.mark.parametrize("goal", ["each", "worst"])
def test_the_certificate_of_a_run_brackets_the_answer_and_the_best(goal):
    model = table([[1.0, 0.0, 2.0], [0.5, 0.5, 0.5]])
    job = Job(rf.ContextBracket(goal=goal, budget=400), model)
    workspace = Workspace(job, 1, np.zeros(1, np.int64))
    earned = workspace.simulate(1, 0, 1)[0].values["earned"][0]
    found = job.setup.plan.certificate(workspace.run, workspace._state)
    assert np.all((found.lower[0] < model.means) & (model.means < found.upper[0]))
    assert found.earned == earned <= found.most - found.least < np.inf
    assert goal == "each" or found.least < 0.5 < found.most < 1
