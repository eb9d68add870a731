"""Real selections in which the cases are the contexts."""

import csv
import json
import shlex
import sys
import time

import numpy as np
import pytest
from click.testing import CliRunner

import rands_fast as rf
from rands_fast.cli.main import cli

CASES = ["dry", "mild", "wet"]
COSTS = {"a": [0, 4, 9], "b": [5, 5, 5], "c": [9, 8, 1], "d": [7, 7, 7]}


def cost(design, rng, case):
    return rng.normal(COSTS[design][CASES.index(case)], 0.5)


def select(procedure, designs="abc", simulator=cost, **more):
    return rf.select(procedure, simulator, list(designs), cases=CASES, minimize=True, seed=1, **more)


@pytest.mark.parametrize(
    "procedure",
    [
        rf.ContextBracket(delta=0.5),
        rf.COCBA(budget=120),
        rf.DSCO(budget=120),
        rf.EqualAllocation(budget=90, goal="each"),
    ],
    ids=lambda procedure: procedure.name,
)
def test_a_design_for_each_case(procedure):
    found = select(procedure)
    assert (found.answer, found.best, found.doubts) == (["a", "a", "c"], None, [])
    assert found.to_frame()[["case", "system"]].values.tolist() == [["dry", "a"], ["mild", "a"], ["wet", "c"]]
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["answer"] == found.answer


def test_the_best_at_its_worst():
    found = select(rf.ContextBracket(delta=0.5, goal="worst"), "acb")
    assert (found.best, found.index, found.proven) == ("b", 2, True)
    assert found.best_bound < 5 < found.selected_bound
    rows = found.to_frame()
    assert rows.worst_case.tolist()[:2] == ["wet", "dry"]
    assert np.all((rows.low < [9, 9, 5]) & (rows.high > [9, 9, 5]))


def test_the_largest_within_is_what_was_earned():
    found = select(rf.ContextBracket(budget=90), simulator=lambda design, rng, case: rng.normal())
    assert found.to_frame().within.max() == pytest.approx(found.earned_delta)


