"""The sharp estimators: each run's value, their means, and their intervals."""

import copy
import dataclasses

import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from rands_fast.engine import estimates
from rands_fast.engine.estimators import Estimator, treats_places_alike
from rands_fast.engine.job import Job
from rands_fast.engine.outcomes import SHARP
from rands_fast.engine.sharp import error_of
from rands_fast.engine.tally import Tally
from rands_fast.engine.workspace import Workspace
from tests.suite import DELTA, PROCEDURES, each, is_binary, twin_of
from tests.twins import sharp as twins
from tests.twins.data import Data

P = rf.WangKim(delta=DELTA)


def normal(k, means="sc", variances="equal", lead=DELTA, **options):
    return rf.Normal(rf.configs.means(means, k, lead), rf.configs.variances(variances, k, 0.3), **options)


def values(procedure, model, n, seed=1, first=0):
    """Each run's sharp value, and whether it was correct."""
    workspace = Workspace(Job(procedure, model, sharp=True), n, np.zeros(1, np.int64))
    [chunk] = workspace.simulate(seed, first, n)
    return chunk.values[SHARP.key], chunk.values["correct"]


def served(model):
    candidates = [procedure for procedure in PROCEDURES if not is_binary(procedure)]
    candidates.append(rf.OpenBracket(budget=103, paired=True))
    return [procedure for procedure in candidates if Job(procedure, model, sharp=True).estimator.is_sharp]


@pytest.mark.parametrize("sampling", ["direct", "bridge"])
@pytest.mark.parametrize(
    "procedure",
    [rf.WangKim(delta=0.2), rf.Ellipse(delta=0.3), rf.Paulson(delta=0.3), rf.Bechhofer(delta=0.1)],
    ids=repr,
)
def test_each_value_is_the_twins(procedure, sampling):
    rng = np.random.default_rng(1)
    for m in range(12):
        k = rng.integers(3, 12)
        sign = rng.choice([-1, 1])
        is_slippage = m % 2 == 0
        merits = 5 + 0.3 * (rng.permutation(k) == 0 if is_slippage else rng.random(k))
        variances = np.full(k, 1.5) if is_slippage or procedure.name == "ellipse" else 0.5 + rng.random(k)
        job = Job(procedure, rf.Normal(sign * merits, variances, minimize=sign < 0, sampling=sampling), sharp=True)
        workspace = Workspace(job, 1, np.zeros(1, np.int64), job.estimator.runs_apart)
        [value] = workspace.drive(7, m, 1)

        drawn = rf.Normal(workspace._drive.block.means, variances, minimize=sign < 0, sampling=sampling)
        run = rf.replay(procedure, drawn, 7, m)
        story = sign * drawn.sample(run.counts.max(), 7, m), run.counts, run.selected, merits
        if is_slippage:
            assert value == pytest.approx(twins.shared(*story, 1.5, job.estimator.near_misses), rel=1e-6)
        else:
            assert np.isclose(twins.alternatives(merits, variances), sign * drawn.means).all(axis=1).any()
            assert value == pytest.approx(twins.tilted(*story, variances), rel=1e-6)


@pytest.mark.parametrize("alpha", [0.05, 1e-5])
@pytest.mark.parametrize(("means", "estimator"), [("sc", "shared"), ("mdm", "tilted")])
def test_bechhofers_exact_error(means, estimator, alpha):
    model = normal(5, means)
    procedure = rf.Bechhofer(delta=DELTA, alpha=alpha)
    each_system = round(rf.simulate(procedure, model, 1).rep.value / 5)
    exact = 1 - rf.planning.bechhofer_pcs(model.means, each_system)
    result = rf.simulate(procedure, model, 20_000, 1, sharp=True)
    if (means, alpha) == ("mdm", 1e-5):  # its errors are narrow, and reversing a whole gap overshoots them
        assert result.pics.low <= exact <= result.pics.high
    else:
        assert result.estimator == estimator
        assert abs(result.pics.value - exact) < 3.5 * result.pics.se < 0.2 * exact


def error_of_two(procedure, lead, variance):
    """That a random walk leaves (-a, a) downwards, by Nyström's method. The variance is of a difference."""
    a = -0.5 * np.log(procedure.alpha / (1 - procedure.alpha)) * variance / procedure.delta
    nodes, weights = (a * part for part in np.polynomial.legendre.leggauss(300))
    step = stats.norm(lead, np.sqrt(variance))
    from_nodes = np.linalg.solve(np.eye(300) - step.pdf(nodes - nodes[:, None]) * weights, step.cdf(-a - nodes))
    return step.cdf(-a) + step.pdf(nodes) * weights @ from_nodes


@pytest.mark.parametrize("alpha", [0.05, 1e-8])
@pytest.mark.parametrize(("variances", "estimator"), [([1, 1], "shared"), ([0.5, 2], "tilted")])
def test_the_exact_error_of_two_systems(variances, estimator, alpha):
    procedure = rf.WangKim(delta=DELTA, alpha=alpha)
    result = rf.simulate(procedure, rf.Normal([0.0, 0.6], variances), 20_000, 1, sharp=True)
    exact = error_of_two(procedure, 0.6, sum(variances))
    assert result.estimator == estimator
    assert abs(result.pics.value - exact) < 3.5 * result.pics.se < 0.02 * exact


