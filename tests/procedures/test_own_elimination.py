"""`sim.eliminate` and `sim.alive`."""

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.procedures.custom.procedure import uncompiled

MODEL = rf.Normal([9, 0, 5, 1])
FINE, SAMPLES, SAMPLES_MANY, SELECTS, EVERYBODY, NO_SUCH, SHORT_MASK, IN_A_LOOP, BY_MASK = range(9)


@rf.procedure
def drops_the_best(sim, *, how=0):
    """All in one, since each function takes seconds to compile."""
    sim.sample_all(2)
    if how == BY_MASK:
        sim.eliminate(sim.means > 7)
    sim.eliminate(0)
    sim.record("missing", np.isnan(sim.sample_all(3)[0]).sum())
    if how == SAMPLES:
        sim.sample(0)
    if how == SAMPLES_MANY:
        sim.sample_many(np.arange(2))
    if how == EVERYBODY:
        sim.eliminate(sim.alive)
    if how == NO_SUCH:
        sim.eliminate(-1)
    if how == SHORT_MASK:
        sim.eliminate(sim.alive > 2)
    if how == IN_A_LOOP:
        for i in sim.alive:
            if i < 3:
                sim.eliminate(i)
    return 0 if how == SELECTS else sim.best()


@pytest.mark.parametrize("compiled", [True, False])
def test_an_eliminated_system_is_passed_over(compiled):
    for how, selected in [(FINE, 2), (BY_MASK, 2), (IN_A_LOOP, 3)]:
        run = rf.replay(drops_the_best(how=how), MODEL, 1, compiled=compiled)
        assert (run.selected, run.counts.tolist(), run.recorded) == (selected, [2, 5, 5, 5], {"missing": 3})
        assert run.eliminations[0] == (2, 0)
    cut = rf.replay(drops_the_best(), MODEL, 1, max_observations=16, compiled=compiled)
    assert (cut.truncated, cut.selected, cut.eliminations) == (True, 2, ((2, 0),))
    assert not rf.replay(drops_the_best(), MODEL, 1, max_observations=17, compiled=compiled).truncated


def test_every_run_starts_with_all_and_so_does_a_real_selection():
    assert rf.simulate(drops_the_best(how=IN_A_LOOP), MODEL, 20, 1).rep.value == 17
    found = rf.select(drops_the_best(), lambda mean, rng: rng.normal(mean), [9, 0, 5, 1], seed=1)
    assert (found.best, found.counts.tolist(), found.eliminated[0]) == (5, [2, 5, 5, 5], 9)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        (SAMPLES, "sampled system 0, which it had eliminated"),
        (SAMPLES_MANY, "sampled system 0, which it had eliminated"),
        (SELECTS, "selected system 0, which it had eliminated"),
        (EVERYBODY, "eliminated system 3, which left none"),
        (NO_SUCH, "asked for system -1"),
        (SHORT_MASK, "a mask of length 3, with k = 4"),
    ],
)
def test_elimination_is_final(how, words):
    for compiled in (True, False):
        with pytest.raises(rf.InputError, match=words):
            rf.replay(drops_the_best(how=how), MODEL, 1, compiled=compiled)
    with pytest.raises(rf.InputError, match=words):
        rf.select(drops_the_best(how=how), lambda mean, rng: rng.normal(mean), 4)


def test_sample_all_keeps_each_system_in_its_row():
    @rf.procedure
    def look(sim):
        sim.eliminate([2, 0])
        seen.append(sim.sample_all(70))
        return 1

    seen, expected = [], MODEL.sample(70, 1)
    rf.replay(look(), MODEL, 1, compiled=False)
    expected[[0, 2]] = np.nan
    np.testing.assert_array_equal(seen[0], expected)


def test_a_set_holds_no_eliminated_system():
    @rf.procedure(returns="top")
    def pair(sim, *, m=2, out=(0,), answer=(2, 3)):
        sim.sample_all(9)
        sim.recommend(np.array([0, 1]))
        sim.eliminate(out)
        sim.sample_all(9)
        return answer

    for cap in (None, 40):
        assert rf.replay(pair(), MODEL, 1, max_observations=cap, compiled=False).answer.tolist() == [2, 3]
    for wrong, words in [(pair(answer=(0, 2)), "selected system 0, which"), (pair(out=(0, 1, 2)), "fewer than m = 2")]:
        with pytest.raises(rf.InputError, match=words):
            rf.replay(wrong, MODEL, 1, compiled=False)


def test_a_curve_passes_over_it_too():
    @rf.procedure(anytime=True)
    def in_turn(sim, *, budget):
        while sim.spent < budget:
            sim.sample(sim.alive[sim.spent % len(sim.alive)])
            if sim.spent == 9:
                sim.eliminate(0)
        return sim.best()

    found = rf.curve([uncompiled(in_turn())], MODEL, [8, 9, 20], 5, 1, threads=1)
    assert [result.pcs.value for [result] in found] == [1, 0, 0]
    with pytest.raises(rf.InputError, match=r"neither sim\.eliminate"):
        rf.GLR(sampler=in_turn)
