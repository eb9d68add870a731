"""The tables that simulation tools, spreadsheets and data frames really hold."""

import datetime
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf
from rands_fast.cli.main import cli
from rands_fast.data import summaries
from tests.data.test_reader import assert_clean, lines, read
from tests.suite import ROOT

TABLES = ROOT / "tests" / "data" / "tables"
CASES = json.loads((TABLES / "expected.json").read_text())
MEANS = CASES[0]["means"]
X = np.random.default_rng(1).normal([20, 22, 21], 2, (8, 3)).round(3)
LONG = pd.DataFrame(
    [(name, j, X[j, c]) for c, name in enumerate("abc") for j in range(8)], columns=["system", "rep", "y"]
)


def screen(file, *flags):
    return CliRunner().invoke(cli, ["screen", str(TABLES / file), *flags, "--json"], catch_exceptions=False)


@pytest.mark.parametrize("case", CASES, ids=[" ".join([case["file"], *case["flags"]]) for case in CASES])
def test_the_expected_readings(case):
    done = screen(case["file"], *case["flags"])
    assert done.exit_code == 2 * case.get("refused", False), done.output
    if not done.exit_code:
        found = json.loads(done.stdout)
        assert (found["count"], sorted(found["mean"])) == ([case["count"]] * 4, pytest.approx(case["means"], abs=1e-6))


def test_options_in_python_and_in_studies(tmp_path):
    options = {"system_column": ["nurses", "beds"], "value_column": "wait", "reduce": "last", "where": {"nurses": 2}}
    model = rf.Empirical(TABLES / "mesa_batch.csv", **options)
    assert (model.systems, model.means) == (("nurses=2, beds=10", "nurses=2, beds=20"), pytest.approx(MEANS[:2]))
    assert rf.screen(pd.read_csv(TABLES / "mesa_batch.csv"), **options).means == pytest.approx(MEANS[:2])
    entry = {"name": "empirical", "data": str(TABLES / "mesa_batch.csv"), **options}
    study = {
        "macroreps": 50,
        "seed": 1,
        "procedures": [rf.KN(delta=1)],
        "models": [entry, entry | {"where": ["nurses=2"]}],
    }
    rows = rf.run_study(study, tmp_path, report=False).rows
    assert [row["rep"] for row in rows] == [rf.simulate(rf.KN(delta=1), model, 50, 1).rep.value] * 2


STATISTICS = {
    "mean": np.mean,
    "sum": np.sum,
    "sd": lambda x, axis: np.std(x, axis, ddof=1),
    "min": np.min,
    "max": np.max,
}


@given(
    st.integers(0, 2**32), st.permutations(list(STATISTICS)), st.integers(0, 4), st.sampled_from([3, 6]), st.booleans()
)
@settings(max_examples=60)
def test_unlabelled_summaries_are_left_out(tmp_path_factory, seed, names, more, digits, long):
    rng = np.random.default_rng(seed)
    x = rng.normal(50, 5, (rng.integers(4, 30), rng.integers(3, 7)))
    footer = [STATISTICS[name](x, axis=0).round(digits) for name in names if name in ("mean", *names[:more])]
    table, systems = np.vstack([x.round(3), *footer]), [f"plan {c}" for c in "ABCDEF"[: x.shape[1]]]
    rows = [("system", "y"), *((s, y) for s, own in zip(systems, table.T, strict=True) for y in own)]
    text, folder = lines(rows if long else [systems, *table]), tmp_path_factory.mktemp("footer")
    assert_clean(found := read(folder, text), tuple(systems), x.round(3))
    assert "summary row" in found.summary
    assert_clean(read(folder, text, keep_all_rows=True), tuple(systems), table)


@pytest.mark.parametrize("has_means", [False, True])
def test_constant_columns_neither_hide_a_summary_nor_have_every_column_examined(tmp_path, monkeypatch, has_means):
    x, widths, statistics = np.random.default_rng(1).normal(50, 5, (12, 40)).round(3), [], summaries._statistics
    x[:, :6] = 47.5
    monkeypatch.setattr(summaries, "_statistics", lambda body: widths.append(body.shape[1]) or statistics(body))
    systems, footer = tuple(f"plan {c}" for c in range(40)), [x.mean(axis=0).round(4)] if has_means else []
    assert_clean(read(tmp_path, lines([systems, *x, *footer])), systems, x)
    assert widths.count(40) == has_means