SLIPPAGE = normal(4, lead=0.25)
UNEQUAL = normal(4, "mdm", "inc", lead=0.25)


def assert_agrees_with_the_count(procedure, model, n=1500):
    """The lead is below δ, so that errors are frequent enough to tell a bias."""
    sharp, correct = values(procedure, model, n)
    differences = sharp - (1 - correct)
    assert abs(differences.mean()) < 3.7 * differences.std() / np.sqrt(n)
    assert np.array_equal(values(procedure, model, 3, first=17)[0], sharp[17:20])  # whatever ran before


@each(served(SLIPPAGE))
def test_the_shared_estimator_agrees_with_the_count(procedure):
    assert_agrees_with_the_count(procedure, SLIPPAGE)


@each(served(UNEQUAL))
def test_the_tilted_estimator_agrees_with_the_count(procedure):
    assert_agrees_with_the_count(procedure, UNEQUAL)


@each([rf.WangKim(delta=0.2), rf.NSGS(delta=0.2, n0=100), rf.SequentialHalving(budget=3000)])
@pytest.mark.parametrize("sampling", ["direct", "bridge"])
def test_so_does_it_in_a_crowd(procedure, sampling):
    assert_agrees_with_the_count(procedure, normal(40, lead=0.12, sampling=sampling), 1000)


@each([each for each in served(SLIPPAGE) if treats_places_alike(each)])
def test_those_that_are_not_shuffled_treat_places_alike(procedure):
    order = np.array([2, 0, 3, 1])
    for m in range(3):
        depth = rf.replay(procedure, SLIPPAGE, 1, m).counts.max()
        data = Data(SLIPPAGE, 3 * depth + 8, 1, m, 10**12)
        moved = copy.copy(data)
        moved.x, moved.priority = data.x[order], data.priority[order]  # an oracle is not told of the move
        moved.drawn_by_lot = lambda data=data: np.argsort(order)[data.drawn_by_lot()].tolist()
        selected, counts = twin_of(procedure)(procedure, data)
        moved_selected, moved_counts = twin_of(procedure)(procedure, moved)
        assert (order[moved_selected], moved_counts.tolist()) == (selected, counts[order].tolist())


@pytest.mark.parametrize(
    ("procedure", "model", "least_trusted"),
    [
        (P, normal(5), (0.9, 1)),
        (rf.Paulson(delta=DELTA), normal(5), (0.7, 1)),
        (rf.KN(delta=DELTA), normal(5), (0, 0.9)),
        (rf.KN(delta=DELTA, alpha=0.001), normal(5), (0, 0)),
        (rf.Ellipse(delta=DELTA), normal(5, variances="inc"), (0, 1)),
    ],
    ids=["wang-kim", "paulson", "kn", "kn at 0.001", "ellipse"],
)
def test_the_interval_covers(procedure, model, least_trusted):
    """The truth is the mean of all runs. A standard error of coverage is 0.009 at 50 runs, and 0.018 at 1,000."""
    estimator = Job(procedure, model, sharp=True).estimator
    sharp, correct = values(procedure, model, 150_000)
    for (n, samples), least in zip([(50, 600), (1000, 150)], least_trusted, strict=True):
        found = []
        for part in np.arange(n * samples).reshape(samples, n):
            hits = int(correct[part].sum())
            tally = Tally(n, {"correct": hits, SHARP.key: SHARP.kind.sum(sharp[part])})
            found.append(error_of(estimator, tally, estimates.proportion(hits, n)))
        truth = sharp.mean()
        assert np.mean([error.pics.low <= truth <= error.pics.high for error in found]) >= 0.92
        assert np.mean([error.estimator != "counting" for error in found]) >= least


def test_the_interval_of_a_difference_covers():
    pair = [P, rf.BIZ(delta=DELTA)]
    of_p, of_biz = (values(procedure, normal(5), 40_000)[0] for procedure in pair)
    found = [estimates.mean(SHARP.kind.sum(part), 100) for part in (of_p - of_biz).reshape(400, 100)]
    assert found[0] == rf.compare(pair, normal(5), 100, 1, sharp=True).difference(1).pcs
    assert np.mean([each.low <= (of_p - of_biz).mean() <= each.high for each in found]) >= 0.95 - 2.5 * 0.011


@pytest.mark.parametrize(
    ("sharp", "wrong", "why"),
    [
        (np.linspace(0.01, 0.03, 100), 2, "at least 200 runs"),
        (np.linspace(0.01, 0.03, 1000), 60, "60 wrong answers contradict"),
        (np.linspace(0.01, 0.03, 1000), 2, "2 wrong answers contradict"),
        (np.r_[np.full(999, 0.01), 1], 10, "has skewness 32"),
        (np.full(1000, 0.1), 100, "only one value"),
        (np.linspace(1e-200, 2e-200, 1000), 0, "too small"),
        (np.linspace(0.9, 1.2, 1000), 999, "1 or more"),
    ],
)
def test_doubts_lead_back_to_counting(sharp, wrong, why):
    n = len(sharp)
    pcs = estimates.proportion(n - wrong, n)
    error = error_of(Estimator("tilted"), Tally(n, {"correct": n - wrong, SHARP.key: SHARP.kind.sum(sharp)}), pcs)
    assert dataclasses.astuple(error)[1:3] == ("counting", 1.0)
    assert error.pics.value == pytest.approx(wrong / n)
    assert why in error.notes[0]
