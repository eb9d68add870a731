"""No number is shown that the runs do not support."""

import math

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.engine import estimates
from rands_fast.engine.job import Job
from rands_fast.engine.outcomes import OUTCOMES, Recorded
from rands_fast.engine.result import Result, estimates_of
from rands_fast.engine.workspace import Workspace
from tests.suite import PROCEDURES, each, standard_model

PAIR = rf.Normal([0.3, 0.0])


def test_guptas_intervals_cover_as_promised():
    coverage = rf.simulate(rf.Gupta(), rf.Normal([0, 1, 2]), 20_000, 1).mcb_coverage
    assert abs(coverage.value - 0.95) < 4 * coverage.se < 0.01


@each(PROCEDURES)
def test_a_judge_notes_every_outcome_that_the_plan_names(procedure):
    model = standard_model(procedure, 4)
    named = {outcome.name for outcome in Job(procedure, model).outcomes}
    assert named - estimates_of(rf.simulate(procedure, model, 2, 1, threads=1)).keys() == set()


def test_an_outcome_that_no_judge_noted_is_not_shown():
    job = Job(rf.KN(delta=0.3), PAIR)
    job.outcomes += (OUTCOMES["subset_size"], OUTCOMES["unacceptable"])
    [chunk] = Workspace(job, 5, np.zeros(1, np.int64)).simulate(1, 0, 5)
    result = Result(job, 1, chunk.tally)
    assert (result.subset_size, result.unacceptable) == (None, None)
    assert "Subset" not in repr(result)


@pytest.mark.parametrize(("procedure", "cap"), [(rf.KN(delta=0.3), 150), (rf.Rinott(delta=0.3), 150)])
def test_truncated_runs_give_only_bounds_on_rep(procedure, cap):
    whole = rf.simulate(procedure, PAIR, 2000, 1)
    cut = rf.simulate(procedure, PAIR, 2000, 1, max_observations=cap)
    assert str(cut.rep).startswith("≥ ")
    assert "REP is only a lower bound" in repr(cut)
    assert cut.rep.value < whole.rep.low
    assert cut.rep.high == cut.switches.high == cut.rep_by_system[0].high == math.inf
    for q in (0.05, 0.25, 0.5, 0.95):
        assert cut.rep_quantile(q).low <= whole.rep_quantile(q).value <= cut.rep_quantile(q).high
    assert "≥" not in repr(whole)


def test_a_difference_from_truncated_runs_is_open_on_their_side():
    procedures = [rf.KN(delta=0.3), rf.Bechhofer(delta=1), rf.Rinott(delta=0.3)]
    found = rf.compare(procedures, PAIR, 500, 1, max_observations=150)
    assert [str(found.difference(*pair).rep)[0] for pair in ((0, 1), (1, 0))] == ["≥", "≤"]
    both = found.difference(2, 0).rep
    assert (both.low, both.high) == (-math.inf, math.inf)


@pytest.mark.parametrize("p", [0.001, 0.003, 0.3])
def test_the_interval_of_a_recorded_share_covers(p):
    kind, rng = Recorded(), np.random.default_rng(1)
    intervals = [kind.estimate(kind.sum(1.0 * (rng.random(1000) < p)), 1000, 0.0) for _ in range(300)]
    assert np.mean([each.low <= p <= each.high for each in intervals]) > 0.95 - 3 * math.sqrt(0.05 * 0.95 / 300)


@rf.procedure(anytime=True)
def shrinking(sim, *, budget, weight=0.0):
    sim.record("never", sim.k > 100)
    sim.record("seven", 7.0)
    while sim.spent < budget:
        sim.sample(sim.spent % sim.k)
    return np.argmax(sim.means * sim.counts / (sim.counts + weight))


def test_a_recorded_quantity_that_never_varied_is_remarked_on():
    found = rf.compare([shrinking(budget=10), shrinking(budget=20)], PAIR, 1000, 1)
    assert found[0].recorded["never"] == estimates.proportion(0, 1000)
    assert [note.partition(" never varied")[0] for note in found[0].notes] == ["'never'", "'seven'"]
    assert found.difference(1).recorded["never"].high > 0


def test_an_answer_that_differs_only_at_small_budgets_is_not_anytime():
    model = rf.Normal([1.3, 1.0, 1.0, 1.0])
    for seed in range(12):
        with pytest.raises(rf.InputError, match="declared anytime"):
            rf.curve([shrinking(weight=0.5)], model, [42, 80, 400], 5000, seed)
    assert len(rf.curve([shrinking()], model, [42, 80, 400], 500, 1)) == 3


def test_a_papers_table_says_that_a_quantity_never_varied(tmp_path):
    file = {"seed": 1, "macroreps": 20, "procedures": [shrinking(budget=10)], "models": [PAIR]}
    study = rf.run_study(file, tmp_path)
    assert "In 1 cell seven never varied" in study.table(values="seven").caption
    assert "never varied" not in study.table(values="rep").caption
