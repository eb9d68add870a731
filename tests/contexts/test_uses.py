"""Contexts in users' own procedures, on the command line and in studies; and what is refused."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

import rands_fast as rf
from rands_fast.cli.main import cli

MODEL = rf.Contexts(rf.Normal([1, 0, 0.5, 0, 1, 0.6]), 3, [1, 1, 2])


@rf.procedure(returns="each")
def all_alike(sim, *, each=4, shift=0):
    sim.sample_all(each)
    answer = np.zeros(sim.contexts, np.int64)
    for j in range(sim.contexts):
        answer[j] = (sim.means[j + sim.contexts] > sim.means[j]) + shift
    return answer


def test_a_users_procedure_is_judged_as_ours_are():
    own, ours = rf.compare([all_alike(), rf.EqualAllocation(budget_each=4)], MODEL, 200, 1)
    assert (own.pcs, own.pcs_e, own.pcs_min, own.eoc) == (ours.pcs, ours.pcs_e, ours.pcs_min, ours.eoc)
    assert rf.simulate(all_alike(), MODEL, 5, 1, max_observations=3).pcs_e.value == 0
    with pytest.raises(rf.InputError, match="must return an array with a design for each context; designs are 0 to 1"):
        rf.simulate(all_alike(shift=1), MODEL, 5, 1)


def test_a_users_design_at_its_worst():
    @rf.procedure(returns="worst")
    def fixed(sim, *, design=0):
        return design

    model = rf.Contexts(rf.Normal([3, 0, 1, 1]), 2)
    assert [rf.replay(fixed(design=i), model, 1, compiled=False).correct for i in (0, 1)] == [False, True]
    with pytest.raises(rf.InputError, match="must return one design"):
        rf.replay(fixed(design=2), MODEL, 1, compiled=False)


@pytest.mark.parametrize(("model", "expected"), [(MODEL, 3), (rf.Normal([1, 0]), 1)])
def test_a_users_judge_is_told_the_contexts(model, expected):
    @rf.procedure(judge=lambda answer, truth: answer == truth.contexts)
    def counts_them(sim):
        return sim.contexts

    run = rf.replay(counts_them(), model, 1, compiled=False)
    assert (run.answer, run.correct) == (expected, True)


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ("--means 1,0,0.5,0,1,0.6 --contexts 3 --weights 1,1,2", MODEL),
        ("--k 2 --contexts 2 --variances 1,2", rf.Contexts(rf.Normal([0.3, 0.3, 0, 0], [1, 1, 2, 2]), 2)),
        ("--k 2 --contexts 2 --means 1,0,0,1", rf.Contexts(rf.Normal([1, 0, 0, 1]), 2)),
        (
            "--k 2 --contexts 2 --means 1,0,0,1 --variances inc",
            rf.Contexts(rf.Normal([1, 0, 0, 1], [1, 1, 1.3, 1.3]), 2),
        ),
        ("--model bernoulli --p 0.6,0.4 --k 3 --contexts 2", rf.Contexts(rf.Bernoulli([0.6] * 2 + [0.4] * 4), 2)),
        ("--model random-instances --k 3 --contexts 2", rf.Contexts(rf.RandomInstances(6), 2)),
        (
            "--model linear-covariates --coefficients 1,0;0,1 --points 0,1,2 --high 2",
            rf.LinearCovariates([[1, 0], [0, 1]], [0, 1, 2], high=2),
        ),
    ],
)
def test_the_command_line_makes_the_same_model(flags, model):
    done = CliRunner().invoke(cli, f"run dsco --budget 90 --macroreps 20 --seed 1 --json {flags}".split())
    assert json.loads(done.stdout) == rf.simulate(rf.DSCO(budget=90), model, 20, 1).to_dict()


STUDY = """
seed = 1
macroreps = 60
[[procedures]]
name = ["cocba", "equal-allocation"]
budget = [100, 200]
[[models]]
name = "normal"
k = 2
contexts = 3
means = [1, 0, 0.5, 0, 1, 0.6]
weights = [1, 1, 2]
[[models]]
name = "linear-covariates"
coefficients = [[1, 0], [0, 1]]
points = [[0], [2]]
"""


def test_a_study_stores_and_reports_both_outcomes(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    alone = rf.simulate(rf.COCBA(budget=100), MODEL, 60, 1)
    for _ in ("computed", "recalled"):
        rf.run_study(tmp_path / "study.toml", tmp_path / "out", progress=False)
        rows = rf.load_results(tmp_path / "out")
        assert (len(rows), set(rows.k)) == (8, {2})
        assert (rows.pcs_e[0], rows.pcs_min_high[0]) == pytest.approx((alone.pcs_e.value, alone.pcs_min.high))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: rf.Contexts(rf.Normal([1, 0, 0]), 2), "this one has 3"),
        (lambda: rf.Contexts(rf.Normal([1, 0]), 2), "at least 2 designs"),
        (lambda: rf.Contexts(MODEL, 1), "has contexts already"),
        (lambda: rf.Contexts(rf.Normal([1, 0, 0, 0]), 2, [1, 2, 3]), "one for each context"),
        (lambda: rf.Contexts(rf.Normal([1, 0, 0, 0]), 2, [1, -1]), "not negative"),
        (lambda: rf.Contexts(rf.Normal([1, 0, 0, 0]), 2, [1, np.nan]), "finite"),
        (lambda: rf.LinearCovariates([[1, 0], [0, 1]], [[1, 0], [1, 1]]), "no leading 1"),
        (lambda: rf.LinearCovariates([[1, 0, 0], [0, 1, 0]], [[0, 0], [1, 1], [2, 2]]), "one line"),
        (lambda: rf.LinearCovariates([[1, 0], [0, 1]], variances=[1, 2, 3]), "one for each of the 2 designs"),
        (lambda: rf.LinearCovariates([[1, 0], [0, 1]], low=2), "low must not be above high"),
        (lambda: rf.simulate(rf.KN(delta=1), MODEL, 1), "KN knows no contexts"),
        (lambda: rf.simulate(rf.COCBA(budget=99), rf.Normal([1, 0]), 1), "needs a model with contexts"),
        (lambda: rf.simulate(rf.TS(delta=1), MODEL, 1), "needs a model with covariates"),
        (lambda: rf.simulate(rf.EqualAllocation(budget=99, m=2), MODEL, 1), "takes no m"),
        (lambda: rf.simulate(rf.ContextBracket(), MODEL, 1), "needs a delta, a budget"),
        (lambda: rf.audit(rf.TS(delta=1)), "depends on your points"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(rf.InputError, match=re.escape(message)):
        attempt()
