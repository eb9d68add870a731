"""Under common random numbers, systems are compared on the same replications."""

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.procedures.facts import INDEPENDENT
from tests.suite import PROCEDURES, assert_agrees_with_twin, each

TOURNAMENTS = [p for p in PROCEDURES if isinstance(p, rf.Knockout | rf.FixedBudgetKnockout)]
UNEQUAL_COUNTS = rf.Bracket | rf.OpenBracket | rf.ExploreFirstGreedy
"""They compare means of all replications so far, over unequal counts, so there is nothing to align."""


@each([p for p in PROCEDURES if INDEPENDENT not in p.facts.assumes and not isinstance(p, UNEQUAL_COUNTS)])
@pytest.mark.parametrize("k", [5, 11])
def test_shared_noise_cancels(procedure, k):
    """At a correlation of 1 the best is ahead in every replication, so only a misaligned comparison can lose it."""
    model = rf.Normal(np.r_[0.0, 0.0, 1.0, np.zeros(k - 3)], 100.0, correlation=1)
    assert rf.simulate(procedure, model, 300, 1).pcs.value == 1


@each(TOURNAMENTS)
@pytest.mark.parametrize("sampling", ["direct", "bridge"])
@pytest.mark.parametrize("cap", [None, 550])
def test_aligned_tournaments_agree_with_their_twins(procedure, sampling, cap):
    model = rf.Normal(rf.configs.means("sc", 11, 0.3), correlation=0.5, sampling=sampling)
    assert_agrees_with_twin(procedure, model, 10, cap=cap)


def test_aligned_matches_save_observations_and_keep_the_guarantee():
    result = rf.simulate(rf.Knockout(delta=0.1), rf.Normal(rf.configs.means("sc", 100, 0.1), correlation=0.8), 2000, 1)
    assert result.rep.high < 41_000
    assert result.pcs.value > 0.95 - 3 * result.pcs.se
    assert not result.broken_assumptions


@each(TOURNAMENTS)
def test_a_real_selection_skips_the_same_replications_and_makes_no_call_for_them(procedure, tmp_path):
    model = rf.Normal(rf.configs.means("sc", 5, 0.3), correlation=0.5)
    sample, run, told = model.sample(5000, 1), rf.replay(procedure, model, 1), []
    selector = rf.Selector(procedure, 5, seed=1, crn=True)
    while not selector.done:
        for i, j in selector.ask():
            selector.tell(i, j, sample[i, j])
            told.append((i, j))
    selector.save(tmp_path / "run.json")
    result = rf.Selector.load(tmp_path / "run.json").result()
    assert (result.index, result.counts.tolist(), result.used()) == (run.selected, run.counts.tolist(), sorted(told))
    assert max(j for _, j in told) >= run.counts.min()
    assert result.means == pytest.approx(run.sums[np.arange(5), run.counts - 1] / run.counts)
    assert "independent systems" not in result.guarantee
