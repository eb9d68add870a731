"""A researcher's own answers, judges and quantities."""

import numba
import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from tests.engine.test_coverage import assert_covers

MODEL = rf.Normal([0, 0.5, 1], [1, 2, 3])


def in_order(answer, truth):
    return np.all(np.diff(truth.means[answer]) >= 0)


@rf.procedure(judge=in_order)
def ranking(sim, *, each=10):
    sim.sample_all(each)
    sim.record("first mean", sim.means[0])
    if sim.means[0] > 0:
        sim.record("if positive", sim.means[0])
    return np.argsort(sim.means)


def means_of(n, each, model=MODEL):
    return np.array([model.sample(each, 1, m).mean(axis=1) for m in range(n)])


def test_a_judges_share_of_true_is_the_pcs_and_answers_are_kept_whole():
    result, orders = rf.simulate(ranking(), MODEL, 200, 1, keep=True), means_of(200, 10).argsort(axis=1)
    assert np.array_equal(result.answers, orders)
    assert result.pcs.value == np.all(orders == [0, 1, 2], axis=1).mean()
    assert "EOC" not in repr(result)
    for m in range(5):
        runs = [rf.replay(ranking(), MODEL, 1, m, compiled=compiled) for compiled in (True, False)]
        assert [(run.answer.tolist(), run.correct) for run in runs] == [
            (list(orders[m]), list(orders[m]) == [0, 1, 2])
        ] * 2
        assert runs[0].recorded["first mean"] == runs[1].recorded["first mean"]


def test_a_real_selection_returns_the_answer():
    found = rf.select(ranking(), lambda mean, rng: rng.normal(mean), [9, 0, 5], seed=1)
    assert (found.answer.tolist(), found.best) == ([1, 2, 0], None)
    assert "answered 1; 2; 0" in repr(found)


@pytest.mark.parametrize("procedure", [rf.Gupta(n=5), rf.AOAP(budget=40, m=2), rf.KN(delta=1)])
def test_built_in_answers_are_kept_whole(procedure):
    for m, answer in enumerate(rf.simulate(procedure, MODEL, 20, 1, keep=True, chunk_size=7).answers):
        assert set(np.atleast_1d(answer)) == {0, 1, 2} - {i for _, i in rf.replay(procedure, MODEL, 1, m).eliminations}


def test_recorded_quantities_are_estimated_and_paired(tmp_path):
    both, first = rf.compare([ranking(), ranking(each=20)], MODEL, 200, 1), means_of(200, 10)[:, 0]
    assert both[0].recorded["first mean"].value == pytest.approx(first.mean())
    assert both[0].recorded["if positive"].value == pytest.approx(first[first > 0].mean())
    assert f"of the {np.sum(first > 0)} runs that recorded it" in repr(both[0])
    paired, differences = both.difference(1).recorded, means_of(200, 20)[:, 0] - first
    assert paired["first mean"].se == pytest.approx(stats.sem(differences))
    assert np.isnan(paired["if positive"].value)
    assert "first mean" in both.to_latex()
    study = {"macroreps": 200, "seed": 1, "procedures": [ranking()], "models": [MODEL]}
    for _ in range(2):  # the second comes from the store
        assert rf.run_study(study, tmp_path).rows[0]["recorded_first mean"] == pytest.approx(first.mean())
    assert rf.load_results(tmp_path)["recorded_first mean_se"][0] == pytest.approx(stats.sem(first))


def test_the_interval_of_a_recorded_quantity_covers():
    runs = [rf.simulate(ranking(each=1), MODEL, 100, seed, threads=1) for seed in range(400)]
    assert_covers([each.recorded["if positive"] for each in runs], (2 / np.pi) ** 0.5)


def is_on_the_right_side(answer, truth, *, level):
    return answer == (truth.means[0] > level)


@rf.procedure(judge=is_on_the_right_side, anytime=True)
def above(sim, *, budget, level=0.0):
    while sim.spent < budget:
        sim.sample(0)
        sim.recommend(sim.means[0] > level)
        sim.record("chance", rf.special.normal_cdf((sim.means[0] - level) * sim.spent**0.5))


def test_one_system_has_a_curve_of_what_was_recommended():
    model = rf.Normal([0.5])
    found = rf.curve([above(level=0.25)], model, [2, 4, 16], 300, 1)
    for budget, [result] in zip(found.budgets, found, strict=True):
        assert result.pcs.value == np.mean(means_of(300, budget, model) > 0.25)
        assert result.to_dict() == rf.simulate(above(level=0.25, budget=budget), model, 300, 1).to_dict()
    assert found.to_latex("chance").count(r"$\pm$") == 3
    assert rf.plots.curve(found, "chance").get_ylabel() == "chance"
    with pytest.raises(rf.InputError, match="at least 2"):
        rf.simulate(rf.KN(delta=1), model, 1)


