"""Bridged sums: the law, the decisions, and the refusals."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rands_fast as rf
from rands_fast.engine import bridging
from rands_fast.engine.job import Job
from rands_fast.engine.workspace import Workspace
from tests.suite import PROCEDURES, assert_agrees_with_twin, command, each, is_binary
from tests.twins import streams

RACES = [rf.WangKim, rf.Paulson, rf.KNKnown, rf.KN, rf.Ellipse]


def bridged(means, variances=1.0, **options):
    return rf.Normal(means, variances, sampling="bridge", **options)


def parts(seed, macrorep, system, level, node):
    """The twin: a node's eight sums."""
    z = streams.normals(seed, macrorep, [system], 8, first=8 * (2**39 - (2**38 >> level) + node))[0] * 8 ** (level / 2)
    if node:
        return z - z.mean() + parts(seed, macrorep, system, level + 1, node >> 3)[node & 7] / 8
    return np.r_[parts(seed, macrorep, system, level - 1, 0).sum(), z[1:]] if level else z


def test_observations_agree_with_their_twin():
    x = bridged([0, 3], [1, 4]).sample(40_000, 5, 2)
    for tile in (0, 1, 8, 77, 512, 4999):
        np.testing.assert_allclose(x[1, 8 * tile : 8 * tile + 8], 3 + 2 * parts(5, 2, 1, 0, tile), atol=1e-4)


def test_observations_are_independent_normals():
    z = bridged(np.zeros(64)).sample(2**15, 1)
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-4
    assert abs(np.mean(z**2) - 1) < 4 * math.sqrt(2 / z.size)
    assert abs(np.mean(z**4) - 3) < 4 * math.sqrt(96 / z.size)
    for a, b in [*((z[:, lag:], z[:, :-lag]) for lag in (1, 2, 7, 8, 9, 64, 512)), (z[1:], z[:-1])]:
        assert abs(np.mean(a * b)) < 4 / math.sqrt(a.size)
    for size in (8, 32, 64, 512, 4096):
        sums = z.reshape(-1, size).sum(axis=1)
        assert abs(np.mean(sums**2) / size - 1) < 4 * math.sqrt(2 / len(sums))
    pair = bridged([0, 0], [1, 9], correlation=0.6).sample(100_000, 1)
    assert abs(np.corrcoef(pair)[0, 1] - 0.6) < 4 * (1 - 0.36) / math.sqrt(100_000)


def test_a_sum_of_a_billion_keeps_its_accuracy():
    n, workspace = 10**9 + 5, Workspace(Job(rf.Gupta(n=10**9 + 5), bridged([1000, 0])), 1, np.zeros(1, np.int64))
    workspace.simulate(3, 0, 1)
    walk = math.fsum(parts(3, 0, 0, level, n >> 3 * level + 3)[: n >> 3 * level & 7].sum() for level in range(11))
    assert abs(workspace.run.estimates[0] - 1000 - walk / n) < 1e-5 / math.sqrt(n)


@pytest.mark.parametrize("correlation", [0, 0.4, 1])
def test_a_sum_is_that_of_the_observations_at_every_edge_of_the_tree(correlation):
    model = bridged([0.5, -2], [1, 9], correlation=correlation)
    means = model.sample(8**5 + 1, 3).cumsum(axis=1) / np.arange(1, 8**5 + 2)
    for n in [57, 1000, *(m * 8**level + off for level in (2, 3, 4) for m in (1, 2, 8) for off in (-1, 0, 1))]:
        workspace = Workspace(Job(rf.Gupta(n=n), model), 1, np.zeros(1, np.int64))
        workspace.simulate(3, 0, 1)
        np.testing.assert_allclose(workspace.run.estimates, means[:, n - 1], rtol=1e-12)


@each([p for p in PROCEDURES if not is_binary(p)])
def test_every_procedure_agrees_with_its_twin(procedure):
    changes = {"delta": 0.25} if getattr(procedure, "delta", None) else {}
    changes |= {"budget": 2500} if hasattr(procedure, "budget") else {}
    model = bridged([-0.25, 0, 0, 0.1, 0], [1, 2, 1, 0.5, 1], minimize=True)
    assert_agrees_with_twin(dataclasses.replace(procedure, **changes), model, 3)


