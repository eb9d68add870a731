import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rands_fast as rf
from tests.suite import hospital


def twin(x, paired, alpha=0.05):
    k, n = x.shape[1], (~np.isnan(x)).sum(axis=0)
    if paired:
        w = (
            stats.t.ppf(1 - alpha / (k - 1), len(x) - 1)
            * np.std(x[:, :, None] - x[:, None, :], axis=0, ddof=1)
            / math.sqrt(len(x))
        )
    else:
        share = stats.t.ppf((1 - alpha) ** (1 / (k - 1)), n - 1) ** 2 * np.nanvar(x, axis=0, ddof=1) / n
        w = np.sqrt(np.add.outer(share, share))
    means = np.nanmean(x, axis=0)
    return [str(i) for i in range(k) if np.all(means[i] >= means - w[i])]


@given(st.integers(0, 2**32), st.integers(2, 150), st.booleans(), st.booleans())
@settings(max_examples=40)
def test_against_all_pairs(seed, k, paired, whole):
    rng = np.random.default_rng(seed)
    x = (rng.normal(size=(8, k)) * rng.choice([0, 0.1, 1], k) + rng.normal(0, 2, k))[:, rng.integers(0, k, k)]
    x = x.round() if whole else x
    if not paired:
        x[2:][rng.random((6, k)) < 0.2] = np.nan
    assert rf.screen(x, paired=paired).kept == twin(x, paired) == rf.screen(-x, paired=paired, minimize=True).kept


@pytest.mark.parametrize("paired", [False, True])
def test_the_best_is_kept_and_the_intervals_cover(paired):
    rng, means, kept, covered, n = np.random.default_rng(1), np.array([0, 0.01, 0.01, 0.01, 0.5]), 0, 0, 600
    true = means - np.r_[0.01, 0, 0, 0, 0]
    for _ in range(n):
        x = means + rng.normal(size=(10, 5)) * [1, 2, 1, 0.5, 1] + paired * rng.normal(0, 3, (10, 1))
        result = rf.screen(x, paired=paired, minimize=True, delta=1)
        kept, covered = (
            kept + ("0" in result.kept),
            covered + np.all((result.mcb[:, 0] <= true) & (true <= result.mcb[:, 1])),
        )
    assert min(kept, covered) / n > 0.95 - 3 * math.sqrt(0.05 * 0.95 / n)


def test_further_replications_are_clean_ups():
    model = rf.Normal([0, -0.2, -0.3, -5], [1, 2, 1, 1])
    more = rf.screen(model.sample(10, 1).T, delta=0.3).more
    assert (more + 10).tolist() == rf.replay(rf.CleanUp(delta=0.3, n0=10), model, 1).counts.tolist()


def test_equal_constants_do_not_eliminate_each_other():
    result = rf.screen({"a": [0.1] * 3, "b": [0.1] * 7, "c": [0.1] * 3, "d": [0.0] * 5})
    assert (result.kept, result.duplicates) == (["a", "b", "c"], [["a", "c"]])


def test_correlation_is_remarked_on_only_where_it_is():
    for correlation in (0, 0.8):
        text = repr(rf.screen(rf.Normal(np.arange(8) / 5, correlation=correlation).sample(30, 1).T))
        assert ("--paired would screen harder" in text) == (correlation > 0)


def test_the_hospital_data():
    x = np.loadtxt(hospital(), delimiter=",")
    result = rf.screen(hospital(), minimize=True)
    assert result.kept == [str(int(i) + 1) for i in twin(-x, False)]
    assert (result.systems[0], result.best, len(result.duplicates[0])) == ("1", "67", 43)
    tracemalloc.start()
    wide = rf.screen(np.tile(x, 10), minimize=True, paired=True, delta=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(wide.kept) >= 430
    assert peak < 2e8


@given(st.integers(0, 2**32), st.integers(2, 200), st.booleans())
@settings(max_examples=25)
def test_intervals_from_the_fronts_are_those_from_all_pairs(seed, k, whole):
    rng = np.random.default_rng(seed)
    x = (rng.normal(size=(6, k)) * rng.uniform(0, 2, k) + rng.normal(0, 2, k))[:, rng.integers(0, k, k)]
    x = x.round() if whole else x
    result, share = rf.screen(x, delta=1), stats.t.ppf(0.95 ** (1 / (k - 1)), 5) ** 2 * x.var(axis=0, ddof=1) / 6
    lead, w = np.subtract.outer(x.mean(axis=0), x.mean(axis=0)), np.sqrt(np.add.outer(share, share))
    np.fill_diagonal(lead, np.nan)
    kept = np.isin(result.systems, result.kept)
    lower, upper = np.fmin.reduce((lead - w)[:, kept], axis=1, initial=0), np.maximum(np.nanmin(lead + w, axis=1), 0)
    np.testing.assert_allclose(result.mcb, np.column_stack([lower, upper]), atol=1e-7)


def test_hundreds_of_thousands_of_independent_systems():
    x = np.random.default_rng(1).normal(size=(10, 200_000))
    x[:, [5, 77]] += 1000
    assert rf.screen(x, delta=1).kept == ["5", "77"]
    with pytest.raises(rf.InputError, match=r"paired screening.*at most 50,000"):
        rf.screen(x, paired=True)
