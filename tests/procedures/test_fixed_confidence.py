"""Sampling rules that are stopped by the evidence."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf
from rands_fast.procedures.fixed_confidence.glr import THRESHOLDS, constant_of
from tests.cli.test_cli import as_json
from tests.suite import assert_agrees_with_twin

NORMAL = rf.Normal([0, 1.5, 0.3, -1], [1, 0.5, 2, 1])
BINARY = rf.Bernoulli([0.3, 0.8, 0.1, 0.3])
RULES = [
    *(rf.EBTC(), rf.EBTC(penalty=False), rf.Tracking(), rf.EqualAllocation()),
    *(cls(n0=3) for cls in (rf.AOAP, rf.BOLD, rf.GCEI, rf.TopTwo, rf.KnowledgeGradient)),
]


def falling(t, n_leader, n_rival, k, alpha):
    return math.log(k / alpha) + 40 / t + 1 / n_rival


@rf.procedure(anytime=True)
def in_turn(sim, *, budget):
    while sim.spent < budget:
        sim.sample(sim.spent % sim.k)
    return sim.best()


@pytest.mark.parametrize("rule", RULES, ids=repr)
def test_each_rule_stops_where_its_twin_does(rule):
    assert_agrees_with_twin(rf.GLR(sampler=rule), NORMAL, 4, cap=600)


@pytest.mark.parametrize(
    "settings",
    [
        *({"threshold": each} for each in (*THRESHOLDS, falling)),
        {"delta": 0.2},
        {"known_variances": False, "n0": 4},
    ],
)
@pytest.mark.parametrize("model", [NORMAL, BINARY, rf.Bernoulli([0.7, 0.2, 1], minimize=True)], ids=repr)
def test_each_stop_agrees_with_its_twin(settings, model):
    assert_agrees_with_twin(rf.GLR(**settings), model, 3, cap=600)


@pytest.mark.parametrize(
    "procedure",
    [
        rf.LUCB(m=2, delta=0.4),
        rf.LUCB(threshold="heuristic"),
        rf.LUCB(known_variances=False, n0=3),
        rf.Tracking(budget=80),
        rf.Tracking(budget=80, delta=0.1, known_variances=False, n0=3),
        rf.AOAP(budget=90, n0=3, m=2),
        rf.AOAP(budget=90, n0=3, m=3, known_variances=True),
    ],
    ids=repr,
)
@pytest.mark.parametrize("model", [NORMAL, BINARY], ids=repr)
def test_the_others_agree_with_their_twins(procedure, model):
    assert_agrees_with_twin(procedure, model, 3, cap=300)


@pytest.mark.parametrize("cls", [rf.OCBA, rf.OCBAm, rf.KnowledgeGradient, rf.AOAP, rf.TopTwo])
def test_known_variances(cls):
    assert_agrees_with_twin(cls(budget=90, n0=3, known_variances=True), NORMAL, 6)
    assert rf.simulate(cls(budget=90, known_variances=2), NORMAL, 1).broken_assumptions == ("known variances",)


def test_equal_allocation_keeps_the_largest_m():
    for m in range(10):
        run = rf.replay(rf.EqualAllocation(budget=8, m=2), NORMAL, 1, m)
        assert {i for _, i in run.eliminations} == set(NORMAL.sample(2, 1, m).sum(axis=1).argsort()[:2])


@given(st.integers(2, 19), st.integers(0, 999))
@settings(max_examples=8)
def test_tracking_solves_for_any_means_and_variances(k, seed):
    rng = np.random.default_rng(seed)
    model = rf.Normal(rng.normal(size=k) * 10 ** rng.uniform(-2, 2), 10 ** rng.uniform(-3, 3, k))
    assert_agrees_with_twin(rf.Tracking(budget=100), model, 1, seed)


def test_a_users_rule_is_stopped_like_ours():
    for more in ({}, {"known_variances": False}):
        own, ours = (rf.GLR(sampler=rule, **more) for rule in (in_turn(), rf.EqualAllocation()))
        both = rf.compare([own, ours], NORMAL, 200, 1, keep=True)
        assert both[0].observations.tolist() == both[1].observations.tolist()
        assert both[0].selected.tolist() == both[1].selected.tolist()
    found = [rf.select(p, lambda mean, rng: rng.normal(mean), [0, 1], seed=1) for p in (own, ours)]
    assert (found[0].best, found[0].counts.tolist()) == (1, found[1].counts.tolist())
    assert pickle.loads(pickle.dumps(own)).to_dict() == own.to_dict()


def test_a_selector_is_saved_with_its_rule(tmp_path):
    procedure = rf.GLR(sampler=rf.EBTC(penalty=False), output="bernoulli", delta=0.1)
    rf.Selector(procedure, 3, seed=1).save(tmp_path / "s.json")
    assert rf.Selector.load(tmp_path / "s.json").procedure == procedure


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: rf.GLR(sampler=rf.KN(delta=1)), "stepwise rule"),
        (lambda: rf.GLR(sampler=rf.EBTC(budget=100)), "takes no budget"),
        (lambda: rf.GLR(sampler=rf.AOAP(m=2)), "LUCB takes an m"),
        (lambda: rf.GLR(delta=-1), "delta"),
        (lambda: rf.simulate(rf.GLR(known_variances=False, n0=1), NORMAL, 1), "at least 2"),
        (lambda: rf.simulate(rf.GLR(output="bernoulli"), NORMAL, 1), "0/1 output"),
        (lambda: rf.simulate(rf.GLR(threshold=lambda t, a, b, k, alpha: math.nan), NORMAL, 1), "gave NaN"),
        (lambda: rf.select(rf.GLR(), lambda i, rng: rng.normal(i), 2), "give them as known_variances"),
    ],
)
def test_what_is_refused(make, words):
    with pytest.raises(rf.InputError, match=words):
        make()


@pytest.mark.parametrize(
    ("settings", "on_normal", "on_binary"),
    [
        ({}, "proven", "proven"),
        ({"delta": 0.1}, "proven", "proven"),
        ({"threshold": "kaufmann-koolen"}, "proven", "empirical"),
        ({"threshold": "garivier-kaufmann"}, "empirical", "proven"),
        ({"threshold": "heuristic"}, "empirical", "empirical"),
        ({"threshold": falling}, "empirical", "empirical"),
        ({"known_variances": False}, "empirical", "proven"),
    ],
)
def test_each_guarantee_says_whether_it_is_proven(settings, on_normal, on_binary):
    results = [rf.simulate(rf.GLR(**settings), model, 2, 1) for model in (NORMAL, BINARY)]
    assert [(each.guarantee, each.broken_assumptions) for each in results] == [(on_normal, ()), (on_binary, ())]


def test_the_published_constants():
    assert constant_of("kaufmann-koolen", 25, 0.05) + 4 * math.log(4 + math.log(500)) == pytest.approx(18.776, abs=1e-3)
    means = [0.3, 0.21, 0.2, 0.19, 0.18]
    assert rf.planning.characteristic_time(means, output="bernoulli") == pytest.approx(326.64, abs=0.005)
    shares = rf.planning.optimal_shares(means, output="bernoulli")
    assert shares == pytest.approx([0.336, 0.251, 0.177, 0.132, 0.104], abs=5e-4)
    assert rf.planning.characteristic_time([0.5] + [0] * 9, 3) == pytest.approx(2 * 3 * (1 + 3) ** 2 / 0.25)
    assert rf.planning.characteristic_time([1, 0], output="bernoulli") == pytest.approx(1 / math.log(2))


def test_rep_is_shown_over_the_lower_bound_where_that_applies():
    result = rf.simulate(rf.GLR(), rf.Normal([1, 0]), 100, 1)
    assert result.lower_bound == pytest.approx(8 * 0.9 * math.log(19))
    assert result.rep_over_bound.value == pytest.approx(result.rep.value / result.lower_bound)
    assert "times the lower bound" in repr(result)
    for procedure, model in [(rf.GLR(delta=0.1), NORMAL), (rf.KN(delta=1), NORMAL), (rf.GLR(), rf.Exponential([1, 0]))]:
        assert rf.simulate(procedure, model, 2, 1).lower_bound is None


def test_a_tie_reaches_the_cap():
    assert rf.simulate(rf.GLR(), rf.Normal([0, 0]), 5, 1).truncated >= 4


def test_d_tracking_is_within_eight_percent_of_the_printed_table():
    for case in as_json("reproduce garivier-kaufmann --macroreps 600 --seed 1")["cases"]:
        rep, printed = case["results"][0]["rep"], case["printed"]["D-tracking"]
        assert abs(rep["value"] - printed) < 0.08 * printed + 2 * rep["se"]


def test_the_command_line():
    printed = as_json("run glr --sampler ebtc --known-variances --means 1,0 --macroreps 50 --seed 1")
    assert printed == rf.simulate(rf.GLR(), rf.Normal([1, 0]), 50, 1).to_dict()


def test_an_audit_without_a_delta_tries_shrinking_gaps():
    hasty = rf.GLR(sampler="equal-allocation", threshold=lambda t, a, b, k, alpha: 1.0)
    assert rf.audit(hasty, k=3, seed=1, search=False).verdict == "fails"
    report = rf.audit(rf.GLR(), k=2, seed=1, search=False)
    assert (report.verdict, "a lead of 0.25" in repr(report)) == ("holds", True)


@rf.procedure
def stuck_if_wrong(sim, *, alpha=0.05):
    """It knows that system 0 is the best of the battery's."""
    sim.sample_all(1)
    while sim.best() != 0:
        sim.sample(1)
    return 0


def test_an_audit_counts_a_run_at_the_cap_apart_from_a_wrong_one():
    report = rf.audit(stuck_if_wrong(), k=2, seed=1, search=False, macroreps=300)
    assert min(cell.result.pcs.high for cell in report.cells) < 0.9
    assert (report.verdict, "at the cap" in repr(report)) == ("holds", True)
