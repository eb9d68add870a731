"""Models of several measures."""

import math
import pickle

import numpy as np
import pytest

import rands_fast as rf

N = 40_000


def samples(model, n=N, seed=1):
    return np.array([model.sample(n, seed, measure=name) for name in model.measures])


def assert_true_values(model):
    for x, truth in zip(samples(model), model.measures.values(), strict=True):
        assert np.all(np.abs(x.mean(axis=1) - truth.means) <= 4.5 * np.sqrt(truth.variances / N) + 1e-12)
        squares = (x - truth.means[:, None]) ** 2
        assert np.all(np.abs(squares.mean(axis=1) - truth.variances) <= 4.5 * squares.std(axis=1) / math.sqrt(N) + 1e-6)


def test_random_instances_take_the_correlation_too():
    model = rf.Measures(a=rf.Normal([1, 2]), b=rf.RandomInstances(2), correlation=0.6)
    assert np.corrcoef(samples(model)[:, 0])[0, 1] == pytest.approx(0.6, abs=4.5 / N**0.5)


@pytest.mark.parametrize("correlation", [0, 0.6, -0.5, 1])
def test_every_pair_of_measures_has_the_correlation(correlation):
    parts = {"a": rf.Normal([1, 2]), "b": rf.Normal([0, 5], [4, 9]), "c": rf.Normal([3, 3])}
    model = rf.Measures(**parts, correlation=correlation)
    found = np.corrcoef(samples(model).reshape(6, N))
    assert found == pytest.approx(np.kron(correlation + (1 - correlation) * np.eye(3), np.eye(2)), abs=4.5 / N**0.5)
    assert_true_values(model)


@pytest.mark.parametrize("first", [rf.Exponential([1, 0]), rf.RandomInstances(2), rf.Inventory([(20, 40), (20, 80)])])
def test_the_first_measure_is_its_model_alone(first):
    model = pickle.loads(pickle.dumps(rf.Measures(a=first, b=rf.Bernoulli([0.1, 0.5]))))
    assert np.array_equal(model.sample(50, 7, 3), first.sample(50, 7, 3))
    assert rf.simulate(rf.KN(delta=1), model, 100, 1).rep == rf.simulate(rf.KN(delta=1), first, 100, 1).rep


def test_shaped_measures_keep_their_laws_under_a_correlation():
    model = rf.Measures(a=rf.Exponential([1, 2]), b=rf.Uniform([0, 1], 2), correlation=0.8)
    assert_true_values(model)
    assert np.corrcoef(samples(model)[:, 0])[0, 1] > 0.6


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({}, "number of measures"),
        ({"a": rf.Normal([0, 1]), "b": rf.Normal([0, 1, 2])}, "3 systems"),
        ({"a": [1, 2]}, "must be a model"),
        ({"a": rf.Normal([0, 1]), "b": rf.Bernoulli([0.1, 0.2]), "correlation": 0.5}, "made from normals"),
    ],
)
def test_what_cannot_be_joined(parts, words):
    with pytest.raises(rf.InputError, match=words):
        rf.Measures(**parts)


def test_inventorys_months_short():
    model = rf.Inventory([(20, 40), (20, 80), (5, 30), (40, 60)])
    assert_true_values(model)
    assert model.measures["short"].means[2] > 0.4 > model.measures["short"].means[0] > 0.1


def two(stream, system, params):
    z = stream.normal()
    return z + system, 2 * z if params[0] == 0 else math.nan


def test_a_custom_model_returns_several():
    means, variances = {"x": [0, 1], "y": [0, 0]}, {"x": 1, "y": 4}
    x, y = samples(rf.CustomModel(two, means, variances, params=[0, 0]), 100)
    assert y == pytest.approx(2 * (x - [[0], [1]]))
    with pytest.raises(rf.InputError, match="NaN"):
        samples(rf.CustomModel(two, means, variances, params=[0, 1]), 8)
    with pytest.raises(rf.InputError, match="two"):
        samples(rf.CustomModel(two, means | {"z": [0, 0]}, 1, params=[0, 0]), 8)


@pytest.mark.parametrize("crn", [False, True])
def test_empirical_resamples_whole_rows(crn):
    cost = np.arange(12.0) ** 2
    table = {"system": ["a", "b"] * 6, "cost": cost, "wait": 1000 - cost}
    model = rf.Empirical(table, value_column=["cost", "wait"], crn=crn)
    assert np.all(samples(model, 200).sum(axis=0) == 1000)
    assert_true_values(model)


def test_empirical_refuses_rows_that_lack_a_measure():
    table = {"system": ["a", "b"] * 4, "cost": [None, 2, 3, 4, 5, 6, 7, 8.5], "wait": [1.5, 2, None, 4, 5, 6, 7, 9]}
    with pytest.raises(rf.InputError, match="only one of"):
        rf.Empirical(table, value_column=["cost", "wait"])
