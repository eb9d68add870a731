"""Drops, outages, changes of plan and files that cannot be written: no run is lost, wasted or counted twice."""

import csv
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf
from rands_fast.cli import handing_over
from rands_fast.selection.seeds import call_of, call_with, seed_of
from rands_fast.selection.selector import new_record
from tests.selection.test_by_hand import fill, run
from tests.suite import ROOT

PROGRAM = f"""--command '"{Path(sys.executable).as_posix()}" -S -c "print({{x}} + {{seed}} % 1000 / 999)"'"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Model:
    """It fails whenever `fails(design, how many of its calls have finished, how many of all have)`."""

    def __init__(self, fails=lambda design, own, calls: False):
        self.fails = fails
        self.finished = []

    def __call__(self, design, rng):
        if self.fails(design, self.finished.count(design), len(self.finished)):
            raise RuntimeError("down")
        self.finished.append(design)
        return rng.normal(design / 10)


def rows_of(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("kind", [rf.OpenBracket, rf.OCBA, rf.EqualAllocation, rf.SequentialHalving])
def test_what_a_dropped_design_cost_counts_towards_the_budget(kind):
    model = Model(lambda design, own, calls: design == 5 and own >= 40)
    found = rf.select(kind(budget=400), model, 6, on_failure="drop", seed=2)
    assert found.dropped == [5] and found.index is not None
    assert 300 <= len(model.finished) <= 400


def test_a_drop_widens_the_bounds_or_else_is_a_doubt():
    earlier = dict(zip("012", np.random.default_rng(1).normal(size=(3, 70)), strict=True))
    model = Model(lambda design, own, calls: design == 3)
    three = rf.select(rf.OpenBracket(budget=214), model, 3, earlier=earlier, seed=1)
    four = rf.select(rf.OpenBracket(budget=214), model, 4, earlier=earlier, seed=1, on_failure="drop")
    assert four.proven and four.best_bound > three.best_bound + 0.02
    late = Model(lambda design, own, calls: design == 3 and own >= 25)
    assert "depended on the data" in rf.select(rf.KN(delta=0.3), late, 4, on_failure="drop", seed=1).doubts[0]


def test_designs_that_were_dropped_in_an_outage_come_back():
    options = {"on_failure": "drop", "seed": 1, "checkpoint": "run.json", "trust_checkpoint": True}
    with pytest.raises(rf.SimulatorError, match="cannot be dropped"):
        rf.select(rf.OpenBracket(budget=300), Model(lambda design, own, calls: calls >= 100), 6, **options)
    mended = Model()
    found = rf.select(rf.OpenBracket(budget=300), mended, 6, **options)
    assert (found.dropped, found.observations, len(mended.finished)) == ([], 300, 200)


def test_another_batch_size_spends_no_run_twice():
    model = Model()
    for procedure in (rf.OpenBracket(budget=300), rf.OpenBracket(budget=350, batch_size=60)):
        found = rf.select(procedure, model, 8, seed=1, checkpoint="run.json", trust_checkpoint=True)
    assert (len(model.finished), found.unused) == (350, 0)


def test_a_checkpoint_from_before_the_corrections_keeps_to_its_budget():
    """It spent all 300 on the cheap designs near the limit, which is not what OpenBracket would do now."""
    shutil.copy(ROOT / "tests" / "stored" / "selector_3_older_rules.json", "run.json")
    selector = rf.Selector.load("run.json")
    assert selector.done
    assert (selector.result().observations, selector.result().unused) == (300, 0)


@pytest.mark.parametrize(
    "procedure", [rf.KN(delta=1), rf.OpenBracket(), rf.ParetoBracket(aims=["max a +- 1", "max b +- 1"])]
)
def test_a_time_limit_before_the_first_call_selects_nothing(procedure):
    found = rf.select(procedure, print, 3, time_limit=1e-9)
    assert (found.kept, found.proven) == ([], False)
    assert "was stopped before any call had finished" in repr(found)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 2**62), st.integers(0, 10**8))
def test_a_seed_tells_its_call(seed, replication):
    record = new_record(rf.KN(delta=1), 3, False, seed, None)
    assert call_with(seed_of(record, 2, replication), seed) == call_of(record, 2, replication)


def test_common_seeds_after_a_pilot_are_not_the_pilots():
    designs = "--factor x=0,1,2 --seed 5"
    run(f"ask equal-allocation --budget 18 {designs} --checkpoint pilot.json --out next.csv")
    pilot = [row | {"value": int(row["seed"]) % 1000 / 999} for row in rows_of("next.csv")]
    with open("pilot.csv", "w", newline="") as file:
        csv.writer(file).writerows([["x", "seed", "value"], *([row["x"], row["seed"], row["value"]] for row in pilot)])
    run(f"ask --budget 60 {designs} --crn --earlier pilot.csv --value-column value --checkpoint run.json --out a.csv")
    run("ask --checkpoint run.json --lookahead 30 --out b.csv")
    seeds = {row["seed"] for name in ("a.csv", "b.csv") for row in rows_of(name)}
    assert len(seeds) >= 30 and not seeds & {row["seed"] for row in pilot}


def test_earlier_runs_that_come_again_void_the_guarantee():
    values = np.random.default_rng(1).normal(size=(2, 10))
    replay = {i: iter([*row[5:], *row[5:] + 1, *row[5:] + 2, *row[5:] + 3]) for i, row in enumerate(values)}
    earlier = {str(i): row for i, row in enumerate(values)}
    found = rf.select(rf.OpenBracket(budget=30), lambda i, rng: next(replay[i]), 2, earlier=earlier, seed=1)
    assert found.guarantee.startswith("No guarantee") and "count twice" in found.guarantee


def test_a_file_that_cannot_be_written_is_found_before_any_call():
    done = run(f"select --budget 8 --factor x=0,1 {PROGRAM} --log log.csv --csv {'x' * 250}.csv", 2)
    assert "cannot be written" in done.output and not list(Path().iterdir())


def test_the_log_outlives_a_failure_to_write_the_rest(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device", "all.csv")

    monkeypatch.setattr(handing_over, "write_csv", full)
    Path("cases.csv").write_text("system,load\nold,1\nnew,2\n")
    done = run(
        f"select --budget 8 --factor x=0,1 --cases cases.csv {PROGRAM}' {{load}}' --log log.csv --csv all.csv", 2
    )
    assert "No space" in done.output
    assert list(rows_of("log.csv")[7]) == ["system", "replication", "seed", "system (case)", "load", "value"]


def test_a_sheet_that_is_out_outlives_added_designs_and_reordered_columns():
    plan = "ask --budget 90 --seed 1 --checkpoint run.json"
    run(f"{plan} --factor mean=1,3 --factor note=a")
    run(f"{plan} --factor note=a --factor mean=0,1,2,3 --out second.csv")
    run(f"{plan} --factor mean=-1,0,1,2,3 --factor note=a --out third.csv")
    fill()
    assert "Took 6 new" in run("tell next.csv --checkpoint run.json").output
    shutil.copy("second.csv", "next.csv")
    fill()
    run("tell next.csv --checkpoint run.json")
    saved = json.loads(Path("run.json").read_text())
    assert [len(values) > 0 for values in saved["observations"]] == [False, True, True, True, True]
    told = {(row["mean"], row["replication"]): float(row["value"]) for row in rows_of("next.csv")}
    assert saved["observations"][4][0] == told["3", "0"]


def test_a_huge_value_is_not_called_infinite():
    with pytest.raises(rf.SimulatorError, match=r"1e\+40, which is not within 1e\+30 of 0"):
        rf.select(rf.KN(delta=1), lambda *_: 1e40, 2)
    assert "not within 1e+30" in run(f"select --budget 8 --factor x=1e40,1 {PROGRAM}", 1).output
