"""`ask`, `tell` and `advise`."""

import csv
import json
import random
import shlex
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

import rands_fast as rf
from rands_fast.cli.main import cli
from rands_fast.selection.sheets import rows, writing

BEGIN = "ask nsgs --delta 1 --n0 4 --factor mean=-1,0.50,1 --factor note==x --seed 3 --checkpoint run.json"
ASK, TELL = "ask --checkpoint run.json", "tell next.csv --checkpoint run.json"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, status=0):
    done = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def fill(part=slice(None), change=lambda row: row, **dialect):
    with open("next.csv", encoding="utf-8-sig") as file:
        sheet = list(csv.DictReader(file))
    for row in sheet[part]:
        row["value"] = f"{random.Random(int(row['seed'])).gauss(float(row['mean']), 1):.6f}"
    sheet = [change(row) for row in sheet]
    with open("next.csv", "w", newline="", encoding="utf-8-sig") as file:
        writer = csv.DictWriter(file, sheet[0], **dialect)
        writer.writeheader()
        writer.writerows(reversed(sheet))


def as_a_spreadsheet_saves(row):
    return row | {"mean": f"{float(row['mean']):g}".replace(".", ","), "value": row["value"].replace(".", ",")}


def test_a_selection_by_hand():
    run(BEGIN)
    assert ",-1,'=x,0," in Path("next.csv").read_text()
    fill(slice(3, 9), as_a_spreadsheet_saves, delimiter=";")
    assert "not been told" in run(ASK, 2).output
    assert json.loads(run(f"{TELL} --json").stdout) | {"format": 1} == {
        "format": 1,
        "done": False,
        "new": 6,
        "needed": 6,
        "survivors": 3,
    }
    saved = Path("run.json").read_bytes()
    assert ("6 had been told before" in run(TELL).output, Path("run.json").read_bytes()) == (True, saved)
    while "Wrote" in run(f"{ASK} --lookahead 2").output:
        fill()
        last = run(f"{TELL} --json --log log.csv")
    program = (
        shlex.quote(sys.executable)
        + " -IS -c 'import random, sys; print(f\"%.6f\" % random.Random({seed}).gauss({mean}, 1))'"
    )
    automatic = run(
        BEGIN.replace("ask", "select").replace("run.json", "auto.json") + f" --json --command {shlex.quote(program)}"
    )
    assert json.loads(last.stdout) | {"unused": 0} == json.loads(automatic.stdout)
    assert len(rf.read_replications("log.csv").systems) == 3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"value": "many"}, "not a finite number"),
        ({"mean": "7"}, "mean was"),
        ({"seed": "12"}, "seed was"),
        ({"request": "s0r0x00000000"}, "not of this selection"),
        ({"value": "1,234"}, "decimal"),
    ],
)
def test_a_sheet_with_a_fault_changes_nothing(change, words):
    run(BEGIN)
    saved = Path("run.json").read_bytes()
    fill(
        slice(0),
        lambda row: (
            row
            | (change if row["replication"] == "2" else {})
            | ({} if "value" in change and row["replication"] == "2" else {"value": "1"})
        ),
    )
    assert (words in run(TELL, 2).output, Path("run.json").read_bytes()) == (True, saved)


def test_sheets_of_another_selection_and_contradictions_are_refused():
    run(BEGIN)
    fill()
    run(BEGIN.replace("3 --checkpoint run.json", "4 --checkpoint other.json --out other.csv"))
    assert "not of this selection" in run("tell next.csv --checkpoint other.json", 2).output
    assert "not a sheet of this selection" in run("ask --checkpoint other.json", 2).output
    run(TELL)
    fill(change=lambda row: row | {"value": "1"})
    assert "told before" in run(TELL, 2).output
    assert "leave out --delta" in run(f"{ASK} --delta 2", 2).output


def test_a_selector_saved_in_python_can_be_finished_by_hand():
    rf.Selector(rf.EqualAllocation(budget=4), ["a", "b"], seed=1).save("run.json")
    run(ASK)
    fill(slice(0), lambda row: row | {"value": int(row["replication"]) + 5 * (row["system"] == "b")})
    run(TELL)
    assert rf.Selector.load("run.json").result().best == "b"


