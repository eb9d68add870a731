"""Paired selections: whatever their history, a pair is compared on the same random numbers."""

import time

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.procedures.any_time.pairing import shared_replications
from rands_fast.selection.seeds import call_of
from rands_fast.selection.selector import driver_of
from tests.selection.test_any_time import DESIGNS, LOW

SHARED = LOW | {"crn": True}


class Clinic:
    """The day matters a hundred times as much as the rest. It keeps a list of its calls."""

    def __init__(self, failing=None):
        self.calls, self.failing = [], failing

    def __call__(self, design, rng, case=0):
        day, *own = rng.normal(size=8)
        if design["staff"] == self.failing and len(self.calls) > 150:
            raise ZeroDivisionError("no rooms")
        self.calls.append((design["staff"], day))
        wait = 12 / design["staff"] + 30 * day + 0.3 * own[design["staff"]] + case
        return {"wait": wait, "idle": design["staff"] + own[0], "on_time": wait <= 6}


def paired(**options):
    return rf.OpenBracket(paired=True, **options)


@pytest.mark.parametrize(
    ("options", "kept"),
    [({}, [5]), ({"m": 2}, [4, 5]), ({"constraints": "P(idle <= 5.5) >= 0.5 +- 0.1"}, [4]), ({"budget": 150}, [5])],
)
def test_it_needs_few_calls(options, kept):
    found = rf.select(paired(delta=0.1, **options), Clinic(), DESIGNS, **SHARED)
    assert found.kept == [DESIGNS[i] for i in kept]
    assert found.earned_delta <= 0.1
    assert found.observations < 1000


def test_a_probability_is_the_objective():
    found = rf.select(paired(delta=0.05), Clinic(), DESIGNS[::5], objective="P(on_time)", crn=True, seed=1)
    assert (found.best, "normal" in found.guarantee) == (DESIGNS[5], False)


def test_a_time_limit_ends_it():
    def slow(mean, rng):
        time.sleep(0.0005)
        return rng.normal(mean)

    rf.select(paired(budget=9), slow, [0, 0, 0])  # so that nothing is compiled on the clock
    assert rf.select(paired(), slow, [0, 1, 0.5], seed=1, crn=True, time_limit=0.3).best == 1


def test_changes_of_plan_and_added_designs_repeat_and_waste_no_call(tmp_path):
    simulator = Clinic(failing=5)
    options = SHARED | {"checkpoint": tmp_path / "c.json", "trust_checkpoint": True, "on_failure": "drop"}
    plans = [
        ({"budget": 60}, [0, 3]),
        ({"delta": 0.1}, [0, 3]),
        ({"delta": 0.1}, [1, 3, 0]),
        ({"delta": 0.05}, range(6)),
    ]
    for plan, listed in [*plans, ({"budget": 900}, range(6))]:
        found = rf.select(paired(**plan), simulator, [DESIGNS[i] for i in listed], **options)
        assert found.best == DESIGNS[max(listed)]
        assert found.observations <= len(simulator.calls) == len(set(simulator.calls))
        assert found.observations == sum(staff != 5 or not found.dropped for staff, _ in simulator.calls)
    assert len(simulator.calls) == 900
    assert rf.Selector.load(options["checkpoint"]).result().counts.tolist() == found.counts.tolist()


@pytest.mark.parametrize("crn", [True, False])
def test_an_added_design_meets_the_old_ones_on_its_own_cases_and_seeds(tmp_path, crn):
    def simulator(mean, rng, case):
        return mean + case + rng.normal(0, 0.1)

    options = {"cases": range(0, 1000, 7), "seed": 1, "crn": crn, "checkpoint": tmp_path / "c.json"}
    rf.select(paired(delta=0.1), simulator, [0, 1], **options)
    found = rf.select(paired(delta=0.1), simulator, [0, 1, 0.5], **options)
    assert (found.best, found.observations < 200) == (1, True)
    record = driver_of(rf.Selector.load(options["checkpoint"])).record
    visit, home = shared_replications(3, 0, 0, 1), shared_replications(3, 1, 0, 0)
    assert [record.case(1, j) for j in visit] == [record.case(2, j) for j in home] != [record.case(1, j) for j in home]
    assert (call_of(record, 1, visit[0]) == call_of(record, 2, 0)) == crn
    runs = [*record.early, *((i, j) for i, own in enumerate(record.values) for j in range(len(own)))]
    assert crn or len({call_of(record, *run) for run in runs}) == len(runs)


def test_earlier_runs_count_for_own_bounds_and_pair_with_nothing(tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "earlier.csv"
    waits = {1: rng.normal(900, 30, 70), 5: rng.normal(2.4, 30, 11), 6: rng.normal(2, 30, 25)}
    path.write_text("staff,wait\n" + "".join(f"{n},{x:.3f}\n" for n, own in waits.items() for x in own))
    simulator = Clinic()
    found = rf.select(paired(delta=0.1), simulator, DESIGNS, earlier=path, **SHARED)
    assert found.best == DESIGNS[5]
    assert 70 <= found.counts[0] <= 73
    assert len(simulator.calls) < 200
    assert len({next(day for staff, day in simulator.calls if staff == n) for n in range(2, 7)}) == 1


@pytest.mark.parametrize("is_paired", [True, False])
def test_a_front_under_constraints(tmp_path, is_paired):
    aims = ["min price", f"min wait +- {0.2 if is_paired else 20}"]
    procedure = rf.ParetoBracket(aims=aims, constraints=["staff >= 2", "idle <= 4.5 +- 0.3"], paired=is_paired)
    found = rf.select(procedure, Clinic(), DESIGNS, crn=True, seed=1)
    assert found.kept[0] == DESIGNS[1]
    assert found.kept == DESIGNS[1:4] if is_paired else all(design in DESIGNS[1:4] for design in found.kept)
    assert "breaks a constraint" in found.guarantee
    assert "in idle" not in found.guarantee
    found.report(tmp_path / "r.html")
    none = rf.select(rf.ParetoBracket(aims=aims, constraints="idle <= -9 +- 1"), Clinic(), DESIGNS, seed=1)
    assert (none.kept, "no feasible system" in repr(none)) == ([], True)
