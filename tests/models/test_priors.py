"""The priors of `RandomInstances`."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from tests.cli.test_cli import as_json, invoke

N = 1500


def instances(model, n=N):
    """The means and the variances, each by macro-replication and system."""
    return np.array([model.instance(1, m) for m in range(n)]).transpose(1, 0, 2)


def assert_follow(values, laws):
    for column, law in zip(values.T, laws, strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 1e-3


def test_each_system_has_a_prior_of_its_own():
    model = rf.RandomInstances(3, ["norm(1, 2)", stats.expon(3), 0.5], "uniform([1, 2, 3], scale=2)")
    means, variances = instances(model)
    assert_follow(means[:, :2], [stats.norm(1, 2), stats.expon(3)])
    assert_follow(variances, [stats.uniform(low, 2) for low in (1, 2, 3)])
    assert set(means[:, 2]) == {0.5}
    assert (model.means.tolist(), model.variances.tolist()) == ([1, 4, 0.5], [2, 3, 4])
    assert model.facts.variance_range[[0, -1]] == pytest.approx([1, 5], abs=1e-4)


def test_the_ways_to_write_one_prior_draw_the_same_instances():
    ways = [
        ["norm(0, 1)", "norm(2, 3)"],
        "norm([0, 2], scale=[1, 3])",
        stats.norm([0, 2], [1, 3]),
        "multivariate_normal([0, 2], [1, 9])",
        stats.multivariate_normal([0, 2], [[1, 0], [0, 9]]),
    ]
    models = [rf.RandomInstances(2, way) for way in ways]
    for model in models:
        assert instances(pickle.loads(pickle.dumps(model)), 5) == pytest.approx(instances(models[0], 5), abs=1e-6)
        assert json.dumps(model.to_dict())


@pytest.mark.parametrize("covariance", [[[1, 0.8, -0.5], [0.8, 2, 0], [-0.5, 0, 3]], [[1, 1, 0], [1, 1, 0], [0, 0, 0]]])
def test_a_multivariate_normal_prior_has_its_covariance(covariance):
    means = instances(rf.RandomInstances(3, f"multivariate_normal([1, 0, -1], {covariance})"))[0]
    variances = np.diag(covariance)
    se = np.sqrt((np.outer(variances, variances) + np.square(covariance)) / N)
    assert np.all(np.abs(np.cov(means.T) - covariance) <= 4 * se)
    assert np.all(np.abs(means.mean(axis=0) - [1, 0, -1]) <= 4 * np.sqrt(variances / N))


def test_binary_output_is_bernoulli_at_chances_from_beta_priors():
    model = rf.RandomInstances(2, "beta([2, 0.5], [5, 0.5])", binary=True)
    chances, variances = instances(model)
    assert_follow(chances, [stats.beta(2, 5), stats.beta(0.5, 0.5)])
    assert np.array_equal(variances, chances * (1 - chances))
    assert model.variances == pytest.approx([10 / 56, 1 / 8])
    assert np.array_equal(model.sample(99, 1, 7), rf.Bernoulli(chances[7]).sample(99, 1, 7))
    assert (model.facts.binary, model.facts.normal) == (True, False)


def test_one_binary_observation_of_each_finds_the_better_of_two_uniform_chances_two_times_in_three():
    pcs = rf.simulate(rf.EqualAllocation(budget=2), rf.RandomInstances(2, "beta(1, 1)", binary=True), 20_000, 1).pcs
    assert abs(pcs.value - 2 / 3) < 4 * pcs.se


@pytest.mark.parametrize("minimize", [False, True])
def test_a_lead_keeps_chances_within_0_and_1(minimize):
    model = rf.RandomInstances(6, "beta(0.5, 0.5)", binary=True, lead=0.3, minimize=minimize)
    chances = instances(model, 100)[0]
    merits = np.sort(-chances if minimize else chances)
    assert np.all((chances >= 0) & (chances <= 1) & (merits[:, -1:] - merits[:, -2:-1] > 0.3 - 1e-12))


def test_on_the_command_line_and_in_a_study(tmp_path):
    forms = {
        "norm(0,1),norm(1,2)": {"means": [["norm(0, 1)", "norm(1, 2)"]]},
        "multivariate_normal([0,1],[[1,0.5],[0.5,1]])": {"means": "multivariate_normal([0, 1], [[1, 0.5], [0.5, 1]])"},
        "beta([1,2],3) --binary": {"means": "beta([1, 2], 3)", "binary": True},
    }
    line = "run successive-rejects --budget 20 --macroreps 200 --seed 1 --model random-instances --k 2 --means "
    models = [{"name": "random-instances", "k": 2, **keys} for keys in forms.values()]
    study = {"macroreps": 200, "seed": 1, "procedures": [rf.SuccessiveRejects(budget=20)], "models": models}
    assert [row["pcs"] for row in rf.run_study(study, tmp_path).rows] == [
        as_json(line + f)["pcs"]["value"] for f in forms
    ]
    assert "has length 3 but there are 2" in invoke(line + "norm([0,1,2])").output


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"means": ["norm(0, 1)"]}, "length 1 but there are 2"),
        ({"means": ["norm(0, 1)", "a"]}, "must be numbers"),
        ({"means": ["norm([0, 1], 1)", 0]}, "valid parameters"),
        ({"means": "norm([0, 1], [1, -1])"}, r"scale of means\[1\] is -1"),
        ({"means": "gamma([1, -1])"}, "valid parameters"),
        ({"means": "multivariate_normal([0, 0], [[1, 2], [2, 1]])"}, "valid parameters"),
        ({"means": "multivariate_normal([0, 0], [[1, 0.5], [0, 1]])"}, "symmetric"),
        ({"variances": "norm([5, 5], 1)"}, "must not be negative"),
        ({"variances": ["expon()", -1]}, "must not be negative"),
        ({"binary": True}, "from 0 to 1"),
        ({"binary": True, "means": ["beta(1, 1)", 2]}, "from 0 to 1"),
        ({"binary": True, "means": "beta(1, 1)", "variances": 2}, "leave out"),
    ],
)
def test_what_is_refused(given, words):
    with pytest.raises(rf.InputError, match=words):
        rf.RandomInstances(2, **given)
