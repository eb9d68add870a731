"""`sharp=True`, as users meet it."""

import json
import pickle
import threading

import numpy as np
import pytest
from click.testing import CliRunner

import rands_fast as rf
from rands_fast.cli.main import cli
from rands_fast.engine.job import Job
from rands_fast.engine.workspace import Workspace
from tests.engine.test_sharp import P, normal, values
from tests.suite import DELTA


@pytest.mark.parametrize("model", [normal(6), normal(6, variances="inc"), normal(6, sampling="bridge")], ids=repr)
def test_nothing_else_changes_and_threads_do_not_matter(model):
    procedures = [P, rf.Paulson(delta=DELTA)]
    plain = rf.compare(procedures, model, 600, 1, keep=True)
    sharp = rf.compare(procedures, model, 600, 1, keep=True, sharp=True, threads=1)
    assert sharp.to_dict() == rf.compare(procedures, model, 600, 1, sharp=True, threads=3, chunk_size=7).to_dict()
    assert sharp[0].gain > 20
    for before, after in zip(plain, sharp, strict=True):
        assert (before.counted_pcs, before.gain, before.estimator) == (before.pcs, 1.0, "counting")
        assert after.counted_pcs == before.pcs
        assert np.array_equal(after.selected, before.selected)
        assert {key for key, value in before.to_dict().items() if after.to_dict()[key] != value} <= {"pcs", "notes"}


@pytest.mark.parametrize(
    ("procedure", "model", "why"),
    [
        (rf.Gupta(n=10), normal(3), "another goal"),
        (rf.Kim(delta=DELTA, standard=1), normal(3), "another goal"),
        (rf.GroupScreening(delta=DELTA), normal(3), "go by the systems' places"),
        (P, rf.Bernoulli([0.7, 0.3]), "not Normal"),
        (P, normal(3, correlation=0.5), "not independent"),
        (P, rf.Normal([1, 0], [1, 0]), "no variance"),
        (P, rf.Normal([1, 1, 0]), "several systems are best"),
        (rf.KN(delta=DELTA), normal(3, "mdm"), "does not know the variances"),
        (rf.GlynnJuneja(budget=100), normal(3), "told the true means"),
        (rf.AOAP(budget=100, prior_means=[0.2, 0, 0], prior_variances=1), normal(3), "its prior_means is not the same"),
    ],
)
def test_it_counts_elsewhere_and_says_why(procedure, model, why):
    result = rf.simulate(procedure, model, 20, 1, sharp=True)
    assert (result.estimator, result.pcs, result.gain) == ("counting", result.counted_pcs, 1.0)
    assert why in str(result)


def test_given_variances_that_differ_make_places_matter():
    assert Job(rf.WangKim(delta=DELTA, variances=[1, 2, 3]), normal(3), sharp=True).estimator.name == "tilted"


def test_a_prior_that_favours_a_place_is_not_averaged_over_places():
    procedure = rf.KnowledgeGradient(budget=60, known_variances=True, prior_means=[0.3, 0, 0], prior_variances=0.2)
    sharp, correct = values(procedure, normal(3), 4000)
    differences = sharp - (1 - correct)
    assert abs(differences.mean()) < 3.5 * differences.std() / np.sqrt(4000)


def test_a_difference_that_was_never_seen_is_not_known_to_be_none():
    both = rf.compare([P, rf.WangKim(delta=DELTA, alpha=0.0500001)], normal(3), 100, 1, sharp=True)
    assert both[0].pics == both[1].pics
    assert both[0].estimator == "shared"
    assert both.difference(1).pcs.low < 0 < both.difference(1).pcs.high


@pytest.mark.parametrize("variances", [1, [1, 1, 1, 1, 1.2]])
def test_rare_truncated_runs_lead_back_to_counting(variances):
    """At twice the mean REP they make most of the error, which is several times α."""
    procedure = rf.WangKim(delta=0.5, alpha=1e-6)
    model = rf.Normal([0.5, 0, 0, 0, 0], variances)
    free = rf.simulate(procedure, model, 200, 1, sharp=True)
    near, far = (rf.simulate(procedure, model, 200, 1, max_observations=cap, sharp=True) for cap in (700, 7000))
    assert near.estimator == "counting"
    assert "rare truncated runs" in str(near)
    assert (far.pics, far.estimator != "counting") == (free.pics, True)


