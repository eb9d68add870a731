"""Selection under constraints, in simulations."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rands_fast as rf
from rands_fast.auditing import battery
from rands_fast.procedures.large_k.bracket import lines_by_measure
from rands_fast.support.constraints import parse
from tests.suite import CONSTRAINED, DELTA, LIMITS, assert_agrees_with_twin, command, each
from tests.twins.constrained.feasibility import feasible_set
from tests.twins.data import Data

PAPER = 20**-0.5
ONE = [f"y <= 0 +- {PAPER}"]


def model_of(k, seed, variances=1.0, **options):
    x, y, z = np.random.default_rng(seed).normal([[0], [-0.3], [1.5]], 0.6, (3, k))
    return rf.Measures(x=rf.Normal(x, variances), y=rf.Normal(y, variances), z=rf.Normal(z, 2 * variances), **options)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("wait <= 10 +- 0.5", ("wait", -1, 10, 0.5)),
        (" on time>=.9±1e-2 ", ("on time", 1, 0.9, 0.01)),
        ("a.b ≤ -3 +/- 2", ("a.b", -1, -3, 2)),
    ],
)
def test_a_constraint_is_text(text, meant):
    [constraint] = parse(text)
    assert dataclasses.astuple(constraint) == meant
    assert parse(str(constraint)) == (constraint,)


@pytest.mark.parametrize(
    "text",
    [
        "wait < 10 +- 1",
        "wait <= 1,000 +- 1",
        "wait <= 10",
        "wait <= 10 +- 0",
        "0 <= wait <= 9 +- 1",
        "<= 1 +- 1",
        3,
        "wait <= 10% +- 1",
        "wait <= 1e999 +- 1",
        "wait <= 10 +- -1",
        "wait =<= 1 +- 1",
        [],
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(rf.InputError, match=r"constraint|limit|tolerance"):
        rf.simulate(rf.Feasibility(constraints=text), rf.Measures(wait=rf.Normal([1, 2])), 1)


@each(CONSTRAINED)
@given(st.integers(2, 19), st.integers(0, 999), st.sampled_from([0, -0.4, 0.8]), st.booleans())
@settings(max_examples=12)
def test_agrees_with_its_twin(procedure, k, seed, correlation, minimize):
    assert_agrees_with_twin(procedure, model_of(k, seed, correlation=correlation, minimize=minimize), 2, seed)


@each(CONSTRAINED)
def test_agrees_with_its_twin_when_truncated_without_variance_and_on_ties(procedure):
    assert_agrees_with_twin(procedure, model_of(6, 1), 10, cap=90)
    assert_agrees_with_twin(procedure, model_of(6, 2, 0.0), 2)
    tied = rf.Measures(x=rf.Normal([1, 1, 2, 1], 0), y=rf.Normal([-1, -1, 1, -1]), z=rf.Normal([2.0] * 4, 0))
    assert_agrees_with_twin(procedure, tied, 10)


@each(CONSTRAINED)
def test_threads_and_chunks_change_nothing(procedure):
    model = model_of(6, 3)
    runs = [rf.simulate(procedure, model, 600, 3, threads=t, chunk_size=c).to_dict() for t, c in [(1, None), (3, 37)]]
    assert runs[0] == runs[1]


def test_the_feasible_set_is_its_twins():
    procedure, model = CONSTRAINED[0], model_of(9, 4)
    for m in range(10):
        out = {i for _, i in rf.replay(procedure, model, 1, m).eliminations}
        assert out == set(range(9)) - set(feasible_set(procedure, Data(model, 2000, 1, m))[0])


@each([p for p in CONSTRAINED if getattr(p, "batch_size", 1) == 1])
@pytest.mark.parametrize("k", [2, 5, 25])
def test_the_promise_holds_where_it_is_hardest(procedure, k):
    for words, model in battery.cases(procedure, k, ()):
        result = rf.simulate(procedure, model, 1500, k)
        assert getattr(result, procedure.facts.promise.measure).value > 0.95 - 4 * math.sqrt(0.95 * 0.05 / 1500), words


@pytest.mark.parametrize("is_known", [False, True])
def test_brackets_lines_spend_alpha_as_the_proof_says(is_known):
    k, procedure = 30, CONSTRAINED[2]
    slope, a, m = lines_by_measure(procedure, k, is_known)[int(is_known) :].transpose(1, 0, 2)
    chance = (1 + 4 * slope * a / (m - 1)) ** (-(m - 1) / 2)
    assert chance[:, :4].sum() + k * chance[:, 4:].sum(axis=1).max() == pytest.approx(0.05)
    assert np.all(slope[:, :4].min(axis=1) + slope[:, 4:].min(axis=1) < [DELTA, 0.8, 1.2][int(is_known) :])


@pytest.mark.parametrize("y", [[-1, -1, 1, 0.1], [1, 0.1, 1, 1], [1, 1, 1, 1]])
def test_answers_are_judged_as_defined(y):
    x, y = np.array([0, 0.7, 2, 0.5]), np.array(y)
    hasty = rf.AKPlus(delta=0.3, alpha=0.7, n0=2, constraints="y <= 0 +- 1")
    result = rf.simulate(hasty, rf.Measures(x=rf.Normal(x, 9), y=rf.Normal(y, 9)), 2000, 1, keep=True)
    best, none = x[y <= -1].max(initial=-np.inf), result.selected == -1
    bad = ~none & (y[result.selected] >= 1)
    for estimate, margin in ((result.pcs, 1e-9), (result.pgs, 0.3)):
        assert estimate.value == np.mean(np.where(none, best == -np.inf, ~bad & (x[result.selected] > best - margin)))
    assert (result.unacceptable.value, result.none_feasible.value) == (bad.mean(), none.mean())
    assert min(bad.mean(), none.mean()) > 0


def test_random_instances_are_judged_by_their_own_means():
    parts = {name: rf.RandomInstances(8, "norm(0, 0.7)") for name in "xy"}
    result = rf.simulate(rf.Bracket(delta=PAPER, constraints=ONE), rf.Measures(**parts, correlation=0.3), 2000, 1)
    assert result.pgs.value > result.pcs.value > 0.95 > result.none_feasible.value > 0


@pytest.mark.parametrize(
    ("model", "k", "most"), [(rf.Difficult, 101, 0.55), (rf.Monotone, 25, 1), (rf.Monotone, 101, 1)]
)
def test_bracket_needs_fewer_observations_than_ak_plus(model, k, most):
    procedures = [cls(delta=PAPER, constraints=ONE) for cls in (rf.AKPlus, rf.Bracket)]
    standard, ours = both = rf.compare(procedures, model(k, PAPER), 500, 1)
    assert "Unacceptable" in repr(both)
    assert ours.rep.value + 2 * ours.rep.se < most * standard.rep.value


def test_a_constraint_may_be_on_the_objective():
    model = rf.Measures(cost=rf.Normal([1, 2, 3, 4], minimize=True))
    assert rf.replay(rf.Bracket(delta=0.5, constraints="cost >= 2.5 +- 0.4"), model, 1).selected == 2


@pytest.mark.parametrize(("model", "words"), [(rf.Normal([0, 1]), "one measure"), (rf.Inventory(), "'cost', 'short'")])
def test_a_measure_that_the_model_lacks(model, words):
    with pytest.raises(rf.InputError, match=words):
        rf.simulate(CONSTRAINED[2], model, 1)


@rf.procedure(constants={"z": lambda k, n_constraints, alpha: stats.norm.isf(alpha / (k * (n_constraints + 1)))})
def one_stage(sim, *, delta, alpha=0.05, z):
    sim.sample_all(int(12 * z * z / min(delta, sim.tolerances.min()) ** 2) + 1)
    best = None
    for i in range(sim.k):
        if sim.slack_means[i].min() > 0 and (best is None or sim.means[i] > sim.means[best + 0]):
            best = i
    return best


@rf.procedure(returns="feasible")
def by_the_second(sim):
    sim.sample_all(2)
    return np.flatnonzero(sim.slack[:, 0] + sim.slack_variances[:, 1] > 1)


def test_your_own_procedure_sees_the_slack():
    model, procedure = model_of(4, 5), by_the_second(constraints=LIMITS)
    for m in range(20):
        y, z = (model.sample(2, 1, m, measure=name) for name in "yz")
        out = np.flatnonzero(-y[:, 1] + z.var(axis=1, ddof=1) <= 1).tolist()
        for compiled in (True, False):
            assert sorted(i for _, i in rf.replay(procedure, model, 1, m, compiled=compiled).eliminations) == out
    with pytest.raises(rf.InputError, match="needs constraints"):
        rf.simulate(by_the_second(), model, 1)


def test_audits_take_constraints():
    report = rf.audit(one_stage(delta=0.5, constraints=LIMITS), k=3, seed=1, macroreps=4000, search=False)
    assert report.verdict == "holds"
    assert report.cells[-1].result.none_feasible.value > 0.95
    assert rf.audit(CONSTRAINED[2], k=3, n0=10, seed=1, macroreps=2000).cells[-1].verdict != "fails"


def test_studies_and_the_command_line(tmp_path):
    joined = {"x": {"name": "normal", "k": 4, "delta": 0.5}, "y": {"name": "exponential", "means": [-1, 1, -1, -1]}}
    study = {
        "macroreps": 200,
        "seed": 1,
        "procedures": [{"name": ["ak-plus", "bracket"], "delta": 0.5, "constraints": ["y <= 0 +- 0.5"]}],
        "models": [{"name": "difficult", "k": [3, 5]}, {"name": "measures", "measures": joined}],
    }
    rows = rf.run_study(study, tmp_path).rows
    assert rf.run_study(study, tmp_path).rows == rows
    alone = rf.simulate(rf.AKPlus(delta=0.5, constraints="y <= 0 +- 0.5"), rf.Difficult(3, 0.5), 200, 1)
    assert (len(rows), rows[0]["unacceptable"], rows[0]["pcs"]) == (6, alone.unacceptable.value, alone.pcs.value)
    line = ["--model", "difficult", "--k", 3, "--delta", 0.5, "--constraint", "y<=0±0.5", "--macroreps", 200]
    assert command("run", "ak-plus", *line, "--seed", 1).stdout.strip() == repr(alone)
