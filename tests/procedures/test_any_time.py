"""OpenBracket and ParetoBracket, in simulations."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf
from rands_fast.constants import sequences
from rands_fast.procedures.any_time import open_bracket, pareto_bracket
from tests.procedures.test_constrained import model_of
from tests.suite import LIMITS, assert_agrees_with_twin
from tests.twins.any_time import open_bracket as open_twin
from tests.twins.any_time import pareto_bracket as pareto_twin
from tests.twins.any_time.shared import least_chance
from tests.twins.data import Data

AIMS = ["max x +- 0.8", "min y +- 0.6"]
MDM = rf.Normal(rf.configs.means("mdm", 12, 0.3))


def is_at_most_alpha(share, n, alpha=0.05):
    """Within three standard errors."""
    return share < alpha + 3 * math.sqrt(alpha * (1 - alpha) / n)


@pytest.mark.parametrize(
    ("p", "printed"),
    [
        (0.04, [np.inf, 5.0743, 3.1750, 1.4265, 0.8234, 0.31826, 0.09904, 0.03319]),
        (0.0001, [np.inf, np.inf, np.inf, 3.3507, 1.5429, 0.50923, 0.15077, 0.04810]),
    ],
)
def test_the_factors_are_those_computed_independently(p, printed):
    mixture = ((0.1, 0.2), (3, 0.25), (30, 0.35), (300, 0.2))
    counts = np.array([3, 4, 5, 10, 20, 100, 1000, 10_000])
    assert sequences.factors(counts, p, mixture) == pytest.approx(printed, rel=2e-4)


@pytest.mark.parametrize("mixture", [open_bracket.UPPER, open_bracket.LOWER, pareto_bracket.MIXTURE])
def test_a_normal_bound_is_seldom_crossed_at_any_count(mixture):
    assert sum(weight for _, weight in mixture) == pytest.approx(1)
    x = np.random.default_rng(1).normal(size=(4000, 1000))
    n = np.arange(1, 1001)
    means = x.cumsum(axis=1) / n
    deviations = np.sqrt(((x**2).cumsum(axis=1) - n * means**2)[:, 2:] / n[1:-1])
    crossed = np.any(means[:, 2:] > sequences.factors(n[2:], 0.1, mixture) * deviations, axis=1).mean()
    assert 0.02 < crossed < 0.1


def test_the_bounds_on_a_probability_are_robbins():
    found = [least_chance(s, n, 0.001) for s, n in [(20, 20), (95, 100), (960, 1000)]]
    assert found == pytest.approx([0.63813, 0.79945, 0.92484], abs=1e-5)


@pytest.mark.parametrize(
    ("procedure", "twin"),
    [
        (rf.OpenBracket(delta=0.7, m=3), open_twin),
        (rf.OpenBracket(budget=500, m=2, batch_size=9), open_twin),
        (rf.OpenBracket(budget=400, m=2, constraints=LIMITS), open_twin),
        (rf.OpenBracket(delta=1, budget=900, constraints=["P(y <= 0.5) >= 0.6 +- 0.15"]), open_twin),
        (rf.ParetoBracket(aims=[*AIMS, "max z +- 1.5"], batch_size=30), pareto_twin),
        (rf.ParetoBracket(aims=AIMS, budget=700), pareto_twin),
        (rf.ParetoBracket(aims=["max x +- 1", "max P(y <= 0) +- 0.3"], budget=2000), pareto_twin),
    ],
)
@given(k=st.integers(4, 19), seed=st.integers(0, 999))
@settings(max_examples=6)
def test_sets_and_earned_deltas_agree_with_the_twins(procedure, twin, k, seed):
    model = model_of(k, seed)
    run = rf.replay(procedure, model, seed)
    selected, counts, kept, earned = twin.answer(procedure, Data(model, run.counts.max() + 8, seed, 0))
    assert (run.selected, run.counts.tolist()) == (selected, counts.tolist())
    assert sorted(set(range(k)) - {i for _, i in run.eliminations}) == kept
    if procedure.budget:
        result = rf.simulate(procedure, model, 1, seed)
        assert (result.earned_delta.value if result.earned_delta else np.inf) == pytest.approx(earned)


def test_agrees_with_its_twin_on_a_probability():
    assert_agrees_with_twin(rf.OpenBracket(delta=0.2), rf.Bernoulli([0.6, 0.5, 0.3, 0.62]), 6)


def test_a_probability_on_both_edges_is_wrong_in_at_most_alpha():
    model = rf.Measures(gain=rf.Normal([0, 1, 2, 3]), on_time=rf.Bernoulli([0.96, 0.96, 0.94, 0.94]))
    result = rf.simulate(rf.OpenBracket(delta=0.5, constraints="P(on_time) >= 0.95 +- 0.01"), model, 2000, 1)
    assert is_at_most_alpha(1 - result.pgs.value, 2000)
    assert not result.broken_assumptions


def test_others_refuse_a_probability_and_name_the_remedy():
    with pytest.raises(rf.InputError, match="OpenBracket does"):
        rf.Bracket(delta=1, constraints="P(wait <= 20) >= 0.9 +- 0.02")


def test_with_a_delta_and_a_budget_it_stops_at_the_first():
    free = rf.simulate(rf.OpenBracket(delta=0.3), MDM, 200, 1, keep=True).observations
    budget = int(np.median(free))
    both = rf.simulate(rf.OpenBracket(delta=0.3, budget=budget), MDM, 200, 1, keep=True)
    assert both.observations.tolist() == np.minimum(free, budget).tolist()


def test_a_curve_is_the_separate_runs_and_earns_ever_less():
    budgets = [36, 200, 1000]
    found = [each[0] for each in rf.curve([rf.OpenBracket()], MDM, budgets, 200, 1)]
    assert [each.to_dict() for each in found] == [
        rf.simulate(rf.OpenBracket(budget=budget), MDM, 200, 1).to_dict() for budget in budgets
    ]
    assert (found[0].earned_delta, found[0].unbounded.value) == (None, 1)
    assert found[2].earned_delta.high < found[1].earned_delta.low


@pytest.mark.parametrize("skew", ["right", "left"])
def test_it_survives_lognormal_output(skew):
    model = rf.Lognormal(rf.configs.means("sc", 100, 0.1), skew=skew)
    assert is_at_most_alpha(1 - rf.simulate(rf.OpenBracket(delta=0.1), model, 500, 1).pgs.value, 500, 0.06)


def test_a_front_whose_steps_are_exactly_delta_ends():
    model = rf.Measures(cost=rf.Normal([10, 5, 0, -5], 278), on_time=rf.Bernoulli([0.7, 0.6, 0.5, 0.4]))
    procedure = rf.ParetoBracket(aims=["min cost +- 5", "max P(on_time) +- 0.1"])
    assert not rf.simulate(procedure, model, 3000, 1, max_observations=30_000).truncated


def test_a_front_is_judged_as_defined():
    x, y = np.random.default_rng(3).normal(0, 0.7, (2, 6))
    model = rf.Measures(x=rf.Lognormal(x, 25), y=rf.Lognormal(y, 25))
    procedure = rf.ParetoBracket(aims=["max x +- 0.5", "max y +- 0.5"], budget=300)
    ahead = np.array([x, y])[:, :, None] - np.array([x, y])[:, None]
    good = []
    for m in range(60):
        kept = sorted(set(range(6)) - {i for _, i in rf.replay(procedure, model, 1, m).eliminations})
        gaps = ahead[:, :, kept]
        good.append(gaps.max(axis=0).min(axis=1).max() < 0.5 and gaps.min(axis=0).max() < 0.5)
    assert 0 < rf.simulate(procedure, model, 60, 1).pgs.value == np.mean(good) < 1


@pytest.mark.parametrize(
    "procedure",
    [
        rf.OpenBracket(budget_each=100),
        rf.OpenBracket(delta=0.5, m=2, constraints="P(wait <= 20) >= 0.8 +- 0.1"),
        rf.ParetoBracket(aims=["min cost +- 5", "max P(on_time) +- 0.1"]),
    ],
)
def test_an_audit_holds(procedure):
    assert rf.audit(procedure, k=4, seed=1, macroreps=2000, search=False).verdict == "holds"


def test_a_study_has_the_earned_delta_and_the_size(tmp_path):
    joined = {name: {"name": "normal", "means": [0, 1, 2]} for name in "xy"}
    study = {
        "macroreps": 100,
        "seed": 1,
        "procedures": [{"name": "open-bracket", "budget": [9, 300]}, {"name": "pareto-bracket", "aims": AIMS}],
        "models": [{"name": "measures", "measures": joined}],
    }
    rows = rf.run_study(study, tmp_path).rows
    assert rf.run_study(study, tmp_path).rows == rows
    assert ["earned_delta" in row for row in rows] == [False, True, False]
    assert rows[2]["subset_size"] == 3
