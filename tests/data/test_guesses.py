"""A guessed reading is no proof, and the checks on the numbers run whatever the flags say."""

import hashlib
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf
from rands_fast.cli.files import screen as command
from rands_fast.data.proposer import words
from tests.data.test_cases import assert_as_expected
from tests.data.test_layouts import ABC, screen
from tests.data.test_reader import assert_clean, lines, read
from tests.data.test_tables import LONG, WIDE, X
from tests.suite import ROOT

DATA = ROOT / "tests" / "data"
TABLES = DATA / "tables-4"
EXPECTED = json.loads((TABLES / "expected.json").read_text())
CALLS = [
    ([str(path.parent / name) for name in (case["file"], *case.get("more", ()))], case["flags"])
    for path in sorted(DATA.glob("tables*/expected.json"))
    for case in json.loads(path.read_text())
    if not case.get("refused") and case["file"] != "default-strings.xlsx"
]
NAMED = {"system_column": "system", "value_column": "y"}


def keywords(flags):
    parsed = command.make_context("screen", ["FILE", *flags]).params
    return {key: parsed[key] for key in rf.catalogue.READER_KEYS if parsed[key] not in (None, ())}


def is_proof(data, **options):
    try:
        table = rf.read_replications(data, **options)
    except rf.InputError:
        return False
    return not (table.guess or table.doubts)


@pytest.mark.parametrize("case", EXPECTED, ids=[" ".join([case["file"], *case["flags"]]) for case in EXPECTED])
def test_the_expected_readings(case):
    assert_as_expected(TABLES, case)


def test_the_printed_flags_confirm_each_reading_and_end_no_doubt():
    for files, flags in CALLS:
        first = rf.read_replications(files, **keywords(flags))
        again = rf.read_replications(files, **keywords([*flags, *shlex.split(first.flags)]))
        np.testing.assert_array_equal(again.values, first.values, err_msg=str(files))
        on_the_numbers = [doubt for doubt in first.doubts if not doubt.startswith(("it was assumed", "the files"))]
        assert list(again.doubts) == on_the_numbers, files
        assert again.doubts or not again.guess, files


@pytest.mark.parametrize(
    ("data", "options", "is_known"),
    [
        (X, {}, True),
        (WIDE.to_dict("list"), {}, True),
        (LONG[["y", "system"]], {}, True),
        (LONG[["system", "y"]].replace({"a": "2", "b": "4", "c": "8"}), {}, False),
        (WIDE, {}, False),
        (WIDE, {"layout": "wide"}, True),
        (WIDE.assign(seed=X[:, 0] * 1000), {"layout": "wide"}, False),
        (WIDE.assign(seed=X[:, 0] * 1000), {"layout": "wide", "ignore_column": "seed"}, True),
        (WIDE.assign(Average=X.mean(axis=1)), {"layout": "wide"}, False),
        (LONG, {}, False),
        (LONG, {"layout": "long"}, False),
        (LONG, {"system_column": "system"}, False),
        (LONG, {"value_column": "y"}, False),
        (LONG, NAMED, True),
        (LONG, NAMED | {"reduce": "mean"}, False),
        (LONG, NAMED | {"reduce": "mean", "replication_column": "rep"}, True),
        (WIDE.T.add_prefix("Rep "), {}, False),
        (WIDE.T, {"layout": "rows"}, True),
    ],
)
def test_what_is_known_and_what_is_guessed(data, options, is_known):
    table = rf.read_replications(data, **options)
    np.testing.assert_array_equal(table.values, X)
    assert (table.guess == "", table.doubts) == (is_known, ())