@pytest.mark.parametrize("make", [rf.Bernoulli, rf.Exponential, rf.Lognormal, rf.StudentT, rf.AR1])
def test_other_models_have_one_system_too(make):
    assert rf.simulate(above(budget=400, level=-0.5), make([0.5]), 20, 1).pcs.value == 1


@numba.njit
def recommend_two(sim):
    sim.recommend(np.argsort(sim.means)[-2:])


@rf.procedure(returns="top", anytime=True)
def top_two_in_turn(sim, *, budget, m=2):
    while sim.spent < budget:
        sim.sample(sim.spent % sim.k)
        if sim.spent >= sim.k:
            recommend_two(sim)


def test_a_set_gets_its_curve_in_one_run():
    found = rf.curve([top_two_in_turn(), rf.EqualAllocation(m=2)], MODEL, [3, 30, 60], 300, 1)
    assert [own.pcs for own, _ in found] == [ours.pcs for _, ours in found]
    with pytest.raises(rf.InputError, match=r"no sim\.recommend by a budget of 2"):
        rf.curve([top_two_in_turn()], MODEL, [2, 30], 3, 1)


def sees_it_all(answer, truth):
    is_as_said = np.all(truth.slack[:, 0] == 1 - truth.measures[:, 1]) and truth.variances[0] == 4
    return is_as_said and np.all(truth.means == -truth.measures[:, 0]) and np.all(answer == (truth.slack[:, 0] > 0))


@rf.procedure(judge=sees_it_all)
def feasible(sim):
    sim.sample_all(1)
    return sim.slack_means[:, 0] > 0


def test_the_truth_has_every_measure_of_each_random_instance():
    parts = {"x": rf.RandomInstances(3, variances=4), "y": rf.RandomInstances(3, variances=0), "z": MODEL}
    result = rf.simulate(feasible(constraints="y <= 1 +- 1"), rf.Measures(**parts, minimize=True), 50, 1, keep=True)
    assert (result.pcs.value, result.answers[0].dtype) == (1, bool)


def test_what_is_refused():
    @rf.procedure(judge=lambda answer, truth: truth.means)
    def halfway(sim):
        return 1

    @rf.procedure
    def endless(sim):
        sim.record("x", np.inf)
        return 0

    for procedure, words in [(halfway, "True or False"), (endless, "recorded inf")]:
        with pytest.raises(rf.InputError, match=words):
            rf.simulate(procedure(), MODEL, 1)
    with pytest.raises(rf.InputError, match="any of the procedure's parameters"):
        rf.procedure(judge=is_on_the_right_side)(lambda sim: 0)


def test_the_special_functions_agree_with_scipy():
    x = np.r_[np.linspace(-37, 9, 200), 0, 1e-9, np.inf, -np.inf]
    p = np.r_[np.geomspace(1e-30, 0.5, 100), np.linspace(0.4, 1 - 1e-9, 100), 0.5 + 1e-12]
    close = {"rtol": 1e-9, "atol": 1e-300}
    np.testing.assert_allclose(rf.special.normal_pdf(x), stats.norm.pdf(x), **close)
    np.testing.assert_allclose(rf.special.normal_cdf(x), stats.norm.cdf(x), **close)
    for tails in (p, 1e-300, [0, 1, 2, np.nan]):
        np.testing.assert_allclose(rf.special.normal_ppf(np.array(tails)), stats.norm.ppf(tails), 1e-9, 1e-12)
    for df in (0.5, 1.0, 2.5, 19.0, 300.0, 9999.0, 1.1e4, 1e9):
        np.testing.assert_allclose(rf.special.t_cdf(x, df), stats.t.cdf(x, df), **close)
        np.testing.assert_allclose(stats.t.cdf(rf.special.t_ppf(p, df), df), p, **close)
    assert np.isnan([rf.special.t_cdf(1.0, 0.0), rf.special.t_ppf(1.5, 3.0)]).all()


def draw(rng, i, params):
    if i == 0:
        return rng.student_t(3.5)
    return rng.beta(2.0, 5.0) if i == 1 else rng.beta(0.2, 0.6)


def test_student_t_and_beta_have_their_laws():
    laws = stats.t(3.5), stats.beta(2, 5), stats.beta(0.2, 0.6)
    model = rf.CustomModel(draw, [law.mean() for law in laws], [law.var() for law in laws])
    for sample, law in zip(model.sample(20_000, 1), laws, strict=True):
        assert stats.kstest(sample, law.cdf).pvalue > 1e-3
