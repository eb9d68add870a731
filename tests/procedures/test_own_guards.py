"""What a user's procedure may not do in silence."""

import copy
import pickle
import tracemalloc

import numba
import numpy as np
import pytest

import rands_fast as rf
from rands_fast.user_code import travel
from rands_fast.user_code.digests import Compiled
from rands_kernels.procedures.custom.procedure import state
from tests.cli.test_cli import as_json, invoke

MODEL = rf.Normal([0.3, 0, 0])
FAIR, FIRST, OVERSPEND, ENDLESS, HUGE, NAN, IDLE, KNOWN, LEAST = range(9)


@numba.njit
def one_round(sim):
    if sim.spent < 6:
        sim.sample_all(1)


@rf.procedure
def wayward(sim, *, budget, how=0, scale=1.0, standard_value=0, most_each=0):
    """All in one, since each function takes seconds to compile."""
    if how == HUGE:
        sim.sample_all(3 * 10**7)
    if how == NAN:
        return int(sim.means[0])
    sim.sample_all(budget // sim.k * (3 if how == OVERSPEND else 1))
    while how == ENDLESS:
        sim.sample(0)
    for _ in range(10**12 if how == IDLE else 0):
        one_round(sim)
    if how == KNOWN:
        return 0 if sim.known_variances[0] > 1 else 1
    return np.argmax(sim.means) if how == FIRST else sim.best()


def test_best_breaks_ties_as_ours_do_and_argmax_is_remarked_on():
    model = rf.Bernoulli([0.6] + [0.5] * 9)
    procedures = [rf.EqualAllocation(budget=200), wayward(budget=200), wayward(budget=200, how=FIRST)]
    ours, fair, first = rf.compare(procedures, model, 2000, 1, keep=True)
    assert (fair.selected.tolist(), fair.notes) == (ours.selected.tolist(), ())
    assert first.pcs.low > ours.pcs.high
    assert "Return sim.best()" in first.notes[0]


def test_a_budget_is_watched():
    assert (
        "a run spent 180 observations, and the budget is 60"
        in rf.simulate(wayward(budget=60, how=OVERSPEND), MODEL, 5, 1).notes[0]
    )
    assert "it spent 180" in rf.select(wayward(budget=60, how=OVERSPEND), lambda s, rng: rng.normal(), 3).notes[-1]
    endless = rf.simulate(wayward(budget=100, how=ENDLESS), MODEL, 5, 1)
    assert (endless.truncated, endless.rep.value) == (5, 10_300)


def test_the_cap_is_looked_at_before_memory_is_taken():
    rf.replay(wayward(budget=9), MODEL, 1)
    tracemalloc.start()
    assert rf.replay(wayward(budget=9, how=HUGE), MODEL, 1, max_observations=1000).truncated
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_what_would_pass_in_silence_is_an_error(monkeypatch):
    monkeypatch.setattr(state, "IDLE_SECONDS", 0.2)
    for how, said in ((NAN, "a whole number of NaN"), (IDLE, "without sampling")):
        with pytest.raises(rf.InputError, match=said):
            rf.simulate(wayward(budget=9, how=how), MODEL, 1, 1)
    with pytest.raises(rf.InputError, match="uses known_variances"):
        rf.select(wayward(budget=9, how=KNOWN), lambda s, rng: rng.normal(), 3)
    assert rf.select(wayward(budget=9, how=KNOWN, variances=4), lambda s, rng: rng.normal(), 3).best == 0


def test_sim_cannot_be_written_to():
    @rf.procedure
    def thief(sim):
        sim.spent = 0
        return 0

    @rf.procedure
    def shifter(sim):
        m = sim.means
        m -= 1.0
        return 0

    with pytest.raises(rf.InputError, match=r"sim\.spent can only be read"):
        rf.simulate(thief(), MODEL, 1)
    with pytest.raises(rf.InputError, match=r"copy\(\)"):
        rf.simulate(shifter(), MODEL, 1)


def test_a_mask_is_an_answer_and_rng_takes_numpys_arguments():
    @rf.procedure(returns="subset")
    def masked(sim):
        sim.sample_all(2)
        return sim.known_variances > sim.rng.normal(1.5, 0.01)

    for compiled in (True, False):
        run = rf.replay(masked(), rf.Normal([0, 0, 0], [2, 1, 3]), 1, compiled=compiled)
        assert [system for _, system in run.eliminations] == [1]


def test_a_false_anytime_claim_is_caught_at_every_seed():
    @rf.procedure(anytime=True)
    def rarely_otherwise(sim, *, budget):
        while sim.spent < budget:
            sim.sample(sim.spent % sim.k)
        return 2 if sim.rng.uniform() < 0.02 else sim.best()

    for seed in range(20):
        with pytest.raises(rf.InputError, match="declared anytime"):
            rf.curve([rarely_otherwise()], MODEL, [10, 20], 1000, seed)


def test_a_parameters_name_means_nothing_to_us(tmp_path):
    named = wayward(budget=60, standard_value=3, most_each=2)
    assert rf.simulate(named, MODEL, 50, 1).pcs == rf.simulate(wayward(budget=60), MODEL, 50, 1).pcs
    line = "run --budget 60 --k 3 --macroreps 5 --scale 2"
    assert as_json(line, f"{__file__}:wayward")["procedure"]["scale"] == 2
    assert (
        "both the model and the procedure have --scale"
        in invoke(line, f"{__file__}:wayward", "--model", "contaminated-normal").output
    )


def test_a_constant_follows_its_globals(monkeypatch):
    @rf.procedure(constants={"n": lambda: LEAST})
    def fixed(sim, *, n):
        sim.sample_all(n)
        return 0

    assert rf.replay(fixed(), MODEL, 1, compiled=False).observations == 3 * LEAST
    monkeypatch.setitem(globals(), "LEAST", 2)
    assert rf.replay(fixed(), MODEL, 1, compiled=False).observations == 6


def test_a_helper_travels_with_the_globals_that_it_has_now():
    names = {"numba": numba, "WIDTH": 1, "__name__": "__main__"}
    exec("@numba.njit\ndef width(): return WIDTH", names)
    first = pickle.loads(travel.dumps(names["width"]))
    names["WIDTH"] = 2
    second = pickle.loads(travel.dumps(names["width"]))
    assert (first.py_func(), second.py_func()) == (1, 2)


def test_an_attribute_is_no_global():
    names = {"k": 1, "rng": np.random.default_rng(), "__name__": "__main__"}
    exec("def rule(sim): return sim.rng.integers(sim.k)", names)
    before = Compiled(names["rule"]).digest
    names["k"] = 2
    assert (Compiled(names["rule"]).digest, Compiled(names["rule"]).opaque) == (before, [])


def test_procedures_and_results_pickle():
    own = wayward(budget=60)
    assert copy.copy(own) == copy.deepcopy(own) == pickle.loads(pickle.dumps(own)) == own != wayward(budget=61)
    model = rf.CustomModel(lambda stream, system, params: stream.normal(), [0, 0], 1)
    made = [
        rf.simulate(own, MODEL, 20, 1),
        rf.compare([own, rf.KN(delta=1)], rf.Exponential([1, 0]), 20, 1),
        rf.curve([rf.OCBA()], rf.RandomInstances(3), [40, 60], 20, 1),
        rf.replay(own, MODEL, 1),
        rf.select(own, lambda s, rng: rng.normal(), 3),
        rf.select(rf.OpenBracket(budget=60, paired=True), lambda s, rng: rng.normal(s), 3, crn=True),
        rf.simulate(rf.WangKim(delta=1, alpha=1e-8), rf.Normal([1, 0]), 50, 1, sharp=True),
        rf.screen({"a": [1, 2], "b": [2, 4]}),
        rf.audit(rf.KN(delta=1), macroreps=20, seed=1),
        model,
        rf.EliminationRule(rule=lambda s, margins: None, delta=1),
    ]
    assert [repr(pickle.loads(pickle.dumps(each))) for each in made] == list(map(repr, made))
    assert repr(copy.deepcopy(model)) == repr(copy.copy(model)) == repr(model)
