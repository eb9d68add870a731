"""The check that `screen`, `select` and `advise` share."""

import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from rands_fast.data import skewness


def share_warned(draw, tables=1000):
    rng = np.random.default_rng(1)
    return np.mean([bool(skewness.warning(list(draw(rng)), range(1000), "")) for _ in range(tables)])


def test_exponential_output_is_caught():
    assert share_warned(lambda rng: rng.exponential(size=(8, 30))) >= 0.9
    assert share_warned(lambda rng: rng.exponential(size=(8, 30)) * np.resize([1, -1], (8, 1))) >= 0.8


@pytest.mark.parametrize(("k", "n", "common"), [(8, 30, 0), (2, 10, 0), (100, 20, 0), (8, 30, 3), (50, 30, 1)])
def test_normal_output_seldom_is(k, n, common):
    assert share_warned(lambda rng: rng.normal(size=(k, n)) + common * rng.normal(size=n)) <= 0.02


def test_the_scores_are_scipys():
    x = np.random.default_rng(1).gamma(3, size=(5, 23))
    assert skewness.z_scores(stats.skew(x, axis=1), 23) == pytest.approx(stats.skewtest(x, axis=1).statistic)


def test_all_three_warn_and_name_a_remedy():
    table = np.random.default_rng(1).lognormal(size=(30, 8))
    chosen = rf.select(rf.KN(delta=1), lambda _, rng: rng.lognormal(), 8, seed=1)
    for result in (rf.screen(table), chosen, rf.advise(table, delta=2, macroreps=10, seed=1)):
        assert "the output is skewed" in repr(result)
        assert "mean of several" in str(result.to_dict())
    assert not rf.select(rf.KN(delta=1), lambda _, rng: rng.normal(), 8, seed=1).notes
