"""The bounds that make large k fast never change a decision."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf
from rands_fast.constants import ellipse
from rands_fast.procedures.sequential import ellipse as ellipse_plan
from rands_fast.procedures.sequential import ellipse_bounds
from tests.suite import assert_agrees_with_twin
from tests.twins.sequential.ellipse import equation_3

RULES = st.sampled_from(["oracle", "max", "middle", "min"])


@st.composite
def models(draw, most, equal=False):
    """Variances over six orders of magnitude; and duplicates, ties, constants, common noise and large means."""
    k, rng = draw(st.integers(3, most)), np.random.default_rng(draw(st.integers(0, 2**32)))
    kind = draw(st.sampled_from(["spread", "repeated", "discrete", "correlated"]))
    means = rng.normal(draw(st.sampled_from([0, 0, -30, 1e6])), draw(st.sampled_from([0.1, 1, 5])), k)
    variances = np.ones(k) if equal else 4 * 10 ** -rng.uniform(0, draw(st.sampled_from([0.3, 2, 6])), k)
    if kind == "discrete":
        table = rng.integers(0, 3, (16, k))[:, rng.integers(0, k, k)] * (equal | (rng.random(k) < 0.8))
        return rf.Empirical(table, crn=draw(st.booleans()))
    if kind == "repeated":
        means, variances = rng.choice(means[:3], k), rng.choice(variances[:3], k)
    return rf.Normal(means, variances, correlation=0.9 if kind == "correlated" else 0)


@given(models(14), RULES)
@settings(max_examples=60)
def test_ellipse(model, rule):
    assert_agrees_with_twin(rf.Ellipse(delta=1.0, rule=rule), model, 3, cap=300 * model.k)


@pytest.mark.parametrize("k", [ellipse_bounds.FEW, ellipse_bounds.FEW + 1])
@pytest.mark.parametrize(("means", "variances"), [("sc", "inc"), ("mdm", "inc"), ("mdm", "dec")])
def test_ellipse_where_one_kernel_gives_way_to_the_next(k, means, variances):
    model = rf.Normal(rf.configs.means(means, k, 1.0), rf.configs.variances(variances, k, 0.1))
    assert_agrees_with_twin(rf.Ellipse(delta=1.0, rule="oracle"), model, 3)


@pytest.mark.parametrize("k", [14, ellipse_bounds.FEW + 2])
def test_ellipse_once_its_early_passes_have_shortened(k):
    model = rf.Normal(rf.configs.means("mdm", k, 0.3), rf.configs.variances("dec", k, 0.3))
    assert_agrees_with_twin(rf.Ellipse(delta=0.3), model, 20)


@given(models(45, equal=True))
@settings(max_examples=30)
def test_ellipse_with_equal_variances(model):
    assert_agrees_with_twin(rf.Ellipse(delta=0.5, variances=1.0, rule="oracle"), model, 2, cap=150 * model.k)


@given(models(16), RULES, st.sampled_from([2, 3, 5, 32]))
@settings(max_examples=90)
def test_ellipse_by_groups(model, rule, groups):
    """Few systems are sent through the kernel for many, where the twin can keep up."""
    ellipse_plan._tables.cache_clear()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ellipse_plan, "FEW", 0)
        patch.setattr(ellipse_bounds, "_group_limit", lambda k: groups)
        assert_agrees_with_twin(rf.Ellipse(delta=1.0, rule=rule), model, 3, cap=300 * model.k)


@pytest.mark.parametrize(("means", "variances"), [("sc", "inc"), ("mdm", "dec")])
def test_ellipse_with_more_variances_than_groups(means, variances):
    model = rf.Normal(rf.configs.means(means, 40, 1.0), rf.configs.variances(variances, 40, 0.1))
    assert_agrees_with_twin(rf.Ellipse(delta=1.0, rule="oracle"), model, 3)


@given(models(150), st.sampled_from([rf.WangKim, rf.Paulson, rf.KNKnown]))
@settings(max_examples=60)
def test_known_variance_pairs(model, cls):
    assert_agrees_with_twin(cls(delta=0.5), model, 2, cap=300 * model.k)


@given(models(200), st.sampled_from([3, 10, 20]), st.sampled_from([rf.KN, rf.Kim]))
@settings(max_examples=50)
def test_estimated_pairs(model, n0, cls):
    """At α = 0.05 and n0 = 3, h² is a whole number, and rounding would decide sums that land on the boundary."""
    assert_agrees_with_twin(cls(delta=0.5, n0=n0, alpha=0.047), model, 2, cap=200 * model.k)


@pytest.mark.parametrize(("means", "variances"), [("sc", "equal"), ("sc", "inc"), ("mdm", "dec")])
def test_kn_where_the_table_is_remade_for_the_survivors(means, variances):
    model = rf.Normal(rf.configs.means(means, 300, 0.3), rf.configs.variances(variances, 300, 0.01))
    assert_agrees_with_twin(rf.KN(delta=0.3), model, 2)


@given(models(70), st.sampled_from([(10, 2), (24, 1), (300, 1)]))
@settings(max_examples=20)
def test_pairs_estimated_again_and_again(model, first_stage):
    procedure = rf.KNPlusPlus(delta=0.3, n0=first_stage[0], batch_size=first_stage[1])
    assert_agrees_with_twin(procedure, model, 1, cap=400 * model.k)


def test_kn_with_a_mean_far_beyond_the_range_of_the_table():
    model = rf.Normal(np.r_[-1e25, 3e-20, np.zeros(70)], np.r_[0, np.full(71, 1e-38)])
    assert_agrees_with_twin(rf.KN(delta=3e-20), model, 2)


@given(models(120, equal=True))
@settings(max_examples=25)
def test_biz(model):
    assert_agrees_with_twin(rf.BIZ(delta=0.5, variances=1.0), model, 2, cap=150 * model.k)


@given(models(300), st.sampled_from([rf.BIZUnknown(delta=1.0, n0=5), rf.BIZ(delta=1.0)]))
@settings(max_examples=25)
def test_biz_touching_only_the_sampled(model, procedure):
    assert_agrees_with_twin(procedure, model, 1, cap=40 * model.k)


@given(models(120), st.sampled_from([3, 10, 20]))
@settings(max_examples=25)
def test_minimum_switching_from_sketches(model, n0):
    assert_agrees_with_twin(rf.MinimumSwitching(delta=1.0, n0=n0, alpha=0.047), model, 1, cap=100 * model.k)


@pytest.mark.parametrize("cls", [rf.OCBA, rf.ChickInoue])
def test_remainders_among_many(cls):
    assert_agrees_with_twin(cls(budget=4000, n0=5), rf.Normal(np.linspace(0, 1, 300), np.linspace(1, 2, 300)), 2)


@given(models(60), st.sampled_from([rf.NSGS, rf.GroupScreening, rf.CleanUp]))
@settings(max_examples=30)
def test_screening_by_the_front(model, cls):
    assert_agrees_with_twin(cls(delta=0.5, n0=10), model, 2)


@pytest.mark.parametrize(
    ("k", "alpha"), [(3, 0.05), (3, 0.2), (3, 0.33), (25, 0.05), (1000, 0.01), (10**6, 1e-4), (10**6, 1e-12)]
)
def test_interpolated_eta_is_within_1e_9(k, alpha):
    triplets = 10 ** np.random.default_rng(k).uniform(-6, 6, (400, 3))
    triplets = np.vstack([triplets, triplets**0.1, [[0, 1, 2], [1, 0, 2], [1, 1, 1]]])
    gammas = np.array(ellipse.angles(*triplets.T))
    rooted = gammas.sum(axis=0) > 1.001 * ellipse.shortest_arc(k, alpha)
    exact = [equation_3(*triplet, k, alpha) for triplet in triplets[rooted]]
    np.testing.assert_allclose(ellipse.series(k, alpha)(*gammas[:, rooted]), exact, rtol=1e-9)


@pytest.mark.parametrize(
    "procedure", [rf.BOLD(budget=1600, n0=3), rf.AOAP(budget=1400, n0=3), rf.EBTC(budget=800, delta=0.2)], ids=repr
)
@pytest.mark.parametrize("is_tied", [False, True])
def test_a_leader_that_is_kept_in_a_tournament(procedure, is_tied):
    tied = rf.Empirical(np.random.default_rng(1).integers(0, 3, (9, 400)))
    assert_agrees_with_twin(procedure, tied if is_tied else rf.Normal(np.zeros(400), np.geomspace(0.1, 10, 400)), 1)


_RNG = np.random.default_rng(2)
SEATED_MODELS = {
    "slippage": rf.Normal(rf.configs.means("sc", 603, 0.3)),
    "unequal": rf.Normal(_RNG.normal(0, 0.2, 450), np.geomspace(0.01, 30, 450)),
    "some never vary": rf.Normal(_RNG.integers(0, 3, 400) / 2, _RNG.integers(0, 3, 400)),
    "far from 0": rf.Normal(1e9 + _RNG.normal(0, 1e-3, 500), 1e-6),
    "0 or 1": rf.Bernoulli(_RNG.uniform(0.2, 0.7, 400)),
}


@pytest.mark.parametrize("name", SEATED_MODELS)
@pytest.mark.parametrize(
    "procedure",
    [
        rf.AOAP(budget_each=20, n0=3),
        rf.AOAP(budget_each=8, n0=2, known_variances=True),
        rf.BOLD(budget_each=20, n0=2),
        rf.EBTC(budget_each=10, delta=0.2),
    ],
    ids=repr,
)
def test_scoring_only_the_near_rivals_changes_no_decision(procedure, name, monkeypatch):
    from rands_kernels.frames import near

    model = SEATED_MODELS[name]
    assert model.k >= near.MANY
    seated = rf.simulate(procedure, model, 4, 1).to_dict()
    monkeypatch.setattr(near, "MANY", model.k + 1)
    assert rf.simulate(procedure, model, 4, 1).to_dict() == seated
