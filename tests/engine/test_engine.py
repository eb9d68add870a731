import _thread
import json
import math
import multiprocessing
import os
import platform
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rands_fast as rf
from rands_fast.engine import estimates
from rands_fast.engine.tally import Moments, bin_of, bin_range
from rands_fast.support import machine
from rands_kernels.base.simd import WIDE
from tests.suite import command

KN, MODEL = rf.KN(delta=0.3), rf.Normal([0.3, 0.2, 0, -0.1, -0.6], [1, 2, 1, 3, 1])


def run(seed=7):
    return rf.simulate(KN, MODEL, 3000, seed).to_dict()


def test_estimates_are_those_of_the_kept_outcomes():
    result = rf.simulate(KN, MODEL, 5000, 1, keep=True)
    gaps = 0.3 - MODEL.means[result.selected]
    assert (result.pcs.value, result.pgs.value) == (np.mean(gaps == 0), np.mean(result.selected <= 1))
    assert (result.eoc.value, result.eoc.se) == pytest.approx((gaps.mean(), stats.sem(gaps)))
    student = stats.ttest_1samp(result.observations, 0).confidence_interval()
    shift = stats.skew(result.observations) * (2 * 1.96**2 + 1) / (6 * 5000**0.5)  # Hall's, to first order
    in_errors = (np.array([result.rep.low, result.rep.high]) - student) / result.rep.se
    assert in_errors == pytest.approx([shift, shift], rel=0.1)
    interval = stats.binomtest(int(np.sum(gaps == 0)), 5000).proportion_ci()
    assert (result.pcs.low, result.pcs.high) == pytest.approx(tuple(interval))
    for q in (0.05, 0.5, 0.99):
        quantile = result.rep_quantile(q)
        assert (
            quantile.low
            <= quantile.value
            == np.quantile(result.observations, q, method="inverted_cdf")
            <= quantile.high
        )


def test_counts_by_system_beyond_16_bits():
    procedure, model = rf.Rinott(delta=0.01, n0=5), rf.Normal([0, 0], [1, 3])
    counts = np.array([rf.replay(procedure, model, 1, m).counts for m in range(20)])
    ours = rf.simulate(procedure, model, 20, 1).rep_by_system
    assert [(e.value, e.se) for e in ours] == [pytest.approx((c.mean(), stats.sem(c))) for c in counts.T]


def test_a_gap_of_delta_up_to_rounding_is_not_good():
    for shift in (0.1, 1e9):
        result = rf.simulate(KN, rf.Normal(rf.configs.means("sc", 4, 0.3) + shift), 3000, 1)
        assert result.pgs.value == result.pcs.value < 1


def test_intervals_are_not_empty_when_nothing_went_wrong():
    both = rf.compare([KN, rf.WangKim(delta=0.3)], rf.Normal([9, 0]), 1000, 1)
    assert both[0].pcs.low == pytest.approx(0.025 ** (1 / 1000))
    assert both[0].eoc.high == pytest.approx(9 * (1 - both[0].pcs.low))
    assert both.difference(1).pcs.low < 0 < both.difference(1).pcs.high


def test_the_eoc_interval_covers_with_few_errors():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(1000):
        interval = estimates.rare_loss(Moments.of(rng.choice([0, 1.0, 3.0], 500, p=[0.994, 0.004, 0.002])), 500, 3)
        covered += interval.low <= 0.01 <= interval.high
    assert covered / 1000 > 0.95 - 3 * math.sqrt(0.05 * 0.95 / 1000)


@given(st.lists(st.floats(-1e30, 1e30), max_size=30), st.integers(0, 30))
def test_sums_are_exact_in_any_grouping(values, cut):
    array = np.array(values, float)
    assert Moments.of(array[cut:]) + Moments.of(array[:cut]) == Moments.of(array)
    assert Moments.of(array).total == sum(map(Fraction, values))


@given(st.integers(0, 10**12))
def test_bins_hold_their_totals(total):
    low, high = bin_range(int(bin_of(np.array([total]))[0]))
    assert low <= total <= high <= low * 1.0005
    assert Moments.of(np.array([total] * 3)).squares == 3 * total**2


def test_a_longer_run_extends_a_shorter_one():
    short, long = (rf.simulate(KN, MODEL, n, 1, keep=True) for n in (700, 5000))
    np.testing.assert_array_equal(short.observations, long.observations[:700])


def test_several_python_threads_at_once():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, [7, 8, 7, 8])) == [run(7), run(8)] * 2


@pytest.mark.parametrize("method", [m for m in ("fork", "spawn") if m in multiprocessing.get_all_start_methods()])
def test_other_processes(method):
    here = run()
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        assert pool.submit(run).result(timeout=120) == here


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 processors")
@pytest.mark.parametrize("cpu", ["generic", "haswell"] if WIDE else ["generic"])  # or Haswell's is the native set
def test_other_instruction_sets_give_the_same_result(cpu):
    """Between them, the problems reach each of the ellipse's three kernels."""
    for problem in ("--k 70 --variances inc", "--k 20 --variances inc", "--k 70"):
        arguments = f"compare wang-kim kn ellipse {problem} --macroreps 40 --seed 1 --json".split()
        other = command(*arguments, env=os.environ | {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""})
        assert json.loads(other.stdout) == json.loads(command(*arguments).stdout), problem


