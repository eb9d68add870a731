"""`sim.sample_sum`, and a judge that gives a share."""

import numpy as np
import pytest

import rands_fast as rf
from benchmarks.own_sums import rinott
from rands_fast.engine import estimates
from rands_fast.engine.tally import Moments
from rands_fast.procedures.custom.procedure import uncompiled
from tests.engine.test_coverage import assert_covers

MEANS = [0.3, 0, 0, 0.1]
MODELS = {
    "direct": rf.Normal(MEANS, [1, 2, 0, 3]),
    "bridged": rf.Normal(MEANS, [1, 2, 0, 3], correlation=0.4, minimize=True, sampling="bridge"),
    "random": rf.RandomInstances(4, variances="uniform(1, 2)", minimize=True),
    "random and bridged": rf.RandomInstances(4, sampling="bridge"),
    "with a memory": rf.AR1(MEANS, phi=0.5),
    "0 or 1": rf.Bernoulli([0.5] * 4),
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_rinott_as_a_user_writes_it_is_ours(model):
    ours, own = rf.compare([rf.Rinott(delta=0.2), rinott(delta=0.2)], model, 200, 1, keep=True, threads=1)
    assert (own.selected.tolist(), own.rep_by_system) == (ours.selected.tolist(), ours.rep_by_system)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_any_mixture_of_sums_and_observations_takes_the_same_numbers(model):
    sample = model.sample(30_000, 1) * (-1 if model.minimize else 1)

    @rf.procedure
    def mixture(sim):
        singly, rng = [[], [], [], []], sim.rng
        for _ in range(80):
            i, before = rng.integers(4), sim.counts.copy()
            if rng.uniform() < 0.6:
                n = [0, 1, 7, 8, 33, 48, 49, 64, 500, 1024, 4100][rng.integers(11)]
                assert sim.sample_sum(i, n) == pytest.approx(sample[i, before[i] :][:n].sum(), abs=1e-9)
            elif rng.uniform() < 0.5:
                singly[i].append(sim.sample(i))
                assert singly[i][-1] == sample[i, before[i]]
            else:
                for j, row in enumerate(sim.sample_all([0, 3, 40][rng.integers(3)])):
                    assert row.tolist() == sample[j, before[j] :][: len(row)].tolist()
                    singly[j] += row.tolist()
        assert sim.spent == sim.counts.sum()
        assert sim.means == pytest.approx([row[:n].mean() for row, n in zip(sample, sim.counts, strict=True)])
        assert sim.variances == pytest.approx([np.var(own, ddof=1) for own in singly])
        return 0

    assert rf.replay(mixture(), model, 1, compiled=False).observations > 10_000


def test_a_real_selection_asks_for_a_sum_all_at_once():
    sample, selector, sizes = MODELS["direct"].sample(9000, 1), rf.Selector(rinott(delta=0.2), 4, seed=1), []
    while not selector.done:
        sizes.append(len(selector.ask()))
        for i, j in selector.ask():
            selector.tell(i, j, sample[i, j])
    counts = rf.replay(rf.Rinott(delta=0.2), MODELS["direct"], 1).counts
    assert sizes == [80, *(counts[[0, 1, 3]] - 20)]


def test_slacks_are_summed_too():
    model = rf.Measures(x=rf.Normal(MEANS), y=rf.Normal(MEANS))
    slack = 1 - model.sample(101, 1, measure="y")[2]

    @rf.procedure
    def look(sim):
        sim.sample(2)
        sim.sample_sum(2, 100)
        assert (sim.slack[2, 0], sim.slack_means[2, 0]) == pytest.approx((slack[-1], slack.mean()))
        return 2

    assert rf.replay(look(constraints="y <= 1 +- 1"), model, 1, compiled=False).observations == 101


def test_a_curve_has_its_points_within_a_sum():
    @rf.procedure(anytime=True)
    def in_turn(sim, *, budget):
        for i in range(sim.k):
            sim.sample_sum(i, 1)
        while sim.spent < budget:
            sim.sample_sum(sim.best(), min(100, budget - sim.spent))
        return sim.best()

    found = rf.curve([uncompiled(in_turn())], MODELS["direct"], [50, 104, 250], 20, 1, threads=1)
    for budget, [point] in zip(found.budgets, found, strict=True):
        alone = rf.simulate(uncompiled(in_turn(budget=budget)), MODELS["direct"], 20, 1, threads=1)
        assert (point.pcs, point.rep_by_system) == (alone.pcs, alone.rep_by_system)


def test_what_cannot_be_summed():
    @rf.procedure
    def once(sim, *, i=0, n=1.0):
        sim.eliminate(3)
        sim.sample_sum(i, n)
        return 0

    for wrong, words in [
        (once(n=-1), "sum of -1 observations"),
        (once(n=2.5), "sum of 2.5 observations"),
        (once(i=4), "system 4, but"),
        (once(i=3), "which it had eliminated"),
    ]:
        with pytest.raises(rf.InputError, match=words):
            rf.replay(wrong, MODELS["direct"], 1, compiled=False)
    assert rf.replay(once(n=np.inf), MODELS["direct"], 1, compiled=False).truncated


def in_place(answer, truth, *, weight):
    return weight * np.mean(answer == np.argsort(truth.means))


@rf.procedure(judge=in_place)
def ranking(sim, *, each=10, weight=1.0):
    sim.sample_all(each)
    return np.argsort(sim.means)


def test_the_mean_of_a_judges_shares_is_the_pcs(tmp_path):
    model = rf.Normal([0, 0.5, 1])
    few, many = (
        np.array([np.mean(model.sample(each, 1, m).mean(axis=1).argsort() == [0, 1, 2]) for m in range(100)])
        for each in (10, 30)
    )
    both = rf.compare([ranking(), ranking(each=30)], model, 100, 1)
    assert (both[0].pcs.value, both[0].pcs.se) == pytest.approx((few.mean(), few.std() / 10))
    assert both.difference(1).pcs.value == pytest.approx(np.mean(many - few))
    assert rf.compare([ranking(), ranking(each=30)], model, 100, 1, chunk_size=1).to_dict() == both.to_dict()
    study = {"macroreps": 100, "seed": 1, "procedures": [ranking()], "models": [model]}
    for _ in range(2):  # the second comes from the store
        assert rf.run_study(study, tmp_path).rows[0]["pcs_low"] == pytest.approx(both[0].pcs.low)
    assert rf.simulate(ranking(), model, seed=1, precision=0.02).pcs.se < 0.011
    for compiled in (True, False):
        run = rf.replay(ranking(), model, 1, int(np.argmax(few == 1 / 3)), compiled=compiled)
        assert (run.correct, "(0.333 of it correct)" in repr(run)) == (False, True)
        with pytest.raises(rf.InputError, match="scored 2, which is not a share"):
            rf.replay(ranking(each=999, weight=2), model, 1, compiled=compiled)


@pytest.mark.parametrize("n", [5, 50, 400])
@pytest.mark.parametrize(
    ("shares", "chances"),
    [
        ([1, 0.9, 0], [0.9, 0.09, 0.01]),
        ([0.99, 0], [0.992, 0.008]),
        ([0.5, 1], [0.94, 0.06]),
        ([0.1, 0.4, 0.8], [0.3, 0.4, 0.3]),
    ],
)
def test_the_interval_of_a_mean_share_covers(shares, chances, n):
    samples = np.random.default_rng(1).choice(shares, (400, n), p=chances)
    assert_covers([estimates.proportion(Moments.with_cubes(each), n) for each in samples], np.dot(shares, chances))


def test_that_interval_is_clopper_and_pearsons_for_0_and_1_and_narrower_between():
    for hits in (0, 1, 17, 20):
        as_shares = estimates.proportion(Moments.of(1.0 * (np.arange(20) < hits)), 20)
        assert vars(as_shares) == pytest.approx(vars(estimates.proportion(hits, 20)))
    between = estimates.proportion(Moments.with_cubes(np.tile([0.4, 0.6], 200)), 400)
    assert between.high - between.low == pytest.approx(4 * 0.1 / 20, rel=0.25)
