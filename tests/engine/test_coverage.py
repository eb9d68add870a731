"""Every kind of 95% interval that a simulation prints covers the truth about as often as it says."""

import dataclasses
import functools
import math
from fractions import Fraction

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.engine import estimates
from rands_fast.engine.tally import Moments
from rands_fast.studies import store

SEEDS = 400


def assert_covers(intervals, truth, least=0.95):
    """Within three standard errors."""
    share = np.mean([each.low <= truth <= each.high for each in intervals])
    assert share > least - 3 * math.sqrt(least * (1 - least) / len(intervals))


CASES = {
    "alike": ([rf.KN(delta=0.3), rf.KN(delta=0.3, n0=25)], rf.Normal(rf.configs.means("sc", 10, 0.3)), 50),
    "one-sided": ([rf.KN(delta=0.5), rf.Bracket(delta=0.5)], rf.Normal(rf.configs.means("sc", 5, 0.5)), 70),
    "random": ([rf.EqualAllocation(budget=50, delta=0.1), rf.KN(delta=0.5)], rf.RandomInstances(5), 100),
    "subset": ([rf.Gupta(n=10), rf.Rinott(delta=0.5)], rf.Normal(rf.configs.means("mdm", 5, 0.3)), 100),
    "earned": ([rf.OpenBracket(budget=100), rf.OpenBracket(budget=120)], rf.Normal([1, 0.5, 0]), 100),
}
INTERVALS = {
    **{name: lambda both, name=name: getattr(both[0], name) for name in ("pcs", "pgs", "rep", "eoc", "switches")},
    **{f"paired {n}": lambda both, n=n: getattr(both.difference(1), n) for n in ("pcs", "pgs", "rep", "eoc")},
    "rep of a system": lambda both: both[1].rep_by_system[0],
    "median": lambda both: both[1].rep_quantile(0.5),
    "tail": lambda both: both[1].rep_quantile(0.95),
    "subset size": lambda both: both[0].subset_size or both[0].pcs,
    "earned delta": lambda both: both[0].earned_delta or both[0].pcs,
    "mcb coverage": lambda both: both[1].mcb_coverage or both[1].pcs,
}


@pytest.mark.parametrize("case", CASES)
def test_coverage(case):
    procedures, model, n = CASES[case]
    truth = rf.compare(procedures, model, 60_000, SEEDS)
    runs = [rf.compare(procedures, model, n, seed, threads=1) for seed in range(SEEDS)]
    for name, interval in INTERVALS.items():
        if case == "subset" and name in ("paired pcs", "paired pgs", "paired eoc"):  # of different questions
            assert math.isnan(interval(truth).value)
        else:
            assert_covers(list(map(interval, runs)), interval(truth).value)


def test_a_paired_loss_that_was_never_seen_has_a_width():
    procedures, model, n = CASES["alike"]
    eoc = rf.compare(procedures, model, n, 6).difference(1).eoc
    assert eoc.low < eoc.value == 0 < eoc.high


@functools.cache
def long_tailed():
    return rf.simulate(rf.Bracket(delta=0.3), rf.Normal(rf.configs.means("sc", 200, 0.3)), 20_000, 1, keep=True)


def test_a_skewed_rep_is_covered_better_than_by_students_interval():
    totals, rng = long_tailed().observations, np.random.default_rng(1)
    samples = [Moments.of(rng.choice(totals, 500)) for _ in range(2000)]
    assert_covers([estimates.mean(each, 500) for each in samples], totals.mean())
    with pytest.raises(AssertionError):
        assert_covers([estimates.mean(Moments(m.total, m.squares, None), 500) for m in samples], totals.mean())


def test_too_few_runs_get_a_remark():
    result = long_tailed()
    assert "too few to trust" not in repr(result)
    assert "too few to trust" in repr(rf.simulate(result.procedure, result.model, 200, 1))


def test_a_chunk_that_was_stored_without_cubes_is_corrected_from_its_histogram():
    tally = long_tailed()._tally
    totals = tally["observations"]
    assert store.decode(store.encode(tally)).sums == tally.sums
    plain = tally.sums | {"observations": Moments(totals.total, totals.squares, None)}
    older = store.decode(store.encode(dataclasses.replace(tally, sums=plain)))
    assert vars(estimates.mean(older["observations"], tally.n)) == pytest.approx(vars(long_tailed().rep), rel=1e-5)


def test_the_cubes_of_each_system_are_those_of_its_counts():
    procedure, model = rf.Rinott(delta=0.01), rf.Normal([0.01, 0], [1, 1e-3])
    counts = np.array([rf.replay(procedure, model, 1, m).counts for m in range(12)])
    for found, own in zip(rf.simulate(procedure, model, 12, 1).rep_by_system, counts.T, strict=True):
        assert vars(found) == pytest.approx(vars(estimates.mean(Moments.of(own), 12)))


@pytest.mark.parametrize("offset", [0.2, 1e9, -1e90])
def test_the_moments_of_real_values_are_exact(offset):
    constant = np.full(50, offset)
    assert estimates.mean(Moments.with_cubes(constant), 50) == estimates.Estimate(offset, 0.0, offset, offset)
    values = constant + np.random.default_rng(1).normal(size=50)
    assert Moments.with_cubes(values) == Moments(*(sum(Fraction(x) ** power for x in values) for power in (1, 2, 3)))
