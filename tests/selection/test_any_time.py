"""Selections with no δ in hand: by the clock, with a change of plan, for a shortlist and for a trade-off."""

import csv
import html
import sys
import time

import numpy as np
import pytest

import rands_fast as rf
from tests.cli.test_cli import as_json, invoke

DESIGNS = [{"staff": n, "price": 10 * n} for n in range(1, 7)]
LOW = {"objective": "wait", "minimize": True, "seed": 1}


class Clinic:
    """It keeps a list of its calls."""

    def __init__(self, failing=None):
        self.calls, self.failing = [], failing

    def __call__(self, design, rng):
        if design["staff"] == self.failing:
            raise ZeroDivisionError("no rooms")
        wait = rng.normal(12 / design["staff"], 2)
        self.calls.append((design["staff"], wait))
        return {"wait": wait, "on_time": wait <= 6}


def clinic(design, rng):
    return Clinic()(design, rng)


def test_a_budget_is_spent_and_earns_a_delta():
    found = rf.select(rf.OpenBracket(budget=600), clinic, DESIGNS, **LOW)
    assert (found.observations, found.best, found.truncated) == (600, DESIGNS[5], False)
    assert found.best_bound < 2 < found.selected_bound
    assert 0 <= found.earned_delta < 1
    assert "the best, with probability 0.95" in found.guarantee


@pytest.mark.parametrize(("procedure", "words"), [(rf.OpenBracket(), "is within"), (rf.KN(delta=1e-3), "time limit")])
def test_a_time_limit_ends_any_procedure(procedure, words):
    def slow(mean, rng):
        time.sleep(0.0005)
        return rng.normal(mean)

    rf.select(rf.OpenBracket(budget=9), slow, [0, 0, 0])  # so that nothing is compiled on the clock
    found = rf.select(procedure, slow, [0, 0, 0], seed=1, time_limit=0.5)
    assert words in found.guarantee
    assert 9 <= found.observations <= 1000


def test_without_any_end_it_says_what_to_give():
    with pytest.raises(rf.InputError, match="--delta, --budget, --time-limit"):
        rf.select(rf.OpenBracket(), clinic, DESIGNS, **LOW)


def test_a_change_of_plan_repeats_no_call(tmp_path):
    simulator = Clinic()
    options = LOW | {"checkpoint": tmp_path / "c.json", "trust_checkpoint": True}
    rf.select(rf.OpenBracket(budget=200), simulator, DESIGNS[:4], **options)
    tighter = rf.select(rf.OpenBracket(delta=0.2), simulator, DESIGNS[:4], **options)
    assert tighter.to_dict() == rf.select(rf.OpenBracket(delta=0.2), clinic, DESIGNS[:4], **LOW).to_dict()
    wider = rf.select(rf.OpenBracket(delta=0.2), simulator, DESIGNS[::-1], **options)
    assert wider.best == DESIGNS[5]
    assert wider.observations == len(simulator.calls) == len(set(simulator.calls))


@pytest.mark.parametrize(
    ("change", "designs", "reason"),
    [
        ({"alpha": 0.1}, DESIGNS, "levels of the bounds"),
        ({"m": 2}, DESIGNS, "levels of the bounds"),
        ({"constraints": "wait <= 9 +- 1"}, DESIGNS, "best feasible"),
        ({}, DESIGNS[1:], "taking one out"),
    ],
)
def test_a_change_that_the_proof_does_not_allow_is_refused(tmp_path, change, designs, reason):
    path = tmp_path / "c.json"
    rf.select(rf.OpenBracket(budget=100), clinic, DESIGNS, checkpoint=path, **LOW)
    before = path.read_bytes()
    with pytest.raises(rf.InputError, match=reason):
        rf.select(rf.OpenBracket(budget=200, **change), clinic, designs, checkpoint=path, **LOW)
    assert path.read_bytes() == before


def test_any_procedures_cap_can_be_raised(tmp_path):
    procedure, path = rf.KN(delta=0.2), tmp_path / "c.json"
    assert rf.select(procedure, clinic, DESIGNS, max_observations=150, checkpoint=path, **LOW).truncated
    raised = rf.select(procedure, clinic, DESIGNS, checkpoint=path, **LOW)
    assert raised.to_dict() == rf.select(procedure, clinic, DESIGNS, **LOW).to_dict()


