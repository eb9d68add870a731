"""Real selections on several measures."""

import csv
import json
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.selection.programs.output import Picker, Unreadable
from tests.cli.test_cli import invoke
from tests.procedures.test_constrained import model_of, one_stage
from tests.suite import CONSTRAINED, LIMITS, ROOT, command, each
from tests.twins.data import Data
from tests.twins.large_k.bracket_constrained import constrained

WAIT = rf.Bracket(delta=0.5, constraints="wait <= 10 +- 0.5")
DESIGNS = [{"price": price, "staff": staff} for price, staff in [(50, 4), (10, 1), (40, 3), (25, 2), (90, 9)]]


def clinic(design, rng):
    return {"wait": rng.normal(24 / design["staff"]), "cost": rng.normal(design["price"]), "idle": np.nan, "note": "ok"}


def told(selector, model, seed):
    sample = {name: model.sample(3000, seed, measure=name) for name in model.measures}
    while not selector.done:
        for i, j in selector.ask():
            selector.tell(i, j, {name: x[i, j] for name, x in sample.items()})
    return selector.result()


@each([*CONSTRAINED, one_stage(delta=0.5, constraints=LIMITS)])
@pytest.mark.parametrize("seed", range(4))
def test_it_decides_as_a_simulation_does(procedure, seed):
    model = model_of(5, seed, minimize=seed % 2 == 1)
    objective = {} if hasattr(procedure, "aims") else {"objective": "x", "minimize": model.minimize}
    found = told(rf.Selector(procedure, 5, seed=seed, **objective), model, seed)
    run = rf.replay(procedure, model, seed)
    assert (found.kept, found.counts.tolist()) == (
        [i for i in np.atleast_1d(run.answer) if i >= 0],
        run.counts.tolist(),
    )


@each(CONSTRAINED[2:4])
@pytest.mark.parametrize("seed", range(6))
def test_a_known_objective_agrees_with_the_twin(procedure, seed):
    model, prices = model_of(7, seed), np.array([3, 1, 1, 8, 5, 4.8, 2])
    found = told(rf.Selector(procedure, [{"price": p} for p in prices], objective="price", seed=seed), model, seed)
    selected, counts = constrained(procedure, Data(model, 3000, seed, 0), prices)
    assert (-1 if found.index is None else found.index, found.counts.tolist()) == (selected, counts.tolist())


def test_no_design_is_simulated_that_could_not_win():
    called = set()

    def simulator(design, rng):
        called.add(design["price"])
        return clinic(design, rng)

    with ThreadPoolExecutor(4) as pool:
        options = {"minimize": True, "seed": 1, "executor": pool, "lookahead": True}
        found = rf.select(WAIT, simulator, DESIGNS, objective="price", **options)
    assert (found.best, called, found.means.tolist()) == (DESIGNS[2], {10, 25, 40}, [50, 10, 40, 25, 90])
    assert list(found.measures) == ["price", "wait", "cost", "idle"]
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["measures"]["wait"]["mean"][0] is None


def test_best_is_none_if_nothing_is_feasible():
    found = rf.select(WAIT, clinic, DESIGNS[1::2], objective="cost", minimize=True, seed=1)
    assert (found.best, found.index, found.kept) == (None, None, [])
    assert "found no feasible system" in repr(found)


def test_any_procedure_takes_an_objective():
    found = rf.select(rf.KN(delta=1), clinic, DESIGNS, objective="wait", minimize=True, seed=1)
    plain = rf.select(rf.KN(delta=1), lambda design, rng: clinic(design, rng)["wait"], DESIGNS, minimize=True, seed=1)
    assert (found.index, found.means.tolist()) == (plain.index, plain.means.tolist())
    assert found.to_frame()["cost"][1] == pytest.approx(10, abs=1)


@pytest.mark.parametrize(
    ("procedure", "objective", "output", "words"),
    [
        (WAIT, None, {}, "objective="),
        (rf.KN(delta=1), None, {"cost": 1}, "objective="),
        (WAIT, "cost", {"cost": 1}, "dict with 'cost' and 'wait'"),
        (WAIT, "cost", 1.0, "dict with"),
        (WAIT, "cost", {"cost": 1, "wait": np.nan}, "for 'wait'"),
        (WAIT, "price", {"price": 1, "wait": 1}, "also a column"),
        (rf.AKPlus(delta=1, constraints=WAIT.constraints), "price", {}, "use Bracket"),
    ],
)
def test_what_is_refused(procedure, objective, output, words):
    with pytest.raises((rf.InputError, rf.SimulatorError), match=words):
        rf.select(procedure, lambda design, rng: output, DESIGNS, objective=objective)


def test_a_checkpoint_holds_every_measure_and_goes_on(tmp_path):
    path, calls = tmp_path / "run.json", iter(range(30))
    options = {"objective": "price", "minimize": True, "seed": 1, "trust_checkpoint": True}
    with pytest.raises(rf.SimulatorError):
        rf.select(WAIT, lambda d, rng: (next(calls), clinic(d, rng))[1], DESIGNS, checkpoint=path, **options)
    assert json.loads(path.read_text())["observations"][1][0].keys() == {"wait", "cost", "idle"}
    assert rf.Selector.load(path).observations == 30
    resumed = rf.select(WAIT, clinic, DESIGNS, checkpoint=path, **options)
    assert resumed.to_dict() == rf.select(WAIT, clinic, DESIGNS, **options).to_dict()
    with pytest.raises(rf.InputError, match="another objective"):
        rf.select(WAIT, clinic, DESIGNS, checkpoint=path, **options | {"objective": "cost"})