ORDINARY = {
    "counts": lambda rng, shape: rng.poisson(rng.choice([0.3, 2, 10]), shape),
    "constants": lambda rng, shape: rng.poisson(1, shape) * (rng.random(shape[1]) < 0.4) + np.arange(shape[1]) + 0.5,
    "copies": lambda rng, shape: rng.poisson(5, (shape[0], 1)) + np.arange(shape[1]),
    "one decimal": lambda rng, shape: (rng.normal(9, 1, (shape[0], 1)) + rng.normal(0, 0.2, shape)).round(1),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_data_loses_no_row(kind):
    rng = np.random.default_rng(1)
    for _ in range(250):
        x = ORDINARY[kind](rng, (rng.integers(3, 15), rng.integers(2, 7)))
        table = rf.read_replications(pd.DataFrame(x).add_prefix("plan "), layout="wide", index=False)
        np.testing.assert_array_equal(table.values, x)


HEAD = "a,b,c\n"
WIDE = pd.DataFrame(X, columns=list("abc"))
MEANS_OF = LONG.groupby("system", as_index=False).y.mean()
SAME = {
    "labelled footers": lines([("run", HEAD[:-1]), *((j, *row) for j, row in enumerate(X)), ("95% CI", 1, 2, 3)]),
    "a label on its own line": HEAD + lines(X) + "Average\n" + lines([X.mean(axis=0).round(2)]),
    "a column of averages": lines([(HEAD[:-1], "Average"), *((*row, row.mean().round(2)) for row in X)]),
    "means on top": HEAD + lines([X.mean(axis=0).round(3), *X]),
    "means on top, set apart": HEAD + lines([X.mean(axis=0).round(1)]) + "\n" + lines(X),
    "replication 0 is the mean": pd.concat([MEANS_OF.assign(rep=0), LONG.assign(rep=LONG.rep + 1)]).to_csv(index=False),
    "a grand mean": pd.concat([LONG, MEANS_OF, pd.DataFrame({"y": [X.mean().round(3)]})]).to_csv(index=False),
    "described, without labels": pd.concat([WIDE, WIDE.describe()]).to_csv(index=False),
    "margins": LONG.pivot_table("y", "rep", "system", margins=True).to_csv(),
    "words among the numbers": WIDE.to_csv(index_label="rep") + "n,8,8,8\nLower 95%,1,2,3\nP5,3,4,5\n",
    "a word among the runs": WIDE.set_axis([f"Run {j}" for j in range(8)]).to_csv() + "Target,21,21,21\n",
    "reruns": WIDE.set_axis([*range(6), "5b", "rerun"]).to_csv(index_label="rep"),
    "a counter at the end": WIDE.assign(Lauf=range(101, 109)).to_csv(index=False),
    "a clock at the end": WIDE.assign(time=np.arange(8) ** 2).to_csv(index=False),
    "random states": WIDE.assign(random_state=[5, 99, 3, 41, 8, 17, 2, 60]).to_csv(index=False),
    "merged cells": LONG.assign(system=LONG.system.where(LONG.rep == 0)).to_csv(index=False),
    "one heading over all": pd.concat({"wait": WIDE}, axis=1).to_csv(),
    "a repeated run": lines([("seed", HEAD[:-1]), *((j % 8 + 5, *X[j % 8]) for j in range(10))]),
    "savetxt": "# a b c\n" + lines(X).replace(",", " "),
    "full-width": HEAD + lines(X).translate({ord(c): ord(c) + 0xFEE0 for c in "0123456789."}),
    "units in a long table": LONG.to_csv(index=False).replace("y\n", "y\n,,min\n", 1),
    "a mean for each system": pd.concat(
        [pd.concat([own, own[:1].assign(rep="mean", y=1)]) for _, own in LONG.groupby("system")]
    ).to_csv(index=False),
    "a nameless mean": pd.concat(
        [pd.concat([own, own[:1].assign(system="", rep="", y=own.y.mean())]) for _, own in LONG.groupby("system")]
    ).to_csv(index=False),
    "seeds of their own": LONG.assign(rep=np.arange(24) * 7 + 3).rename(columns={"rep": "seed"}).to_csv(index=False),
    "days as replications": LONG.assign(rep="day_" + LONG.rep.astype(str))
    .rename(columns={"rep": "x"})
    .to_csv(index=False),
}


@pytest.mark.parametrize("variant", SAME)
def test_more_ways_to_hold_one_table(tmp_path, variant):
    assert_clean(read(tmp_path, SAME[variant]), ("a", "b", "c"), X)


def test_a_system_may_be_called_max(tmp_path):
    assert_clean(read(tmp_path, LONG.replace({"b": "max"}).to_csv(index=False)), ("a", "max", "c"), X)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (
            LONG.assign(system=np.repeat([2, 4, 6], 8)).set_axis(["servers", "n", "y"], axis=1),
            "--system-column servers",
        ),
        (pd.DataFrame({"run": range(24), "servers": np.tile([2, 4, 6], 8), "y": LONG.y}), "--system-column servers"),
        (LONG.assign(rep=["wait", "busy"] * 12).rename(columns={"rep": "metric"}), "--where metric=wait"),
        (LONG.assign(rep=["low", "high"] * 12).rename(columns={"rep": "load"}), "'system' or 'load'"),
        (
            pd.DataFrame({"servers": np.random.default_rng(1).integers(2, 5, 24), "y": LONG.y}),
            "--system-column servers",
        ),
        (WIDE.assign(a=range(100, 180, 10)).assign(d=X[::-1, 0]), "say --index"),
        (WIDE.map("{}%".format), "is not a finite number"),
        (LONG.groupby("system").y.agg(["mean", "std"]), "holds summaries"),
        (pd.DataFrame(X).describe(), "holds summaries"),
        (pd.DataFrame(X.T, index=list("abc")), "--layout rows"),
    ],
)
def test_doubtful_tables_are_refused(frame, message):
    with pytest.raises(rf.InputError, match=message):
        rf.read_replications(frame)