@pytest.mark.parametrize("goal", ["each", "worst"])
def test_a_selector_decides_as_the_simulation_does(goal, tmp_path):
    procedure = rf.ContextBracket(delta=1, goal=goal, batch_size=20)
    model = rf.Contexts(rf.Normal(np.ravel(list(COSTS.values())), 4, minimize=True), 3)
    simulated = rf.replay(procedure, model, 1)
    values = model.sample(simulated.counts.max(), 1)
    selector = rf.Selector(procedure, 4, cases=CASES, minimize=True, seed=1)
    selector.save(tmp_path / "saved.json")
    selector = rf.Selector.load(tmp_path / "saved.json", systems=4)
    while not selector.done:
        for cell, replication in selector.ask():
            assert selector.systems[cell] == (cell // 3, selector.case(cell, replication))
            selector.tell(cell, replication, values[cell, replication])
    found = selector.result()
    assert found.counts.tolist() == simulated.counts.tolist()
    assert np.array_equal(found.answer or found.best, simulated.answer)


def test_a_raised_budget_and_an_added_design_lose_no_run(tmp_path):
    path = tmp_path / "run.json"
    select(rf.ContextBracket(budget=60, goal="worst"), "ac", checkpoint=path)
    raised = select(rf.ContextBracket(budget=120, goal="worst"), "ac", checkpoint=path)
    assert raised.to_dict() == select(rf.ContextBracket(budget=120, goal="worst"), "ac").to_dict()
    added = select(rf.ContextBracket(budget=200, goal="worst"), "bac", checkpoint=path)
    assert (added.best, added.observations, added.unused, added.proven) == ("b", 200, 0, True)
    with pytest.raises(rf.InputError, match="another goal"):
        select(rf.ContextBracket(budget=200), "bac", checkpoint=path)


@pytest.mark.parametrize(("goal", "expected"), [("each", ["b", "b", "c"]), ("worst", "b")])
def test_a_design_that_fails_in_one_case_is_dropped_in_all(goal, expected):
    def fragile(design, rng, case):
        return 1 / 0 if (design, case) == ("a", "mild") else cost(design, rng, case)

    found = select(rf.ContextBracket(delta=1, goal=goal), "abcd", fragile, on_failure="drop")
    assert (found.answer or found.best, found.dropped) == (expected, ["a"])
    assert "Dropped 1 system" in repr(found)
    with pytest.raises(rf.SimulatorError, match="cannot be dropped"):
        select(rf.ContextBracket(delta=1, goal=goal), "ab", fragile, on_failure="drop")


@pytest.mark.parametrize(
    ("procedure", "calls", "expected"),
    [(rf.ContextBracket(), 5, None), (rf.ContextBracket(), 150, list("aac")), (rf.COCBA(budget=999), 95, list("aac"))],
)
def test_the_clock_stops_it_at_any_time(procedure, calls, expected, monkeypatch, tmp_path):
    made = []
    monkeypatch.setattr(time, "monotonic", lambda: len(made))

    def counted(design, rng, case):
        made.append(design)
        return cost(design, rng, case)

    found = select(procedure, simulator=counted, time_limit=calls, trust_checkpoint=True)
    assert (found.answer, found.proven) == (expected, calls == 150)
    assert ("has no answer" in repr(found)) == (expected is None)


def test_a_probability_at_its_worst():
    def late(design, rng, case):
        return {"wait": cost(design, rng, case) + rng.normal(0, 3)}

    found = select(rf.ContextBracket(delta=0.2, goal="worst"), simulator=late, objective="P(wait > 7)")
    assert (found.best, found.proven) == ("b", True)


def invoke(line):
    done = CliRunner().invoke(cli, shlex.split(line))
    assert done.exit_code == 0, done.output
    return done.stdout


def rows_of(name):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_sheets_and_what_is_handed_over(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cases.csv").write_text("weather\ndry\nmild\n<wet>\n")
    plan = "--goal each --cases cases.csv --factor plan=a,b,c --minimize --budget 250 --batch-size 100 --seed 1"
    printed = invoke(f"ask {plan} --checkpoint run.json")
    while printed.startswith("Wrote"):
        rows = rows_of("next.csv")
        for row in rows:
            row["value"] = cost(row["plan"], np.random.default_rng(int(row["seed"])), row["weather"].strip("<>"))
        with open("next.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        invoke("tell next.csv --checkpoint run.json")
        printed = invoke("ask --checkpoint run.json --csv answer.csv --report page.html --log log.csv")
    assert [(row["case"], row["system"]) for row in rows_of("answer.csv")][::2] == [
        ("weather=dry", "plan=a"),
        ("weather=<wet>", "plan=c"),
    ]
    assert "selected a design for each of 3 cases after 250 observations" in printed
    assert "Guarantee (proven)" in printed
    assert "weather=&lt;wet&gt;" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert len({(row["system"], row["weather"]) for row in rows_of("log.csv")}) == 9


def test_a_program_gets_the_columns_of_its_design_and_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cases.csv").write_text("demand\n1\n5\n")
    (tmp_path / "loss.py").write_text("import sys\na, b, c = map(int, sys.argv[1:])\nprint(abs(a - b) + c % 7 / 99)")
    command = shlex.quote(f'"{sys.executable}" -S loss.py {{stock}} {{demand}} {{seed}}')
    line = f"select --goal worst --cases cases.csv --factor stock=1,3 --minimize --budget 12 --command {command}"
    assert json.loads(invoke(f"{line} --seed 1 --json"))["best"] == {"stock": "3"}


@pytest.mark.parametrize(
    ("designs", "more", "message"),
    [
        (2, {}, "list them"),
        (2, {"cases": ["a", "b", "a"]}, "listed twice"),
        (1, {"cases": CASES}, "number of designs"),
        ([{"price": 1}, {"price": 2}], {"cases": CASES, "objective": "price"}, "same in every case"),
    ],
)
def test_refusals(designs, more, message):
    with pytest.raises(rf.InputError, match=message):
        rf.Selector(rf.ContextBracket(delta=1), designs, **more)