def test_factors_that_differ_in_letter_case():
    run("ask equal-allocation --budget 4 --factor s=1,2 --factor S=8,9 --checkpoint run.json")
    assert "Took 0" in run(TELL).output
    fill(slice(0), lambda row: row | {"s": row["S"]})
    assert "s was" in run(TELL, 2).output


@pytest.mark.parametrize(
    ("written", "same", "others"),
    [
        ("2026-01-05", ["2026-01-05 00:00:00", "1/5/2026", "05.01.26", "5-Jan-26", "46027"], ["2026-01-06", "46028"]),
        ("08:00", ["08:00:00", "8:00", "8:00:00 AM", "0.333333333333333"], ["9:00", "8:00 PM", "8"]),
        ("1-2", ["02-Jan", "2026-01-02 00:00:00"], ["1-3"]),
        ("50%", ["0.5", "50.00%"], ["0.6"]),
        ("fast lane", ["FAST  lane"], ["slow lane", ""]),
    ],
)
def test_values_as_a_spreadsheet_leaves_them(written, same, others):
    assert [typed for typed in same + others if rows.is_same(typed, written)] == same


def test_added_columns_stay_and_decimal_commas_are_no_stranger():
    run(BEGIN)
    fill(slice(0), lambda row: row | {"value": "1,234" * (row["replication"] == "0"), "who": "Ada"}, delimiter=";")
    run(f"{TELL} --decimal ,")
    before = Path("next.csv").read_bytes()
    assert "next.1.csv" in run(ASK).output
    assert (Path("next.csv").read_text().count(",Ada"), Path("next.1.csv").read_bytes()) == (9, before)


def test_a_workbook_is_a_workbook():
    run(f"{BEGIN} --out next.xlsx")
    book = openpyxl.load_workbook("next.xlsx")
    assert (book.active["C2"].value, book.active["C2"].data_type) == ("=x", "s")
    book.active["F2"] = 1.5
    book.save("next.xlsx")
    assert "Took 1" in run("tell next.xlsx --checkpoint run.json").output
    assert "Wrote 11" in run(f"{ASK} --out next.xlsx").output


def test_a_huge_stage_comes_a_sheet_at_a_time(monkeypatch):
    monkeypatch.setattr(writing, "MOST_ROWS", 10)
    said = run("ask equal-allocation --budget 90000000 --factor a=1,2 --checkpoint run.json").output
    assert "Wrote 10 replications to next.csv, the first of the 90,000,000" in said


def test_advice_names_no_file_that_is_not_there():
    pilot = np.random.default_rng(1).normal(size=(4, 30))
    grid = rf.advise(dict(zip(["a=1, b=1", "a=1, b=2", "a=2, b=1", "a=2, b=2"], pilot, strict=True)), 1, macroreps=5)
    assert "--factor a=1,2 --factor b=1,2" in grid.command
    assert "Write the designs" in repr(rf.advise({"x, y": pilot[0], "z": pilot[1]}, 1, macroreps=5))


def warned(pilot, delta=1, **options):
    return " ".join(rf.advise(pilot, delta, macroreps=50, seed=1, **options).warnings)


def test_advice_warns_of_what_is_there_and_no_more():
    rng = np.random.default_rng(1)
    pilot = rng.normal([0, 1, 2, 3], size=(60, 4))
    assert warned(pilot) == ""
    assert "too small" in warned(pilot[:6])
    assert "skewed" in warned(rng.lognormal(size=(60, 4)))
    assert "--paired" in warned(pilot + 2 * rng.normal(size=(60, 1)))
    assert "save little" in warned(pilot, paired=True)
    with pytest.raises(rf.InputError, match="so small"):
        warned(pilot, 1e-5)


def test_advice_ranks_by_rep_and_ends_with_a_command_that_runs():
    pilot = np.random.default_rng(1).normal([0, 1, 2], size=(30, 3))
    np.savetxt("pilot.csv", pilot, delimiter=",", header="plan a,$(b),c's", comments="")
    line = "advise pilot.csv --delta 0.5 --minimize --seed 1"
    found = json.loads(run(f"{line} --json").stdout)
    reps = [result["rep"]["value"] for result in found["results"]]
    assert (reps, len(reps), found["recommended"]) == (sorted(reps), 7, found["results"][0]["procedure"])
    last = run(line).stdout.splitlines()[-1]
    assert "./simulator 'plan a' " in run(f"{last.removeprefix('rands-fast')} --dry-run").stdout
    assert "--minimize" in last
