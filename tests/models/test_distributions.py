"""A tabulated distribution draws what SciPy's does."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rands_fast as rf


def assert_has_mean(model, mean, n=40_000):
    x = model.sample(n, 1)[0]
    assert model.means[0] == pytest.approx(mean, abs=1e-7)
    assert abs(x.mean() - mean) < 4 * math.sqrt(model.variances[0] / n)
    return x


@given(st.floats(-50, 50), st.sampled_from([(stats.binom, 4, 0.5), (stats.poisson, 3), (stats.betabinom, 5, 2, 2)]))
@settings(max_examples=25)
def test_a_shifted_discrete_distribution_is_the_plain_one_shifted(loc, family):
    plain, by_name, by_place = (
        rf.Distribution([each] * 2).sample(500, 1)
        for each in (family[0](*family[1:]), family[0](*family[1:], loc=loc), family[0](*family[1:], loc))
    )
    np.testing.assert_allclose([by_name, by_place], [plain + loc] * 2, atol=1e-12)


def test_every_value_of_a_shifted_binomial_is_drawn():
    x = assert_has_mean(rf.Distribution([stats.binom(4, 0.5, loc=0.3)] * 2), 2.3)
    assert np.unique(x.round(9)).tolist() == [0.3, 1.3, 2.3, 3.3, 4.3]


@pytest.mark.parametrize(
    ("distribution", "mean"),
    [
        ("zipf(3.2)", stats.zipf(3.2).mean()),
        ("vonmises(2, 1, 2)", 1),
        ("norminvgauss(2, 1)", 3**-0.5),
        (stats.Normal(mu=2, sigma=3), 2),
        (2 * stats.Uniform(a=0, b=1) + 1, 2),
        (stats.Mixture([stats.Normal(), stats.Normal(mu=3, sigma=2)], weights=[0.3, 0.7]), 2.1),
        *([(stats.Binomial(n=5, p=0.3), 1.5)] if hasattr(stats, "Binomial") else []),
    ],
    ids=lambda value: " ".join(str(value).split()),
)
def test_slow_and_newer_distributions(distribution, mean):
    model = rf.Distribution([distribution] * 2)
    assert_has_mean(model, mean)
    assert bool(model.facts.notes) == (distribution == "zipf(3.2)")  # whose far tail holds a ninth of its variance


def test_a_newer_distribution_as_a_prior():
    newer, older = (rf.RandomInstances(4, prior).instance(1)[0] for prior in (stats.Normal(), stats.norm()))
    np.testing.assert_allclose(newer, older, atol=1e-9)


@pytest.mark.parametrize(("mean", "variance"), [(0.6, 1 / 12), (0.5, 1 / 20)])
def test_quantiles_that_contradict_the_moments_are_refused(mean, variance):
    class Wrong(stats.rv_continuous):
        def _ppf(self, q):
            return q

        def _stats(self):
            return mean, variance, 0, 0

    with pytest.raises(rf.InputError, match="do not have the moments"):
        rf.Distribution(Wrong(a=0, b=1, name="wrong"), [0, 0])


def test_variance_lost_in_the_tails_is_remarked_on():
    assert "variance is 0.8" in rf.StudentT([0, 0], df=2.15)._notes[0]
    assert rf.StudentT([0, 0], df=3)._notes == ()


@pytest.mark.parametrize(("text", "message"), [("zipf(2.5)", "zipf"), ("studentized_range(3, 10)", "too slowly")])
def test_what_cannot_be_tabulated_is_refused(text, message):
    with pytest.raises(rf.InputError, match=message):
        rf.Distribution(text, [0, 0])
