"""OpenBracket and ParetoBracket with bounds on differences, in simulations."""

import gc
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf
from rands_fast.procedures.any_time import pairing
from rands_fast.procedures.base import plan_of
from rands_fast.procedures.plan import Problem
from tests.procedures.test_any_time import AIMS, is_at_most_alpha
from tests.procedures.test_any_time_edges import drive
from tests.suite import assert_agrees_with_twin, hospital
from tests.twins.any_time import open_bracket as open_twin
from tests.twins.any_time import pareto_bracket as pareto_twin
from tests.twins.any_time.paired import STAKES, greatest_difference
from tests.twins.data import Data

LIMIT = "z >= 0 +- 0.5"


def measures(k, seed, correlation):
    means = np.random.default_rng(seed).normal(size=(3, k))
    return rf.Measures(
        **{name: rf.Normal(own, correlation=correlation) for name, own in zip("xyz", means, strict=True)}
    )


def slippage(k, correlation):
    return rf.Normal(rf.configs.means("sc", k, 0.1), correlation=correlation)


@pytest.mark.parametrize(
    ("procedure", "twin"),
    [
        (rf.OpenBracket(delta=0.4, paired=True), open_twin),
        (rf.OpenBracket(budget=400, m=3, batch_size=9, paired=True), open_twin),
        (rf.OpenBracket(delta=0.7, budget=500, m=2, constraints=LIMIT, paired=True), open_twin),
        (rf.OpenBracket(budget=200, constraints="P(z >= 0) >= 0.5", paired=True), open_twin),
        (rf.ParetoBracket(aims=AIMS, budget=600, paired=True), pareto_twin),
        (rf.ParetoBracket(aims=["max x +- 1", "max P(y <= 0) +- 0.4"], batch_size=30, paired=True), pareto_twin),
        (rf.ParetoBracket(aims=AIMS, budget=900, batch_size=20, constraints=LIMIT, paired=True), pareto_twin),
        (rf.ParetoBracket(aims=AIMS, budget=900, batch_size=20, constraints=LIMIT), pareto_twin),
    ],
)
@given(k=st.integers(4, 19), seed=st.integers(0, 999), correlation=st.sampled_from([0.1, 0.9]))
@settings(max_examples=4)
def test_sets_and_earned_deltas_agree_with_the_twins(procedure, twin, k, seed, correlation):
    model = measures(k if twin is open_twin else 3 + k // 3, seed, correlation)
    run = rf.replay(procedure, model, seed)
    selected, counts, kept, earned = twin.answer(procedure, Data(model, run.counts.max() + 8, seed, 0))
    assert (run.selected, run.counts.tolist()) == (selected, counts.tolist())
    assert sorted(set(range(model.k)) - {i for _, i in run.eliminations}) == kept
    if procedure.budget:
        result = rf.simulate(procedure, model, 1, seed)
        assert (result.earned_delta.value if result.earned_delta else np.inf) == pytest.approx(earned)


def on_rare_days():
    """Whole numbers, with a copy and a constant system."""
    days = np.random.default_rng(1).poisson([0.1, 0.1, 0.1, 0.5, 0], size=(40, 5))
    days[:, 1] = days[:, 0]
    return rf.Empirical(days, crn=True, minimize=True)


@pytest.mark.parametrize("model", [rf.Bernoulli([0.6, 0.5, 0.3, 0.62]), on_rare_days()], ids=["0/1", "ties"])
def test_agrees_with_its_twin_on_whole_numbers(model):
    assert_agrees_with_twin(rf.OpenBracket(delta=0.25, paired=True), model, 3)


def test_the_bound_on_a_difference_of_probabilities_is_that_computed_independently():
    found = [greatest_difference(counts, 0.001) for counts in [(0, 100, 0), (5, 80, 15), (40, 900, 60)]]
    assert found == pytest.approx([0.09555, 0.10954, 0.02417], abs=1e-5)


def test_that_bound_is_seldom_crossed_at_any_count():
    d = np.random.default_rng(1).choice([1, 0, -1], p=[0.1, 0.85, 0.05], size=(1000, 400, 1))
    wealth = np.cumprod(1 - STAKES + STAKES * (1 - d) / (1 - 0.05), axis=1).mean(axis=2)
    assert 0.01 < np.any(wealth >= 1 / 0.1, axis=1).mean() < 0.1


@pytest.mark.parametrize(("correlation", "share"), [(0, 1.35), (0.8, 0.5), (0.95, 0.16)])
def test_it_keeps_its_promise_and_saves_what_it_should(correlation, share):
    both = [rf.OpenBracket(delta=0.1, paired=paired) for paired in (True, False)]
    paired, alone = rf.compare(both, slippage(100, correlation), 60, 1)
    assert is_at_most_alpha(1 - paired.pgs.value, 60)
    assert paired.rep.value < share * alone.rep.value + 3 * paired.rep.se


@pytest.mark.parametrize("m", [1, 3])
def test_an_earned_delta_is_true_at_every_budget_of_a_curve(m):
    budgets = [60, 150, 400]
    procedure = rf.OpenBracket(m=m, paired=True, alpha=0.2)
    found = [each[0] for each in rf.curve([procedure], slippage(8, 0.9), budgets, 1000, 1)]
    assert all(is_at_most_alpha(1 - each.earned_true.value, 1000, 0.2) for each in found)
    assert [each.rep.value for each in found] == budgets
    alone = rf.simulate(rf.OpenBracket(m=m, paired=True, alpha=0.2, budget=400), slippage(8, 0.9), 1000, 1)
    assert found[2].to_dict() == alone.to_dict()


def test_a_lucky_leader_of_the_hospital_data_is_found_out():
    model = rf.Empirical(hospital(), crn=True, minimize=True)
    assert is_at_most_alpha(1 - rf.simulate(rf.OpenBracket(delta=0.02, paired=True), model, 100, 1).pgs.value, 100)


def test_a_leader_that_is_worse_one_day_in_twenty_is_found_out():
    rng = np.random.default_rng(1)
    days = rng.normal(size=1000)
    costs = np.column_stack([days + 10 * (np.arange(1000) % 20 == 0), days + rng.normal(0.05, 0.01, 1000)])
    result = rf.simulate(rf.OpenBracket(delta=0.1, paired=True), rf.Empirical(costs, crn=True, minimize=True), 400, 1)
    assert is_at_most_alpha(1 - result.pgs.value, 400)


def test_a_paired_front_needs_under_a_third():
    both = [rf.ParetoBracket(aims=["max x +- 0.2", "max y +- 0.2"], paired=paired) for paired in (True, False)]
    paired, alone = rf.compare(both, measures(30, 1, 0.95), 40, 1)
    assert is_at_most_alpha(1 - paired.pgs.value, 40)
    assert paired.rep.high < alone.rep.low / 3


@pytest.mark.parametrize("paired", [False, True])
def test_a_front_is_of_the_feasible_systems(paired):
    x, y, z = (rf.Normal(own, correlation=0.5) for own in ([9, 0, 3, -3], [-9, -3, 0, 3], [-0.5, 0.5, 0.5, 0.5]))
    procedure = rf.ParetoBracket(aims=AIMS, constraints=LIMIT, paired=paired)
    result = rf.simulate(procedure, rf.Measures(x=x, y=y, z=z), 200, 1)
    assert is_at_most_alpha(1 - result.pgs.value, 200)
    assert result.subset_size.value == pytest.approx(2, abs=0.05)


def test_the_judge_faults_a_front_with_an_unacceptable_member():
    x, y, z = map(rf.Normal, ([9, 0], [-9, 0], [-0.5, 99]), [1, 1, 900])
    procedure = rf.ParetoBracket(aims=AIMS, constraints="z >= 0 +- 0.5", budget=20)
    model = rf.Measures(x=x, y=y, z=z)
    kept = [{0, 1} - {i for _, i in rf.replay(procedure, model, 1, m).eliminations} for m in range(40)]
    assert 0 < rf.simulate(procedure, model, 40, 1).pgs.value == np.mean([each == {1} for each in kept]) < 1


@pytest.mark.parametrize("is_chance", [False, True])
def test_the_certificate_has_each_difference_on_what_is_shared(is_chance):
    rng = np.random.default_rng(1)
    truth = np.array([0.5, 0.45, 0.4, 0.2])
    common = rng.uniform(size=900)
    values = 1.0 * (common < truth[:, None]) if is_chance else truth[:, None] + common + rng.normal(0, 0.1, (4, 900))
    run, certificate = drive(rf.OpenBracket(budget=900, paired=True), values[None], is_chance=is_chance)
    found = certificate.differences
    shared = np.minimum(run.used, run.used[0])
    assert (found.members, found.rows, found.shared[0].tolist()) == ([0], [0], shared.tolist())
    assert found.mean[0, 0] == pytest.approx([np.mean(values[i, :n] - values[0, :n]) for i, n in enumerate(shared)])
    assert np.all((found.lower < truth - 0.5) & (truth - 0.5 < found.upper) | (np.arange(4) == 0))
    assert certificate.earned == max(found.upper[0, 0, 1:].max(), 0)
    assert found.is_taken_as_normal[0, 0, 1] != is_chance
    if is_chance:
        signs = tuple(np.sum(values[0, : shared[1]] - values[1, : shared[1]] == d) for d in (1, 0, -1))
        assert found.lower[0, 0, 1] == pytest.approx(-greatest_difference(signs, 0.04 * pairing.SHARE / 3))


@pytest.mark.parametrize("paired", [False, True])
def test_systems_whose_means_become_known_are_exact(paired):
    truth = [0.0, 0.001, -0.001]
    values = np.random.default_rng(1).normal(size=(1, 3, 400))
    procedure = rf.OpenBracket(delta=1e-6, paired=paired)
    run, certificate = drive(procedure, values, exact_at=(100, truth))
    assert (run.selected, certificate.earned) == (1, 0)
    assert certificate.lower[0, 1] == certificate.upper[0, 1] == truth[1]


def test_the_levels_of_all_pairs_add_up_to_their_share():
    def levels(m, k, **problem):
        plan = plan_of(rf.OpenBracket(delta=1, m=m, paired=True), Problem(k, 1.0, None, is_chance=True, **problem))
        return np.exp(plan.new_state().reaches[:, 0, 0]) / (0.05 * pairing.SHARE)

    assert levels(2, 5) == pytest.approx([0.8 / (4 + 3)])
    assert levels(1, 5, batches=[0, 0, 0, 1, 1]) == pytest.approx([0.8 / 2, 0.1 / 4])
    assert levels(1, 4, batches=[0, 0, 1, 1], dropped=(0,)) == pytest.approx([0.8 / 3, 0.1 / 10])


def test_its_memory_follows_the_observations_and_is_given_back():
    def run(budget):
        rf.simulate(rf.OpenBracket(budget=budget, paired=True), slippage(20, 0.5), 3, 1, threads=1)

    run(100)
    tracemalloc.start()
    try:
        run(200_000)
        gc.collect()
        left, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert left < 8 * 200_000 < peak < 3 * pairing.BYTES_A_VALUE * 200_000  # half of it is never touched


def test_the_first_in_the_list_is_selected_as_often_as_the_last():
    procedure = rf.OpenBracket(budget=100, paired=True)
    means = np.array([0.1, 0, 0, 0, 0])
    first, last = (rf.simulate(procedure, rf.Normal(each), 15_000, 1).pcs for each in (means, means[::-1]))
    assert abs(first.value - last.value) < 3 * np.hypot(first.se, last.se)