def test_a_made_up_table_keeps_its_columns():
    rising = pd.DataFrame({"a": range(5, 15), "b": range(10, 30, 2), "c": 7, "d": np.arange(10) % 3})
    assert rf.read_replications(rising, layout="wide").systems == tuple("abcd")


def test_time_steps_in_a_wide_table():
    steps = pd.concat(pd.DataFrame(X + t, columns=list("abc")).assign(rep=range(8), day=t) for t in (0, -1))
    with pytest.raises(rf.InputError, match="--reduce last"):
        rf.read_replications(steps)
    assert_clean(rf.read_replications(steps, reduce="last"), ("a", "b", "c"), X)


def test_a_netlogo_spreadsheet_with_every_step(tmp_path):
    runs = [(c, j) for c in range(3) for j in range(8)]
    rows = [
        ["BehaviorSpace results (NetLogo 7.0.3)", "Spreadsheet version 2.0"],
        ["[run number]", *np.repeat(range(1, 25), 2)],
        ["nurses", *(cell for c, _ in runs for cell in (c + 2, ""))],
        ["random-seed", *(cell for _, j in runs for cell in (j + 40, ""))],
        ["[total steps]", *[1] * 48],
        ["[all run data]", *["[step]", "wait"] * 24],
        *(["", *(cell for c, j in runs for cell in (step, X[j, c] * step))] for step in (0, 1)),
    ]
    assert_clean(read(tmp_path, lines(rows), reduce="sum"), ("nurses=2", "nurses=3", "nurses=4"), X)


def test_frames_of_all_kinds(tmp_path):
    pl = pytest.importorskip("polars")
    LONG.set_index("system").to_parquet(tmp_path / "long.parquet")
    for data in (
        pl.DataFrame({"rep": range(8), **WIDE.to_dict("list")}),
        pl.DataFrame(LONG.to_dict("list")).lazy(),
        LONG.to_dict("records"),
        LONG.to_records(index=False),
        LONG.set_index("system"),
        LONG.set_index(["rep", "system"]),
        LONG.set_index(["system", "rep"]).y,
        WIDE.set_axis(pd.date_range("2020-01-01", periods=8)),
        WIDE.rename_axis("day"),
        tmp_path / "long.parquet",
    ):
        assert_clean(rf.read_replications(data), ("a", "b", "c"), X)
    assert_clean(rf.read_replications(WIDE.T, layout="rows"), ("a", "b", "c"), X)


def test_time_spans_are_seconds():
    spans = {"a": np.array([1, "NaT", 3], "m8[m]"), "b": [datetime.timedelta(hours=1), pd.NaT, pd.Timedelta("2ms")]}
    spans["c"] = pd.Series(pd.to_timedelta([1, 2, 4], unit="s"))
    for data in (spans, pd.DataFrame(spans)):
        assert_clean(
            table := rf.read_replications(data), ("a", "b", "c"), [[60, 3600, 1], [np.nan, np.nan, 2], [180, 0.002, 4]]
        )
        assert "seconds" in table.summary
    with pytest.raises(rf.InputError, match="must be numbers"):
        rf.read_replications({"a": np.array(["2020-01-01"] * 2, "M8[D]"), "b": [1, 2]})


def test_formulas_and_hidden_rows(tmp_path):
    def saved(*formula, calculated=False):
        with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
            page = book.add_worksheet()
            for n, row in enumerate([["a", "b"], [5, 7], [6, 9], [8]]):
                page.write_row(n, 0, row)
            page.write_formula("B4", "=B3*0", None, *formula)
            page.set_row(2, options={"hidden": True})
        with zipfile.ZipFile(tmp_path / "t.xlsx") as old, zipfile.ZipFile(tmp_path / "u.xlsx", "w") as new:
            for part in old.namelist():
                text = old.read(part).replace(b"<v>nothing</v>", b"<v></v>")
                new.writestr(part, text.replace(b' fullCalcOnLoad="1"', b"") if calculated else text)
        return rf.read_replications(tmp_path / "u.xlsx")

    with pytest.raises(rf.InputError, match="never calculated"):
        saved()
    assert saved(calculated=True).values[-1].tolist() == [8, 0]
    assert np.isnan(saved("nothing", calculated=True).values[-1, 1])
    assert "1 hidden row" in saved(4).summary