def test_a_small_error_is_printed_as_one():
    procedures = [rf.WangKim(delta=delta, alpha=1e-8) for delta in (DELTA, 0.2)]
    both = rf.compare(procedures, normal(5), 100, 1, sharp=True)
    assert 1e-22 < both[1].pics.low < both[1].pics.high < 1e-21
    assert f"1 − PCS = {both[1].pics}" in str(both[1])
    assert "e-22" in str(pickle.loads(pickle.dumps(both[1].pcs)))
    assert both.difference(1).pcs.value == pytest.approx(both[0].pics.value)
    for text in (str(both), str(both[0]), both.to_latex(), str(both[0].pcs), repr(both[0].pcs)):
        assert "e-09" in text
        assert "1.0000" not in text


def test_precision_goes_by_the_sharp_interval():
    result = rf.simulate(P, normal(5), seed=1, precision=1e-4, sharp=True)
    assert result.pcs.high - result.pcs.low <= 2e-4
    assert result.macroreps < 30_000


def test_truncated_runs_count_as_they_end():
    for model in (normal(4), normal(4, variances="inc")):
        result = rf.simulate(P, model, 20_000, 1, max_observations=50, sharp=True)
        assert result.truncated > 10_000
        assert result.estimator != "counting"
        assert abs(result.pcs.value - result.counted_pcs.value) < 3.5 * np.hypot(result.pcs.se, result.counted_pcs.se)


def test_a_stopped_chunk_is_a_shorter_one():
    stop = np.zeros(1, np.int64)
    workspace = Workspace(Job(P, normal(300), sharp=True), 30_000, stop)
    timer = threading.Timer(0.02, stop.fill, [1])
    timer.start()
    [chunk] = workspace.simulate(1, 0, 30_000)
    timer.join()
    assert chunk.tally.n < 30_000
    assert np.array_equal(chunk.values["sharp"], values(P, normal(300), chunk.tally.n + 1)[0][:-1])


def test_the_command():
    done = CliRunner().invoke(cli, "run wang-kim --k 5 --alpha 1e-6 --sharp --macroreps 100 --seed 1 --json")
    found = json.loads(done.stdout)
    assert (found["estimator"], found["counted_pcs"]["value"]) == ("shared", 1.0)
    assert 5e-7 < found["pics"]["value"] < 1e-6


def test_a_study_resumes_and_keeps_its_plain_cells_apart(tmp_path):
    model = normal(4, variances="inc")
    study = {"seed": 1, "macroreps": 300, "procedures": [P], "models": [model]}
    assert rf.run_study(study, tmp_path, report=False).reused == 0
    assert rf.run_study(study | {"sharp": True}, tmp_path, report=False).reused == 0
    longer = rf.run_study(study | {"sharp": True, "macroreps": 700}, tmp_path, report=False)
    assert longer.reused == 300
    assert longer.rows[0]["pics"] == pytest.approx(rf.simulate(P, model, 700, 1, sharp=True).pics.value, rel=1e-11)
    assert pickle.loads(pickle.dumps(Job(P, model, sharp=True))).estimator.name == "tilted"
    with pytest.raises(rf.InputError, match="sharp must be"):
        rf.plan_study(study | {"sharp": "very"})


@rf.procedure
def race(sim, *, eta, head_start=0.0):
    """Procedure P, with one call for each system that leaves."""
    r = 0
    while len(sim.alive) > 1:
        sim.sample_many(sim.alive)
        r += 1
        top = -np.inf
        for i in sim.alive:
            top = max(top, r * sim.means[i] + head_start * (i == 0))
        for i in sim.alive:
            if top - r * sim.means[i] - head_start * (i == 0) > 2 * eta * sim.known_variances[i] / DELTA:
                sim.eliminate(i)
    return sim.alive[0]


def test_a_function_that_eliminates_gains_as_much():
    own = race(eta=-0.5 * np.log(0.01 / 0.99))
    for model in (normal(6), normal(6, "mdm")):
        built_in, theirs = rf.compare([P, own], model, 2000, 1, sharp=True)
        assert theirs.estimator == built_in.estimator != "counting"
        assert abs(theirs.pics.value - built_in.pics.value) < 3.5 * np.hypot(theirs.pics.se, built_in.pics.se)
        assert theirs.gain == pytest.approx(built_in.gain, rel=0.2)


def test_one_that_favours_a_place_gets_the_mean_over_places():
    unfair = race(eta=1.0, head_start=3.0)
    at_each = [rf.simulate(unfair, rf.Normal(DELTA * row), 4000, seed).pics for seed, row in enumerate(np.eye(3))]
    sharp = values(unfair, normal(3), 4000)[0]
    se = np.hypot(np.linalg.norm([each.se for each in at_each]) / 3, sharp.std() / np.sqrt(4000))
    assert abs(sharp.mean() - np.mean([each.value for each in at_each])) < 3.5 * se
    result = rf.simulate(unfair, normal(3), 4000, 1, sharp=True)
    assert result.estimator == "counting"
    assert "place may matter" in str(result)
