"""Files that a released version wrote. Never rewrite them: add a folder for each new format."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

import rands_fast as rf
from rands_fast.studies import store
from tests.suite import ROOT, command

FORMAT_1 = ROOT / "tests" / "stored" / "format_1"


def test_a_study_its_results_and_its_store(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "copy")
    before = rf.load_results(folder)
    with contextlib.closing(sqlite3.connect(folder / store.FILE)) as db:
        [cell] = {row[0] for row in db.execute("SELECT cell FROM chunks")}
    with contextlib.closing(store.Store(folder)) as opened:
        tally, missing = opened.recall(cell, 200)
    assert (tally["correct"] / 200, missing) == (before.pcs[0], [])
    after = rf.run_study(folder / "study.toml", folder, report=False).to_frame()
    assert (after.seed[0], after.pcs[0], after.rep[0]) == (before.seed[0], before.pcs[0], before.rep[0])


@pytest.mark.parametrize(("old", "new"), [(",0.05,", ',"0,05",'), ("procedure_label", "Procedure"), (",ok,", ",,")])
def test_results_that_a_spreadsheet_has_changed_are_refused(tmp_path, old, new):
    (tmp_path / "results.csv").write_text((FORMAT_1 / "results.csv").read_text().replace(old, new))
    with pytest.raises(rf.InputError, match="not a results file"):
        rf.load_results(tmp_path)


def test_a_saved_selector():
    selector = rf.Selector.load(FORMAT_1 / "selector.json")
    assert (selector.systems, selector.observations, selector.ask()) == (["a", (1, 2)], 4, [(1, 0), (1, 1)])
    selector.tell(1, 0, 50.0)
    selector.tell(1, 1, 51.0)
    assert (selector.result().best, selector.result().means.tolist()) == ("a", [2, 51])


def test_a_journal_and_a_sheet(tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name("sheet_and_journal_1"), tmp_path / "copy")
    told = json.loads(command("tell", folder / "sheet.csv", "--checkpoint", folder / "run.json", "--json").stdout)
    assert (told["best"], told["mean"]) == ({"beds": "6"}, [1.5, 7.5])


@pytest.mark.parametrize("name", ["ocba-m", "bracket"])
def test_sheets_of_procedures_that_have_gained_parameters_since(tmp_path, name):
    folder = shutil.copytree(FORMAT_1.with_name("sheets_1"), tmp_path / "copy")
    sheet = folder / f"{name}.csv"
    sheet.write_text(sheet.read_text().replace(",\n", ",1.5\n"))
    assert "Took 6 new" in "".join(
        vars(command("tell", sheet, "--checkpoint", folder / f"{name}.json"))[s] for s in ("stdout", "stderr")
    )


def test_a_selector_with_cases_and_a_batch_that_joined_later():
    selector = rf.Selector.load(Path(__file__).with_name("selector_3.json"))
    found = selector.result()
    assert (found.best, found.observations, found.counts.tolist()) == ("{'staff': 3}", 120, [7, 56, 57])
    assert found.notes[0] == "A mean is over the 2 cases, each as likely as any other."