def test_a_drawn_seed_is_reported_and_repeats_the_run():
    first, second = rf.simulate(KN, MODEL, 100), rf.simulate(KN, MODEL, 100)
    assert first.seed != second.seed
    assert f"seed {first.seed}" in repr(first)
    assert rf.simulate(KN, MODEL, 100, first.seed).to_dict() == first.to_dict()


def test_minimize_as_an_argument_and_on_the_model():
    plain = rf.simulate(KN, rf.Normal([0, 1, 2]), 200, 1, minimize=True, keep=True)
    assert set(plain.selected) == {0}
    assert plain.rep == rf.simulate(KN, rf.Normal([0, 1, 2], minimize=True), 200, 1).rep


def test_compare_pairs_the_outcomes():
    both = rf.compare([KN, rf.WangKim(delta=0.3)], MODEL, 4000, 1, keep=True)
    assert both[0].to_dict() == rf.simulate(KN, MODEL, 4000, 1).to_dict()
    saved = both[1].observations - both[0].observations
    difference = both.difference(1, 0)
    assert (difference.rep.value, difference.rep.se) == pytest.approx((saved.mean(), stats.sem(saved)))
    assert difference.rep.se < math.hypot(both[0].rep.se, both[1].rep.se)
    assert difference.pcs.value == pytest.approx(both[1].pcs.value - both[0].pcs.value)
    assert both.difference(0, 1).eoc.value == -difference.eoc.value
    assert both.to_frame()["rep_difference"].tolist() == [0, difference.rep.value]


def test_precision():
    runs = [rf.simulate(KN, MODEL, seed=1, precision=0.005, threads=threads) for threads in (1, 3)]
    assert runs[0].to_dict() == runs[1].to_dict()
    assert 0.0045 < (runs[0].pcs.high - runs[0].pcs.low) / 2 <= 0.005
    assert rf.simulate(KN, MODEL, 1500, 1, precision=0.001).macroreps == 1500


def test_identical_systems_are_truncated_by_default_but_kn_ends():
    model = rf.Normal([0, 0], correlation=1)
    stuck = rf.simulate(rf.WangKim(delta=0.3), model, 10, 1)
    assert stuck.truncated == 10
    assert "Truncated: 10" in repr(stuck)
    assert rf.simulate(KN, model, 10, 1).rep.value == 40


def test_memory_does_not_grow_with_macroreps():
    def peak(n):
        tracemalloc.start()
        rf.simulate(rf.WangKim(delta=1), rf.Normal([1, 0]), n, 1, threads=1, chunk_size=20_000)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(4_000_000) < 1.2 * peak(200_000)


def test_an_interrupted_run_equals_a_shorter_one():
    rf.simulate(KN, MODEL, 1, 1)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(rf.Interrupted) as caught:
        rf.simulate(KN, MODEL, 2**32, 1)
    partial = caught.value.result
    assert partial.to_dict() == rf.simulate(KN, MODEL, partial.macroreps, 1).to_dict()


def test_one_endless_macro_replication_can_be_interrupted():
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        rf.simulate(rf.WangKim(delta=1e-9), rf.Normal([0, 0]), 1, 1)


def test_presentation():
    result = rf.simulate(KN, MODEL, 1000, 1)
    assert "Guarantee (proven)" in str(result)
    assert "<table>" in result._repr_html_()
    assert result.to_frame().loc["pcs", "low"] == result.pcs.low
    record = json.loads(json.dumps(rf.simulate(KN, MODEL, 1, 1).to_dict(), allow_nan=False))
    assert (record["procedure"]["n0"], record["model"]["variances"], record["version"]) == (
        20,
        [1, 2, 1, 3, 1],
        rf.__version__,
    )
    assert record["rep"]["se"] is None


def test_replay():
    run = rf.replay(KN, MODEL, 1, 7)
    np.testing.assert_allclose(run.sums[run.selected], np.cumsum(MODEL.sample(run.counts.max(), 1, 7)[run.selected]))
    assert [(run.counts[i], i) for _, i in run.eliminations] == sorted(run.eliminations)
    assert (~np.isnan(run.sums)).sum() == run.observations == run.to_frame().count().sum()


def test_threads_are_held_to_the_memory(monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: 3e8)
    with pytest.raises(rf.InputError, match=r"threads = 4 would need 0\.5 GB"):
        rf.simulate(KN, rf.Normal(np.zeros(10_000)), 1, threads=4)
    with pytest.raises(rf.InputError, match=r"would need 0\.4 GB of memory"):
        rf.simulate(KN, rf.Normal(np.zeros(20_000)), 1)


@pytest.mark.parametrize(
    ("cls", "k"), [(rf.WangKim, 100_000), (rf.Paulson, 100_000), (rf.KN, 4000), (rf.Ellipse, 10_000)]
)
def test_large_k(cls, k):
    means = np.r_[np.zeros(k - 1), 3.0]
    assert rf.simulate(cls(delta=1.0), rf.Normal(means), 4, 1, keep=True).selected.tolist() == [k - 1] * 4


def test_two_million_systems():
    run = rf.replay(rf.WangKim(delta=3), rf.Normal(rf.configs.means("sc", 2_000_000, 3)[::-1]), seed=1)
    assert (run.selected, run.truncated) == (1_999_999, False)
    assert rf.constants.rinott(2_000_000, 0.95, 50) > rf.constants.rinott(1_016_127, 0.95, 50)
