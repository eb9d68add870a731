"""Users' own models and procedures."""

import math
import runpy

import numba
import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys
from scipy import stats

import rands_fast as rf
from tests.suite import ROOT
from tests.twins import streams

MODEL = rf.Normal([0.3, 0, 0, 0.1], [1, 2, 3, 1])


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_the_easy_form_equals_the_built_in_rule_in_simulate_replay_and_select():
    mine, built_in = example("custom_rule")["procedure"], rf.WangKim(delta=0.3)
    both = rf.compare([built_in, mine], MODEL, 2000, 1, keep=True, threads=2)
    np.testing.assert_array_equal(both[0].observations, both[1].observations)
    np.testing.assert_array_equal(both[0].selected, both[1].selected)
    assert rf.replay(mine, MODEL, 1, 3).eliminations == rf.replay(built_in, MODEL, 1, 3).eliminations
    known = {"delta": 0.3, "variances": 1.0}
    chosen = [
        rf.select(p, lambda mean, rng: rng.normal(mean), [0, 0.3, 0.1], seed=1)
        for p in (rf.WangKim(**known), rf.EliminationRule(rule=mine.rule, **known))
    ]
    assert chosen[0].counts.tolist() == chosen[1].counts.tolist()


def test_the_easy_form_sees_sample_statistics():
    def noisiest_leaves(s, margins):
        if s.stage % s.params[0] == 0:
            margins[np.argmax(s.variances + s.means + 0.01 * s.systems)] = -1

    for m in range(10):
        x, alive = MODEL.sample(21, 1, m), [0, 1, 2, 3]
        run = rf.replay(rf.EliminationRule(rule=noisiest_leaves, delta=1, n0=2, params=7), MODEL, 1, m)
        for stage, system in run.eliminations:
            assert system == max(alive, key=lambda i: x[i, :stage].var(ddof=1) + x[i, :stage].mean() + 0.01 * i)
            alive.remove(system)
        assert run.observations == 7 + 14 + 21 + 21


