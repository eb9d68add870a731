"""Budget rules that go by posteriors, and successive rejects."""

import numpy as np
import pytest

import rands_fast as rf
from tests.cli.test_cli import as_json
from tests.suite import assert_agrees_with_twin

PRIOR = {"prior_means": [0.0, 0.4, -0.3, 0.2, 0.1], "prior_variances": [1.0, 0.1, 0.5, 0.02, 3.0]}
FROM_THE_PRIOR = f"norm({PRIOR['prior_means']}, {np.sqrt(PRIOR['prior_variances']).tolist()})"
RULES = [
    (rf.KnowledgeGradient, {}),
    (rf.AOAP, {}),
    (rf.AOAP, {"m": 2}),
    (rf.TopTwo, {}),
    (rf.TopTwo, {"rule": "ttts"}),
]


@pytest.mark.parametrize(("rule", "own"), RULES)
@pytest.mark.parametrize("start", [{"n0": 3}, {"n0": 0, "known_variances": True}, {"n0": 1, "known_variances": True}])
def test_with_a_prior_they_agree_with_their_twins(rule, own, start):
    for minimize in (False, True):
        model = rf.RandomInstances(5, FROM_THE_PRIOR, "uniform(1, 3)", minimize=minimize)
        assert_agrees_with_twin(rule(budget=45, **PRIOR, **own, **start), model, 3)


@pytest.mark.parametrize("rule", [rf.KnowledgeGradient, rf.AOAP, rf.TopTwo])
def test_also_on_constant_output_and_on_many_systems(rule):
    assert_agrees_with_twin(rule(budget=40, n0=2, **PRIOR), rf.Normal([0.1, 0, 0.2, 0.3, 0], [0, 0, 1, 2, 1]), 3)
    many = rule(budget=100, n0=0, known_variances=True, prior_means=np.linspace(0, 1, 420), prior_variances=0.5)
    assert_agrees_with_twin(many, rf.RandomInstances(420), 1)


def test_the_answer_is_the_largest_posterior_mean():
    model, n = rf.RandomInstances(5, FROM_THE_PRIOR, 4), 3
    means, variances = (np.array(each) for each in PRIOR.values())
    found = rf.simulate(rf.AOAP(budget=5 * n, n0=n, known_variances=True, **PRIOR), model, 50, 1, keep=True)
    for m, selected in enumerate(found.selected):
        v = 1 / (1 / variances + n / 4)
        assert selected == np.argmax(v * (means / variances + model.sample(n, 1, m).sum(axis=1) / 4))


@pytest.mark.parametrize("rule", [rf.KnowledgeGradient, rf.AOAP, rf.TopTwo])
def test_a_true_prior_helps_and_a_flat_one_changes_nothing(rule):
    rules = [rule(budget=30, n0=2, **prior) for prior in ({}, PRIOR, {"prior_means": 0, "prior_variances": 1e30})]
    found = rf.compare(rules, rf.RandomInstances(5, FROM_THE_PRIOR, 4), 2000, 1)
    assert found.difference(1).eoc.high < 0
    assert found[2].rep_by_system == found[0].rep_by_system


def test_a_real_selection_may_leave_a_system_unsampled():
    rule = rf.KnowledgeGradient(budget=6, n0=0, known_variances=1, prior_means=[9, 0, 1], prior_variances=[1e-9, 1, 1])
    found = rf.select(rule, lambda mean, rng: rng.normal(mean), [9, 0, 1], seed=1)
    assert (found.best, found.counts[0]) == (9, 0)
    assert "selected 9" in repr(found)


def test_a_list_is_one_prior_on_the_command_line_and_in_a_study(tmp_path):
    result = as_json(
        "run aoap --budget 40 --means 1,0,0 --prior-means 0,1,2 --prior-variances 2 --macroreps 50 --seed 1"
    )
    entry = {"name": "aoap", "budget": 40, "prior_means": [0, 1, 2], "prior_variances": 2}
    study = {"macroreps": 50, "seed": 1, "procedures": [entry], "models": [{"name": "normal", "means": [1, 0, 0]}]}
    assert [row["pcs"] for row in rf.run_study(study, tmp_path).rows] == [result["pcs"]["value"]]


def test_what_is_refused():
    for make, words in [
        (lambda: rf.AOAP(prior_means=0), "needs both"),
        (lambda: rf.AOAP(prior_means=0, prior_variances=[1, 0]), "prior_variances must be"),
        (lambda: rf.AOAP(n0=1, **PRIOR), "n0 must be at least 2"),
        (lambda: rf.GLR(sampler=rf.TopTwo(**PRIOR)), "takes no prior"),
        (lambda: rf.simulate(rf.TopTwo(budget=99, **PRIOR), rf.Normal([1, 0]), 1), "length 5 but there are 2"),
        (lambda: rf.simulate(rf.SuccessiveRejects(budget=2), rf.Normal([1, 0]), 1), "budget must be at least 3"),
    ]:
        with pytest.raises(rf.InputError, match=words):
            make()


@pytest.mark.parametrize(("k", "budget"), [(2, 3), (2, 102), (3, 43), (4, 99), (40, 41), (40, 300), (150, 2000)])
def test_successive_rejects_keeps_to_its_budget_phase_by_phase(k, budget):
    model, procedure = rf.Bernoulli(np.linspace(0.3, 0.6, k)), rf.SuccessiveRejects(budget=budget)
    assert_agrees_with_twin(procedure, model, 2)
    assert budget - k <= rf.replay(procedure, model, 1).observations <= budget
