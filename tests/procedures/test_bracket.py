"""Bracket: the constants of its proof, its promise, its cost and its statements."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rands_fast as rf
from rands_fast.procedures.large_k.bracket import lines
from tests.procedures.test_pruning import models
from tests.suite import assert_agrees_with_twin
from tests.twins.data import Data
from tests.twins.large_k.bracket import bracket_with_bounds


@pytest.mark.parametrize(("k", "alpha", "n0"), [(2, 0.3, 5), (100, 0.05, 20), (10**6, 0.001, 200), (7, 0.05, 2000)])
def test_the_lines_spend_alpha_and_no_more(k, alpha, n0):
    slope, a, m = lines(k, alpha, n0, 0.7)
    x = np.geomspace(1e-14, 4 * m.max() + 200, 200_001)[:, None]
    crossing = (np.exp(-2 * slope * a * x / (m - 1)) * stats.chi2.pdf(x, m - 1) * x).sum(axis=0) * np.log(x[1] / x[0])
    assert crossing[:4].sum() + k * crossing[4:].sum() == pytest.approx(alpha, rel=1e-4)
    assert slope[:4].min() + slope[4:].min() < 0.7


def test_a_walk_crosses_a_line_as_seldom_as_the_proof_says():
    slope, a, m = lines(2, 0.4, 5, 0.3)[:, 1]
    p, x = (1 + 4 * slope * a / (m - 1)) ** (-(m - 1) / 2), rf.Normal(np.zeros(10_000), 2.0).sample(600, 1)
    line = slope * np.arange(1, 601) + a * x[:, : int(m)].var(axis=1, ddof=1)[:, None]
    crossed = (x.cumsum(axis=1) + line <= 0)[:, int(m) - 1 :].any(axis=1).mean()
    assert p / 2 < crossed < p + 3 * math.sqrt(p / 10_000)


@given(models(70), st.sampled_from([1, 2, 10, 300]))
@settings(max_examples=30)
def test_the_trees_change_no_decision(model, batch_size):
    assert_agrees_with_twin(rf.Bracket(delta=1, n0=6, batch_size=batch_size), model, 1, cap=2500)


@pytest.mark.parametrize(
    "model",
    [
        rf.Normal(np.r_[0.5, np.zeros(199)], np.r_[9, np.full(199, 0.2)]),
        rf.Normal(np.r_[0.5, np.zeros(19)], np.linspace(4, 0.1, 20), correlation=0.8),
        rf.Normal([0.5, 0, 0], correlation=-0.5),
        rf.Normal(np.linspace(0, -1, 60)),
        rf.RandomInstances(50, "norm(0, 0.4)", "expon()"),
    ],
    ids=repr,
)
@pytest.mark.parametrize(("alpha", "n0"), [(0.05, 20), (0.3, 2)])
def test_the_promise(model, alpha, n0):
    result = rf.simulate(rf.Bracket(delta=0.5, alpha=alpha, n0=n0), model, 3000, 1)
    assert (result.truncated, result.pgs.value > 1 - alpha - 3 * math.sqrt(alpha / 3000)) == (0, True)


def test_it_needs_fewer_observations_than_its_rivals():
    for rival, means, k, share, n in [
        (rf.BIZ, "sc", 1000, 0.75, 1000),
        (rf.BIZ, "sc", 100, 1, 2000),
        (rf.KN, "mdm", 100, 1, 300),
    ]:
        theirs, ours = rf.compare(
            [rival(delta=0.1), rf.Bracket(delta=0.1)], rf.Normal(rf.configs.means(means, k, 0.1)), n, 1
        )
        assert ours.rep.value < share * theirs.rep.value + 2 * ours.rep.se


@pytest.mark.parametrize("sign", [1, -1])
def test_its_statements_are_its_twins_bounds_and_an_early_stop_has_earned_a_delta(sign):
    procedure, model = rf.Bracket(delta=0.3), rf.Normal(sign * np.array([0, 0.4, 0.1]), minimize=sign < 0)
    x, earned = model.sample(5000, 1), []
    selector = rf.Selector(procedure, 3, minimize=sign < 0, seed=1)
    with pytest.raises(rf.InputError, match="not finished"):
        selector.result()
    while not selector.done:
        for i, j in selector.ask():
            selector.tell(i, j, x[i, j])
        chosen = selector.result()
        earned.append(chosen.earned_delta)
        assert chosen.truncated == chosen.guarantee.startswith("Stopped early") == (not selector.done)
    assert earned[-1] <= 0.3 < min(earned[:-1])
    leader, _, lower, upper = bracket_with_bounds(procedure, Data(model, 5000, 1, 0))
    assert (chosen.selected_bound, chosen.best_bound) == pytest.approx((sign * lower[leader], sign * upper.max()))
    assert chosen.mcb is None
    capped = rf.select(procedure, lambda mean, rng: rng.normal(mean), [0, 0.1], seed=1, max_observations=100)
    assert f"less than {capped.earned_delta:.6g} below the best" in capped.guarantee


def test_a_batch_keeps_many_workers_busy():
    selector, sizes, rng = rf.Selector(rf.Bracket(delta=0.2, batch_size=64), 30, seed=1), [], np.random.default_rng(1)
    while requests := selector.ask():
        sizes.append(len(requests))
        for i, j in requests:
            selector.tell(i, j, rng.normal(0.2 * (i == 0)))
    assert 56 < np.mean(sizes[1:]) < 90
