"""The judges in contexts against their definitions, and the intervals of their outcomes."""

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.engine import estimates
from rands_fast.engine.outcomes import OUTCOMES


@pytest.mark.parametrize("seed", range(4))
def test_each_and_worst_are_judged_as_defined(seed):
    rng = np.random.default_rng(seed)
    k, m = rng.integers(2, 6), rng.integers(1, 6)
    means, weights, sign = rng.integers(0, 4, (k, m)) / 2, rng.uniform(0, 1, m), (-1) ** seed
    model = rf.Contexts(rf.Normal(sign * means.ravel(), minimize=sign < 0), m, weights)
    procedures = [rf.EqualAllocation(budget_each=2, delta=1, goal=goal) for goal in ("each", "worst")]
    each, worst = rf.compare(procedures, model, 200, seed, keep=True, chunk_size=37)
    gaps = means.max(axis=0) - means[np.array(each.answers), np.arange(m)]
    assert each.pcs.value == np.mean(gaps.max(axis=1) == 0)
    assert each.pgs.value == np.mean(gaps.max(axis=1) < 1)
    assert each.pcs_min.value == np.mean(gaps == 0, axis=0).min()
    assert each.pcs_e.value == pytest.approx(np.average(np.mean(gaps == 0, axis=0), weights=weights))
    assert each.eoc.value == pytest.approx(np.average(gaps.mean(axis=0), weights=weights))
    gaps = means.min(axis=1).max() - means.min(axis=1)[worst.answers]
    assert (worst.pcs.value, worst.pgs.value, worst.pcs_e) == (np.mean(gaps == 0), np.mean(gaps < 1), None)
    assert worst.eoc.value == pytest.approx(gaps.mean())


@pytest.mark.parametrize("sign", [1, -1])
def test_a_policy_is_judged_as_defined(sign):
    """The best design changes along x, so that the least PCS lies inside the box."""
    true = np.array([[0.0, 1.0], [3.0, -1.0], [1.0, 0.0]])
    model = rf.LinearCovariates(sign * true, [0, 1, 3], 4, low=-1, high=4, minimize=sign < 0)
    result = rf.simulate(rf.TS(delta=0.4, n0=5, h=0.3), model, 400, 1, keep=True)

    def gaps_on(points):
        x = np.vstack([np.ones(points), np.linspace(-1, 4, points)])
        picks = (np.reshape(result.answers, (-1, 3, 2)) @ x).argmax(axis=1)
        return (true @ x).max(axis=0) - (true @ x)[picks, np.arange(points)]

    assert result.pcs_min.value == np.mean(gaps_on(128) < 0.4, axis=0).min()
    assert result.pgs.value == np.mean(gaps_on(128).max(axis=1) < 0.4)
    assert result.pcs.value == np.mean(gaps_on(128).max(axis=1) == 0)
    assert abs(result.pcs_e.value - np.mean(gaps_on(2001) < 0.4)) < result.pcs_e.se
    assert abs(result.eoc.value - gaps_on(2001).mean()) < result.eoc.se


TRIALS = 400
LEAST_COVERAGE = 0.95 - 3 * np.sqrt(0.05 * 0.95 / TRIALS)


@pytest.mark.parametrize(
    "chances", [[0.7], [0.7] * 50, [0.999] * 1000, [0.5, 0.52, 0.9], np.linspace(0.9, 1, 20)], ids=len
)
@pytest.mark.parametrize("n", [20, 2000])
def test_the_interval_of_pcs_min_covers(chances, n):
    hits = np.random.default_rng(1).binomial(n, chances, (TRIALS, len(chances)))
    found = [estimates.least_proportion(each, n) for each in hits]
    assert np.mean([each.low <= min(chances) <= each.high for each in found]) > LEAST_COVERAGE


@pytest.mark.parametrize("weights", [[0.05] * 20, [0.9] + [0.025] * 4], ids=len)
@pytest.mark.parametrize("chance", [0.6, 0.99])
def test_the_interval_of_pcs_e_covers(weights, chance):
    kind, n = OUTCOMES["pcs_e"].kind, 50
    shares = 1 - (np.random.default_rng(1).random((TRIALS, n, len(weights))) > chance) @ weights
    found = [kind.estimate(kind.sum(each.clip(0)), n, 1.0) for each in shares]
    assert np.mean([each.low <= chance <= each.high for each in found]) > LEAST_COVERAGE


def test_pcs_e_is_paired_where_both_have_it():
    model = rf.Contexts(rf.RandomInstances(12), 4)
    procedures = [
        rf.EqualAllocation(budget=120),
        rf.COCBA(budget=120, n0=3),
        rf.EqualAllocation(budget=120, goal="worst"),
    ]
    found = rf.compare(procedures, model, 500, 1)
    gain = found.difference(1).pcs_e
    assert gain.value == pytest.approx(found[1].pcs_e.value - found[0].pcs_e.value)
    assert gain.se < np.hypot(found[0].pcs_e.se, found[1].pcs_e.se)
    assert found.difference(2).pcs_e is None
    assert "PCS_min" in repr(found)
    assert ["pcs_e" in each for each in found.to_dict()["differences"]] == [True, False, False]