def test_the_full_form_equals_its_numpy_twin():
    for m in range(10):
        x, field, counts = MODEL.sample(301, 1, m), np.arange(4), np.ones(4, int)
        while len(field) > 1:
            counts[field] += 400 // len(field)
            field = field[np.argsort([x[i, : counts[i]].mean() for i in field])][len(field) // 2 :]
        run = rf.replay(HALVING, MODEL, 1, m)
        assert (run.selected, run.counts.tolist()) == (field[0], counts.tolist())


HALVING = example("custom_procedure")["procedure"]


@numba.njit
def doubled(values):
    return 2 * values


def test_arrays_that_a_rule_allocates_are_freed():
    def allocating(s, margins):
        margins[0] = 200 - s.stage + 0 * doubled(s.sums)[0]

    rule = rf.EliminationRule(rule=allocating, delta=1)
    rf.simulate(rule, MODEL, 1, 1)
    _nrt_python.memsys_enable_stats()
    try:
        rf.simulate(rule, MODEL, 5, 1)
        counted = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert counted.alloc == counted.free >= 1000


def test_the_full_form_sees_each_observation():
    def until_three(s, more):
        if s.latest[1] > 3:
            return 1
        more[1] = 1
        return -1

    run = rf.replay(rf.CustomProcedure(step=until_three, delta=1), MODEL, 1)
    assert run.counts.tolist() == [1, np.argmax(MODEL.sample(2000, 1)[1] > 3) + 1, 1, 1]


@numba.njit
def variates(stream, system, params):
    if system == 0:
        return stream.uniform()
    if system == 1:
        return stream.normal()
    if system == 2:
        return stream.exponential()
    if system < 5:
        return stream.gamma(params[0])
    if system < 7:
        return stream.poisson(params[0])
    if system == 7:
        return stream.integers(6)
    return 0 if stream.index == 0 else stream.previous + 1


def test_the_streams_distributions():
    x = rf.CustomModel(variates, np.zeros(9), 1, params=[0, 0, 0, 0.3, 4, 2.5, 1200, 0, 0]).sample(20_000, 1, 2)
    words = streams.words_at(1, 2, streams.SCALAR, 0, np.arange(20_000))
    np.testing.assert_array_equal(x[0], streams.fine_uniform(words[:, 0], words[:, 1]))
    for row, law in zip(x[1:5], [stats.norm(), stats.expon(), stats.gamma(0.3), stats.gamma(4)], strict=True):
        assert stats.kstest(row, law.cdf).pvalue > 1e-3
    for row, law in zip(x[5:8], [stats.poisson(2.5), stats.poisson(1200), stats.randint(0, 6)], strict=True):
        assert (
            stats.kstest(law.cdf(row) - np.random.default_rng(1).random(20_000) * law.pmf(row), "uniform").pvalue > 1e-3
        )
    np.testing.assert_array_equal(x[8], np.arange(20_000))


def normal_first(stream, system, params):
    first = stream.normal() if stream.index % 100 else stream.uniform() + stream.uniform()
    return first + stream.uniform()


def test_normals_drawn_ahead_are_the_same_to_the_last_bit():
    x = rf.CustomModel(normal_first, np.zeros(2), 1).sample(3000, 1, 2)[1]
    own, later = (streams.words_at(1, 2, streams.SCALAR + n, 1, np.arange(3000)) for n in (0, 1))
    u, v, w = (streams.fine_uniform(*words.T) for words in (own[:, :2], own[:, 2:], later[:, :2]))
    z = [math.sqrt(2 * -math.log(1 - a)) * math.cos(2 * math.pi * b) for a, b in zip(u, v, strict=True)]
    np.testing.assert_array_equal(x, np.where(np.arange(3000) % 100, z, u + v) + w)


def test_a_custom_model_has_its_stated_means_and_honours_crn():
    found = example("custom_model")
    x = found["model"].sample(40_000, 1)
    assert np.all(np.abs(x.mean(axis=1) - found["model"].means) < 4 * stats.sem(x, axis=1))
    twice = rf.CustomModel(found["lifetime"], [2, 2], 2, params=[(1, 1), (1, 1)], crn=True).sample(9, 1)
    np.testing.assert_array_equal(*twice)


def not_compilable(s, margins):
    margins[0] = stats.norm.cdf(s.sums[0])


def faulty_rule(s, margins):
    if s.params[0] == 0:
        margins[0] = math.nan
    elif s.params[0] == 1:
        margins[:] = -1
    else:
        margins[s.k] = 0


def faulty_step(s, more):
    return s.params[0]


def faulty_draw(stream, system, params):
    if params[0]:
        raise ValueError
    return math.nan if stream.index == 3 else 0.0


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        (
            rf.EliminationRule(rule=not_compilable, delta=1),
            "Numba cannot compile your function not_compilable .*test_custom.py, line",
        ),
        (rf.EliminationRule(rule=faulty_draw, delta=1), "faulty_draw .* must take 2 arguments"),
        (
            rf.EliminationRule(rule=faulty_rule, delta=1, params=0),
            "faulty_rule .* gave NaN at stage 1 .seed 1, macro-replication 0",
        ),
        (rf.EliminationRule(rule=faulty_rule, delta=1, params=1), "faulty_rule .* eliminated every system"),
        (rf.EliminationRule(rule=faulty_rule, delta=1, params=2), "faulty_rule .* out of bounds"),
        (rf.CustomProcedure(step=faulty_step, delta=1, params=-1), "faulty_step .* asked for no observations"),
        (rf.CustomProcedure(step=faulty_step, delta=1, params=4), "faulty_step .* nor a system from 0 to 3"),
    ],
)
def test_a_faulty_procedure_is_pointed_at(procedure, message):
    with pytest.raises(rf.InputError, match=message):
        rf.simulate(procedure, MODEL, 100, 1)


@pytest.mark.parametrize(
    ("raises", "message"), [(0, "returned NaN .* system 0, observation 3"), (1, "raised an exception")]
)
def test_a_faulty_model_is_pointed_at(raises, message):
    model = rf.BatchMeans(rf.CustomModel(faulty_draw, [0, 0], 1, params=[raises] * 2), 2)
    with pytest.raises(rf.InputError, match=f"your function faulty_draw .*{message}"):
        rf.simulate(rf.KN(delta=1), model, 100, 1)