@pytest.mark.parametrize(
    ("file", "flags"),
    [
        ("tables-4/two-measures.csv", ""),
        ("tables-4/index-text-order.csv", "--layout wide"),
        ("tables-4/nested-datasets.csv", "--value-column test_accuracy"),
        ("tables-4/repetition-restarts.csv", "--system-column load --value-column queue:timeavg --layout long"),
        ("tables-4/episodes.csv", "--system-column algo --value-column ret --case-column episode"),
        ("tables-3/vehicles.csv", "--system-column plan --value-column trip_minutes"),
        ("tables-3/unequal-cases.csv", "--system-column params.model --value-column metrics.accuracy"),
        ("tables-3/running-time.csv", "--system-column planner --value-column cost"),
        ("tables/numeric_factor.csv", ""),
    ],
)
def test_renaming_a_column_never_gains_a_proof(file, flags):
    table = pd.read_csv(DATA / file)
    assert not is_proof(table, **keywords(flags.split()))
    for old in table.columns:
        for new in {"system", "rep", "seed", "id", "status", "day", "plan A", "zzz"} - set(table.columns):
            options = keywords([new if word == old else word for word in flags.split()])
            assert not is_proof(table.rename(columns={old: new}), **options), (old, new)


def test_only_the_proposer_looks_at_words_and_its_lists_are_frozen():
    source = ROOT / "rands_fast" / "data"
    users = [
        path for path in source.rglob("*.py") if re.search(r"import .*\bwords\b|\.named\(", path.read_text("utf-8"))
    ]
    assert {path.name for path in users if "proposer" not in path.parts} == {"designs.py"}  # for a footer's cells
    lists = {
        name: getattr(x, "pattern", None) or sorted(x)
        for name, x in vars(words).items()
        if type(x) in (re.Pattern, frozenset)
    }
    assert hashlib.sha256(json.dumps(lists, sort_keys=True).encode()).hexdigest()[:12] == "06b94e8e2eb3"


@given(st.permutations(range(8)), st.sampled_from([0, 1, 101]))
@settings(max_examples=10)
def test_a_system_of_consecutive_numbers_is_in_doubt_until_it_is_left_out(order, start):
    table = WIDE.assign(d=np.roll(order, int(abs(np.diff(order)).max() == 1)) + start)
    for data, options in ((table, {"layout": "wide"}), (table.to_dict("list"), {})):
        assert "'d' are the whole numbers" in rf.read_replications(data, **options).doubts[0]
        assert is_proof(data, ignore_column="d", **options)