@pytest.mark.parametrize("cls", RACES)
@pytest.mark.parametrize("correlation", [0, 0.7])
def test_a_leaping_race_agrees_with_its_twin(cls, correlation):
    model = bridged(rf.configs.means("sc", 6, 0.06), correlation=correlation)
    assert_agrees_with_twin(cls(delta=0.06), model, 3)
    assert_agrees_with_twin(cls(delta=0.06), model, 3, cap=4099)


@given(
    st.sampled_from([*RACES, rf.NSGS, rf.GSP, rf.MinimumSwitching]),
    st.sampled_from([2, 3, 4, 9, 40, 150]),
    st.sampled_from([0.015, 0.05, 0.2]),
    st.sampled_from(["sc", "mdm", "equal", "random"]),
    st.sampled_from([0, 0.5, 0.95, 1]),
    st.booleans(),
    st.sampled_from([None, 20_011, 300_007]),
)
@settings(max_examples=120)
def test_sums_and_leaps_change_no_decision(cls, k, delta, means, correlation, unequal, cap):
    """Batches of one are the same observations, but can only be taken singly."""
    variances = np.linspace(0.3, 2, k) if unequal and cls is not rf.Ellipse else 1.0
    if means == "random":
        noise = bridged(np.ones(k), 2.0, correlation=correlation)
        model = rf.RandomInstances(k, f"norm(0, {delta})", variances, lead=delta / 2, noise=noise, minimize=unequal)
    else:
        model = bridged(rf.configs.means(means, k, delta), variances, correlation=correlation)
    cap = cap or (10**6 if correlation > 0.9 else None)
    quick, slow = (
        rf.simulate(cls(delta=delta), m, 2 + 60 // k, 1, max_observations=cap, threads=threads)
        for m, threads in ((model, 2), (rf.BatchMeans(model, 1), 1))
    )
    assert (quick.rep_by_system, quick.pcs, quick.truncated) == (slow.rep_by_system, slow.pcs, slow.truncated)
    assert quick.switches == slow.switches


@pytest.mark.parametrize("cls", [rf.WangKim, rf.KN, rf.Ellipse, rf.Rinott])
def test_results_agree_with_direct_sampling(cls):
    means = rf.configs.means("sc", 5, 0.08)
    a, b = (rf.simulate(cls(delta=0.08), model, 20_000, 1) for model in (rf.Normal(means), bridged(means)))
    for x, y in ((a.pcs, b.pcs), (a.rep, b.rep)):
        assert 0 < abs(x.value - y.value) < 4 * math.hypot(x.se, y.se)


def test_what_cannot_be_bridged_refuses_by_name():
    for options in ({"correlation": -0.2}, {"covariance": [[1, 0.5], [0.5, 1]]}):
        with pytest.raises(rf.InputError, match="sampling='bridge' needs"):
            rf.Normal([0, 0], sampling="bridge", **options)
    with pytest.raises(rf.InputError, match="sampling='bridge' needs"):
        rf.RandomInstances(2, noise=rf.Exponential([0, 0]), sampling="bridge")
    done = command("run", "kn", "--model", "ar1", "--phi", 0.5, "--sampling", "bridge")
    assert (done.returncode, "--sampling does not apply to model ar1" in done.stderr) == (2, True)
    assert "sampling" not in rf.Normal([0, 0], sampling="direct").to_dict()


@pytest.mark.parametrize(
    ("procedure", "sampling", "said"),
    [
        (rf.Rinott(delta=0.05), "direct", 1),
        (rf.WangKim(delta=0.01), "direct", 1),
        (rf.WangKim(delta=0.3), "direct", 0),
        (rf.BIZ(delta=0.02), "direct", 0),
        (rf.Rinott(delta=0.05), "bridge", 0),
    ],
)
def test_a_long_run_that_would_gain_says_so_once(procedure, sampling, said, monkeypatch, capsys):
    monkeypatch.setattr(bridging, "LONG_SECONDS", 0)
    rf.simulate(procedure, rf.Normal(np.r_[procedure.delta, np.zeros(99)], sampling=sampling), 4, 1, chunk_size=1)
    assert capsys.readouterr().err.count("--sampling bridge") == said
