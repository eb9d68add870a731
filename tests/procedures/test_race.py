"""What the shared suite does not ask of a race."""

import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from rands_fast.procedures.budget import race
from tests.suite import assert_agrees_with_twin

both = pytest.mark.parametrize("test", ["t", "friedman"])


@both
@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_its_twin_on_any_table(test, seed):
    """Skewed or coarse output, on shared cases of very different sizes."""
    rng = np.random.default_rng(seed)
    k = int(rng.choice([2, 3, 12, 40]))
    rows = rng.exponential(size=(200, k)) + rng.normal(0, 0.3, k) + rng.integers(1000, size=(200, 1))
    procedure = rf.Race(test=test, alpha=rng.choice([0.01, 0.05, 0.3]), n0=int(rng.integers(2, 8)), most_each=60)
    assert_agrees_with_twin(procedure, rf.Empirical(rows.round() if seed % 2 else rows, crn=True), 2, seed)


@both
def test_agrees_with_its_twin_beyond_the_table_of_quantiles(test, monkeypatch):
    monkeypatch.setattr(race, "_TABULATED", 30)
    monkeypatch.setattr(race, "_critical", race._critical.__wrapped__)
    assert_agrees_with_twin(rf.Race(test=test, n0=30, budget_each=40), rf.Normal(np.linspace(0, 0.6, 100)), 2)


@both
def test_those_who_left_give_up_their_room(test, monkeypatch):
    monkeypatch.setattr(race, "MOST_HELD", 110)
    assert_agrees_with_twin(rf.Race(test=test, most_each=25), rf.Normal([-20, -15, -10] * 6 + [0, 0, 0]), 3)


@pytest.mark.parametrize("n", [5, 6, 13, 49])
def test_the_exact_signed_rank_test_is_scipys(n):
    least = race._least_signed_ranks(0.05)[n]
    rng = np.random.default_rng(n)
    for d in np.arange(1, n + 1) * np.where(rng.random((60, n)) < rng.uniform(0.5, 1, (60, 1)), 1, -1):
        assert (abs(d.sum()) >= least) == (stats.wilcoxon(d, method="exact").pvalue < 0.05)


@pytest.mark.parametrize(
    ("test", "means", "counts"),
    [("t", [1, 3, 2], [5, 5, 5]), ("friedman", [1, 3, 2], [5, 5, 5]), ("friedman", [3, 1, 3], [12, 5, 12])],
)
def test_constant_output_is_settled_at_once_and_equals_race_to_the_budget(test, means, counts):
    run = rf.replay(rf.Race(test=test, budget=30), rf.Normal(means, 0), 1)
    assert (means[run.selected], run.counts.tolist()) == (3, counts)


def test_ranks_prefer_a_frequent_winner_to_a_better_mean():
    rows = np.c_[np.r_[np.ones(9), -30], np.zeros(10)]
    result = rf.simulate(rf.Race(test="friedman", n0=200), rf.Empirical(rows, crn=True), 50, 1)
    assert result.pcs.value == 0
    assert "by ranks" in repr(result)
    assert rf.simulate(rf.Race(test="t", n0=200), rf.Empirical(rows, crn=True), 50, 1).pcs.value == 1


@both
def test_its_limits_of_size(test, monkeypatch):
    equals = rf.Normal([1, 1, 1], 0)
    result = rf.simulate(rf.Race(test=test), equals, 2, 1)
    assert (result.truncated, result.rep.value) == (2, 3 * 20_000)
    monkeypatch.setattr(race, "MOST_HELD", 100)
    result = rf.simulate(rf.Race(test=test), equals, 2, 1)
    assert (result.truncated, result.rep.value) == (2, 99)
    for settings, words in [
        ({"n0": 34}, "k times n0"),
        ({"budget": 14}, "at least 15"),
        ({"most_each": 4}, "most_each"),
    ]:
        with pytest.raises(rf.InputError, match=words):
            rf.simulate(rf.Race(test=test, **settings), equals, 2, 1)


@both
def test_a_real_selection_calls_the_simulator_for_survivors_alone(test):
    calls = []

    def cost(system, rng):
        calls.append(system)
        return 1000 * rng.random() + system + rng.normal(0, 1, 8)[system]

    chosen = rf.select(rf.Race(test=test, budget=200), cost, 8, minimize=True, crn=True, seed=1)
    assert chosen.best == 0
    assert chosen.observations == len(calls) < 100
    assert calls.count(7) == 5
    assert "promises no probability" in " ".join(repr(chosen).split())