def test_calling_a_column_the_index_does_not_hide_what_it_explains():
    table = (WIDE + 30 * (np.arange(8)[:, None] // 4)).assign(site=[*"xxxxyyyy"])[["site", *ABC]]
    assert "'site' explains" in rf.read_replications(table, layout="wide", index=True).doubts[0]


def test_an_ignored_output_is_still_the_output():
    table = LONG.assign(y=np.tile([3, 1, 4, 0, 5, 2, 7, 6], 3))
    assert (is_proof(table, **NAMED), is_proof(table, ignore_column="y", **NAMED)) == (False, True)


def test_small_counts_are_seldom_taken_for_a_counter():
    rng = np.random.default_rng(1)
    tables = [rng.poisson(rng.choice([1, 2, 4]), (n, 20)) for n in (5, 6, 8, 10) for _ in range(50)]
    assert sum(not is_proof(table) for table in tables) <= 2  # at most 0.01 of them by chance


@pytest.mark.parametrize("order", ["as run", "shuffled", "with a run missing"])
def test_a_counter_that_starts_again_is_in_doubt_even_if_the_pooled_designs_are_alike(order):
    table = LONG.assign(again=LONG.rep % 4)
    table = {"as run": table, "shuffled": table.sample(frac=1, random_state=1), "with a run missing": table[1:]}[order]
    options = NAMED | {"layout": "long", "replication_column": "rep"}
    assert "'again' counts through" in rf.read_replications(table, **options).doubts[0]
    assert is_proof(table, ignore_column="again", **options)


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_a_seed_that_lasts_through_the_cases_is_in_doubt_and_one_that_does_not_is_not(layout):
    def doubts(rng, effect):
        y = effect * rng.normal(size=(2, 5, 1)) + rng.normal(size=(2, 5, 12)) * np.logspace(0, 0.5, 12)
        table = pd.Series(y.ravel(), pd.MultiIndex.from_product([["a", "b"], range(5), range(12)]))
        table = table.rename_axis(["system", "seed", "part"]).rename("y")
        data, options = (table, NAMED) if layout == "long" else (table.unstack("system"), {"layout": "wide"})
        return rf.read_replications(data.reset_index(), case_column="part", **options).doubts

    rng = np.random.default_rng(1)
    assert "'seed' explains the output across cases" in doubts(rng, 3.0)[0]
    assert sum(bool(doubts(rng, 0.0)) for _ in range(25)) <= 1  # 0.002 of them by chance


def saved(folder, tables):
    for n, table in enumerate(tables):
        table.to_csv(folder / f"part{n}.csv", index=False)
    return sorted(folder.iterdir())


NUMBERED = WIDE.assign(rep=np.arange(8) % 4)
BATCHES = {
    "wide, in another order": [NUMBERED[:4], NUMBERED[4:].iloc[:, ::-1]],
    "wide, each with its means": [pd.concat([x, x.mean().round(4).to_frame().T]) for x in (WIDE[:4], WIDE[4:])],
    "wide, each with an index": [WIDE[n : n + 4].reset_index(drop=True).reset_index(names="") for n in (0, 4)],
    "wide, a row in each": [WIDE[n : n + 1] for n in range(8)],
    "long, each numbered from 0": [own.assign(rep=own.rep % 4) for _, own in LONG.groupby(LONG.rep // 4)],
    "long, a system in each": [own[:: 1 if name == "a" else -1] for name, own in LONG.groupby("system")],
    "long, notes in one": [LONG[LONG.rep < 4], LONG[LONG.rep >= 4].assign(note=[*"abcdefghijkl"])],
}


@pytest.mark.parametrize("kind", BATCHES)
def test_batches_are_joined(tmp_path, kind):
    table = rf.read_replications(saved(tmp_path, BATCHES[kind]), join=True)
    assert_clean(table, ABC, X)
    assert table.doubts == ()


def test_the_steps_of_runs_in_two_batches_are_not_mixed(tmp_path):
    runs = pd.read_csv(DATA / "tables" / "mesa_batch.csv")
    files = saved(tmp_path, [runs, runs.assign(nurses=runs.nurses + 2), runs.assign(wait=runs.wait[::-1].to_numpy())])
    table = rf.read_replications(files, join=True, value_column="wait", reduce="last")
    assert np.sum(~np.isnan(table.values), axis=0).tolist() == [16] * 4 + [8] * 4


def test_batches_that_do_not_belong_together(tmp_path):
    options = {"join": True, "layout": "wide"}
    assert "same values" in rf.read_replications(saved(tmp_path, [WIDE, WIDE]), **options).doubts[0]
    assert "not batches" in rf.read_replications(saved(tmp_path, [WIDE, WIDE + 9]), **options).doubts[0]
    with pytest.raises(rf.InputError, match="not every file or sheet has the column 'c', 'C2'"):
        rf.read_replications(saved(tmp_path, [WIDE, WIDE.rename(columns={"c": "C2"})]), **options)
    with pytest.raises(rf.InputError, match="line 4 of part1, column 'a'"):
        rf.read_replications(saved(tmp_path, [WIDE, WIDE.replace(X[2, 0], "oops")]), **options)


def test_files_are_systems_as_a_guess(tmp_path):
    files = saved(tmp_path, [own[["y"]] for _, own in LONG.groupby("system")])
    table = rf.read_replications(files)
    assert ("--join" in table.guess, table.flags) == (True, "--no-join --value-column y")
    assert is_proof(files, join=False)


def test_files_with_seeds_of_their_own_keep_their_order(tmp_path):
    seeds = np.random.default_rng(1).permutation(24)
    files = saved(tmp_path, [own[["seed", "y"]] for _, own in LONG.assign(seed=seeds).groupby("system")])
    np.testing.assert_array_equal(rf.read_replications(files).values, X)


def test_a_side_table_takes_no_row_away():
    table = rf.read_replications(TABLES / "side-notes.xlsx", sheet=["Plain", "Express"], value_column="stay:mean")
    assert not np.isnan(table.values).any()


def test_a_refusal_shows_the_columns():
    message = screen(TABLES / "solution-column.csv").stderr
    assert re.search(r"method +text +'blind' +3\n.*\nseed +whole numbers +'1' +3\n", message)
    assert "--system-column NAME" in message


@pytest.mark.parametrize("note", ["a; b", "a; 1; 2", "a|b", "a\tb"])
def test_notes_do_not_choose_the_delimiter(tmp_path, note):
    assert_clean(read(tmp_path, lines([(*ABC, "note"), *((*row, note) for row in X)])), ABC, X)


def test_advice_and_models_say_that_they_guessed():
    assert rf.Empirical(WIDE).facts.notes[0].startswith("The reading is a guess: each of the columns 'a', 'b', 'c'")
    advice = rf.advise(WIDE, delta=3, macroreps=10, seed=1, threads=1)
    assert repr(advice).startswith("The reading is a guess")
    assert advice.to_dict()["flags"] == "--layout wide"


@pytest.mark.parametrize("join", [False, True])
def test_each_file_has_its_own_decimal_mark(tmp_path, join):
    files = tmp_path / "points.csv", tmp_path / "commas.csv"
    files[0].write_text("a,b\n1.234,7.125\n2.345,5.375\n")
    files[1].write_text("a;b\n1,45;6,5\n1.234;8,25\n")
    table = rf.read_replications(files, join=join, **({"layout": "wide"} if join else {"value_column": "a"}))
    assert (table.values[:, 0] if join else table.values.T.ravel()).tolist() == [1.234, 2.345, 1.45, 1234]


def test_a_semicolon_on_every_line_does_not_choose_the_delimiter(tmp_path):
    assert_clean(read(tmp_path, lines([(*ABC, "note; by"), *((*row, "fine; me") for row in X)])), ABC, X)
    headerless = read(tmp_path, lines([(*row, "fine; me") for row in X]))
    np.testing.assert_array_equal(headerless.values, X)


def test_names_that_take_in_a_case_are_read_but_in_doubt():
    table = rf.read_replications(TABLES / "nested-datasets.csv", value_column="test_accuracy")
    assert "ferns_tree" in table.systems
    assert "each on one 'dataset'" in table.doubts[0]
    assert "--system-column" not in table.flags


@pytest.mark.parametrize("options", [{"reduce": "mean"}, {"keep_all_rows": True}])
@pytest.mark.parametrize("labels", [[1, 2, 3, 4], [42, 7, 999, 123], ["r1", "r2", "r3", "r4"]])
def test_no_flag_hides_replications_that_start_again(options, labels):
    options = NAMED | options | {"replication_column": "rep"}
    pooled = LONG.assign(rep=np.array(labels)[LONG.rep % 4])
    assert "'rep' counts through" in rf.read_replications(pooled, **options).doubts[0]
    assert is_proof(pooled, ignore_column="rep", **options)
    if "reduce" in options:
        assert is_proof(LONG.assign(rep=np.array(labels)[LONG.rep // 2]), **options)
        assert is_proof(pooled.assign(shift=np.where(LONG.rep < 4, "early", "late")), **options)


def test_a_tools_parameter_that_is_headed_like_a_counter_gains_no_proof():
    grid = pd.MultiIndex.from_product([[2, 3], [10, 20], range(6)], names=["nurses", "run", "iteration"])
    runs = grid.to_frame(index=False).assign(RunId=range(24), Step=5, wait=X.ravel())
    runs = runs[["RunId", "iteration", "Step", "nurses", "run", "wait"]]
    assert is_proof(runs.rename(columns={"run": "beds"}), value_column="wait")
    table = rf.read_replications(runs, value_column="wait")
    assert "'iteration' counts through" in table.doubts[0]
    assert not is_proof(runs, **keywords(shlex.split(table.flags)))