def test_the_stored_sample_opens():
    selector = rf.Selector.load(ROOT / "tests" / "stored" / "selector_2.json")
    assert (selector.result().index, list(selector.result().measures)) == (2, ["price", "wait", "cost", "idle"])


@pytest.mark.parametrize(
    ("patterns", "key", "output", "found"),
    [
        ([], None, 'log\n{"a": 1, "b": "2", "c": {"d": 3}}', {"a": 1, "b": 2, "c.d": 3}),
        ([], "r", '{"r": {"a": 1, "b": 2}, "a": 9}', {"a": 1, "b": 2}),
        ([r"a=(?P<a>\S+)", r"b=(?P<b>\S+)", r"c=(?P<c>\S+)"], None, "a=0\nb=2\na=1", {"a": 1, "b": 2}),
        ([r"(?P<b>\d+) and (?P<a>\d+)"], None, "2 and 1", {"a": 1, "b": 2}),
        ([], None, '{"a": 1, "b": 2}\n{"a": 1}', None),
        ([], None, "1", None),
        ([r"a=(?P<a>\d+)", r"b=(?P<b>\d+)"], None, "a=1.5 b=2", None),
    ],
)
def test_a_programs_measures_are_read_by_name(patterns, key, output, found):
    picker = Picker(patterns, key, ("a", "b"))
    if found is None:
        with pytest.raises(Unreadable):
            picker(output)
    else:
        assert picker(output) == found


def test_a_program_and_its_log(tmp_path):
    program = f'"{sys.executable}" -S "{ROOT / "examples" / "clinic.py"}" --nurses {{nurses}} --seed {{seed}} --json'
    line = ["select", "bracket", "--factor", "nurses=2,4,9", "--objective", "nurses", "--minimize", "--delta", 0.5]
    line += ["--constraint", "wait <= 9 +- 4", "--n0", 5, "--seed", 1, "--command", program, "--log", "log.csv"]
    found = json.loads(command(*line, "--json", cwd=tmp_path).stdout)
    assert (found["best"], found["counts"][2]) == ({"nurses": "4"}, 0)
    rows = list(csv.reader((tmp_path / "log.csv").read_text().splitlines()))
    assert (rows[0][3:], len(rows)) == (["nurses", "wait", "longest"], found["observations"] + 1)


def test_a_sheet_has_a_column_for_each_measure(tmp_path):
    line = ["bracket", "--factor", "a=1,2,3", "--objective", "cost", "--minimize", "--delta", 0.5, "--n0", 5]
    asked = command("ask", *line, "--constraint", "wait <= 5 +- 1", "--checkpoint", "run.json", cwd=tmp_path)
    assert "cost and wait columns" in asked.stdout
    header, *rows = csv.reader((tmp_path / "next.csv").read_text().splitlines())
    assert header[-2:] == ["cost", "wait"]

    def tell(wait):
        filled = [[*row[:-2], 100 * int(row[1]) + n % 2 / 100, wait(int(row[1]))] for n, row in enumerate(rows)]
        with (tmp_path / "next.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header, *filled])
        return command("tell", "next.csv", "--checkpoint", "run.json", cwd=tmp_path)

    assert "wait is empty" in tell(lambda a: "").stderr
    assert "selected a=2" in tell(lambda a: 30 if a == 1 else -20).stdout


def test_a_column_added_to_a_sheet_can_be_kept_as_a_measure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    invoke("ask equal-allocation --budget 2 --factor a=1,2 --objective cost --checkpoint run.json")
    header, first, second = (tmp_path / "next.csv").read_text().splitlines()
    (tmp_path / "next.csv").write_text(f"{header},IDLE,note\n{first}10,0.25,slow\n{second}20,,\n")

    def tell(measure):
        return invoke("tell next.csv --checkpoint run.json --log log.csv --measure", measure).output

    assert "line 2: note is 'slow', which is not a number" in tell("note")
    assert "no columns called 'busy'" in tell("busy")
    assert "the selection's own" in tell("seed")
    assert "selected a=2" in tell("idle")
    log = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert [(row["cost"], row["idle"]) for row in log] == [("10.0", "0.25"), ("20.0", "")]


def test_measures_that_decided_nothing_are_printed_only_if_they_fit(monkeypatch):
    def simulator(design, rng):
        return {name: rng.normal(design) for name in ("idle", "cost", "overtime", "complaints")}

    found = rf.select(rf.KN(delta=1), simulator, 3, objective="cost", seed=1)
    monkeypatch.setenv("COLUMNS", "200")
    assert "overtime se" in str(found)
    monkeypatch.setenv("COLUMNS", "80")
    assert [word in str(found) for word in ("cost se", "overtime", "Further measures")] == [True, False, True]
    assert "overtime se" in found.to_frame()