def test_earlier_replications_are_matched_by_their_columns(tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "earlier.csv"
    waits = {n: rng.normal(12 / n, 2, 30).round(3) for n in (6, 2, 5)}
    path.write_text("staff,wait\n" + "".join(f"{n},{x}\n" for n, own in waits.items() for x in own))
    simulator = Clinic()
    found = rf.select(rf.OpenBracket(budget=99), simulator, DESIGNS, earlier=path, **LOW)
    assert sorted(n for n, _ in simulator.calls) == [1, 1, 1, 3, 3, 3, 4, 4, 4]
    assert found.means[[5, 1, 4]] == pytest.approx([own.mean() for own in waits.values()])
    with pytest.raises(rf.InputError, match="none of the designs"):
        rf.select(rf.OpenBracket(budget=200), clinic, DESIGNS[:5], earlier=path, **LOW)
    with pytest.raises(rf.InputError, match="OpenBracket can start"):
        rf.select(rf.KN(delta=1), clinic, DESIGNS, earlier=path, **LOW)


@pytest.mark.parametrize("procedure", [rf.OpenBracket(delta=0.3), rf.KN(delta=0.3)])
def test_a_design_that_crashes_is_dropped(procedure):
    found = rf.select(procedure, Clinic(failing=6), DESIGNS, on_failure="drop", **LOW)
    assert (found.best, found.dropped) == (DESIGNS[4], [DESIGNS[5]])
    assert "about the other 5" in repr(found)


@pytest.mark.parametrize("chance", ["P(wait <= 6)", "P(on_time)"])
def test_a_probability_is_a_limit_or_the_objective(chance):
    procedure = rf.OpenBracket(constraints=f"{chance} >= 0.9 +- 0.02")
    cheapest = rf.select(procedure, clinic, DESIGNS, objective="price", minimize=True, seed=1)
    assert cheapest.best == DESIGNS[3]  # whose chance is 0.933, after 0.841
    assert "normal" not in cheapest.guarantee
    assert rf.select(rf.OpenBracket(delta=0.1), clinic, DESIGNS[:3], objective=chance, seed=1).best == DESIGNS[2]


def test_a_shortlist():
    assert rf.select(rf.OpenBracket(delta=0.5, m=3), clinic, DESIGNS, **LOW).kept == DESIGNS[3:]


def test_a_trade_off_with_a_price():
    dearer = {"staff": 2, "price": 35}
    found = rf.select(rf.ParetoBracket(aims=["min price", "min wait +- 1.5"]), clinic, [*DESIGNS, dearer], seed=1)
    assert found.kept[:3] == DESIGNS[:3]
    assert (dearer in found.kept, found.best, found.earned_delta) == (False, None, 1)


def test_each_replication_draws_one_case_for_all_designs():
    seen = {}

    def simulator(mean, rng, case):
        seen.setdefault(mean, []).append(case)
        return rng.normal(mean + case)

    assert rf.select(rf.KN(delta=0.5), simulator, [0, 1], cases=[0, 100, 200], seed=1).best == 1
    assert seen[0] == seen[1]
    assert set(seen[0]) == {0, 100, 200}


def test_a_case_that_a_file_lists_twice_has_twice_the_weight(tmp_path):
    (tmp_path / "cases.csv").write_text("site\nnorth\nsouth\nsouth\n")
    drawn = []

    def simulator(mean, rng, case):
        drawn.append("south" in repr(case))
        return rng.normal(mean)

    each = 900
    rf.select(rf.EqualAllocation(budget=2 * each), simulator, [0, 1], cases=tmp_path / "cases.csv", seed=1)
    standard_error = np.sqrt(2 / 3 * 1 / 3 / each)
    assert np.mean(drawn) == pytest.approx(2 / 3, abs=3 * standard_error)


def test_a_screen_keeps_those_that_could_be_on_the_front():
    rng = np.random.default_rng(1)
    means = {"a": (1, 9), "b": (5, 5), "c": (9, 9), "d": (5.1, 5.1)}
    rows = [
        {"design": n, "cost": rng.normal(c), "wait": rng.normal(w)} for n, (c, w) in means.items() for _ in range(20)
    ]
    assert sorted(rf.screen(rows, aims=["min cost", "min wait"]).kept) == ["a", "b", "d"]


def test_a_report_stands_alone_and_names_stay_text(tmp_path):
    names = ["<script>alert(1)</script>", "$a & b$", "=1+1"]
    found = rf.select(rf.OpenBracket(delta=1), lambda name, rng: rng.normal(len(name)), names, seed=1)
    found.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert html.escape(names[0]) in page
    assert html.escape(found.guarantee) in page
    assert not any(tag in page for tag in ("<script", "<link", 'src="http'))


def test_the_command_line_needs_no_procedure_and_goes_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.py").write_text(
        "import random, sys\nrandom.seed(sys.argv[1])\nprint(random.gauss(float(sys.argv[2]) + float(sys.argv[3]), 1))"
    )
    (tmp_path / "cases.csv").write_text("load\n0\n1\n")
    program = ["--command", f'"{sys.executable}" -S m.py {{seed}} {{x}} {{load}}']
    line = "select --factor x=0,30 --cases cases.csv --checkpoint c.json --seed 1"
    first = as_json(f"{line} --budget 12", *program)
    assert (first["procedure"]["name"], first["observations"]) == ("open-bracket", 12)
    done = invoke(f"{line} --budget 20 --log log.csv --csv all.csv --report r.html", *program)
    assert done.stdout.startswith("OpenBracket selected x=30 after 20 observations"), done.output
    with (tmp_path / "log.csv").open() as log:
        assert {row["load"] for row in csv.DictReader(log)} == {"0", "1"}
    assert len((tmp_path / "all.csv").read_text().splitlines()) == 3
    assert "rands-fast select --factor x=0,30" in (tmp_path / "r.html").read_text(encoding="utf-8")
