"""A table is read on evidence: good, weak or against."""

import gzip
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf
from rands_fast.cli.main import cli
from tests.data.test_reader import assert_clean, lines, read
from tests.data.test_tables import LONG, WIDE, X
from tests.suite import ROOT

TABLES = ROOT / "tests" / "data" / "tables-2"
CASES = json.loads((TABLES / "expected.json").read_text())
RNG = np.random.default_rng(1)
ABC = ("a", "b", "c")


def screen(path, *flags):
    return CliRunner().invoke(cli, ["screen", str(path), *flags, "--json"], catch_exceptions=False)


@pytest.mark.parametrize("case", CASES, ids=[" ".join([case["file"], *case["flags"]]) for case in CASES])
def test_the_expected_readings(case):
    done = screen(TABLES / case["file"], *case["flags"])
    assert done.exit_code == 2 * case.get("refused", False), done.output
    assert [words for words in case.get("mentions", ()) if words not in done.output] == []
    if not done.exit_code:
        found = json.loads(done.stdout)
        assert (set(found["count"]), sorted(found["mean"])) == (
            {case["count"]},
            pytest.approx(sorted(case["means"]), abs=1e-6),
        )


def frame(**columns):
    return pd.DataFrame(
        {name: RNG.normal(*law, 12).round(3) if type(law) is tuple else law for name, law in columns.items()}
    )


@pytest.mark.parametrize(
    "table",
    [
        frame(number=range(12), value=(5, 1), params_tol=(4, 1), params_x=(5, 1), state="COMPLETE"),
        frame(rep=range(12), avg_wait=(5, 1), total_cost=(6, 1)),
        frame(Bediente=RNG.poisson(80, 12), Wartezeit=(3, 1), Gewinn=(900, 20)),
        frame(design=list("abcdefghijkl"), wait=(5, 1), cost=(500, 9)),
        frame(x=RNG.permutation(12) * 3, mean_score=(5, 1), std_score=(4, 1)),
    ],
)
def test_evidence_against_refuses(table):
    with pytest.raises(rf.InputError):
        rf.read_replications(table)


def test_weak_evidence_gives_no_guarantee_until_it_is_confirmed():
    table = frame(small=(900, 50), medium=(14, 2), large=(0.2, 0.03))
    weak, confirmed = rf.read_replications(table), rf.read_replications(table, layout="wide")
    assert ("unrelated scales" in weak.doubts[0], weak.flags, confirmed.doubts) == (True, "--layout wide", ())
    assert weak.values.tolist() == confirmed.values.tolist()


@pytest.mark.parametrize(
    ("headings", "reason"),
    [
        ("A_wait A_cost B_wait B_cost", "mention different quantities"),
        ("p50 p90 p99", "percentiles"),
        ("estimate lower upper", "ends of an interval"),
        ("x1 x2 x3 y", "inputs of a function"),
        ("base new difference", "names a quantity"),
    ],
)
def test_headings_that_are_more_often_something_else_weaken_the_evidence(headings, reason):
    values = np.random.default_rng(1).normal(9, 1, (12, len(headings.split()))).round(3)
    table = pd.DataFrame(values, columns=headings.split())
    assert_clean(found := rf.read_replications(table), tuple(headings.split()), values)
    assert reason in found.doubts[0]
    assert not rf.read_replications(table, layout="wide").doubts


SYSTEMS = [
    ABC,
    ("fifo", "shortest queue", "max"),
    ("s=1", "s=2", "s=5"),
    ("base", "alt1", "alt2"),
    ("wait A", "wait B", "wait C"),
    ("P1", "P5", "P9"),
    ("low", "medium", "high"),
    ("x1", "x2", "x3"),
]


@given(st.integers(0, 2**32), st.sampled_from(SYSTEMS))
@settings(max_examples=60)
def test_ordinary_wide_tables_have_good_evidence(seed, names):
    rng = np.random.default_rng(seed)
    values = rng.normal(rng.uniform(8, 12, 3), 1, (rng.integers(8, 40), 3)).round(4) * 10.0 ** rng.integers(-2, 2)
    table = rf.read_replications(pd.DataFrame(values, columns=names))
    assert_clean(table, names, values)
    assert not table.doubts


def test_a_system_in_each_row():
    replications = pd.DataFrame(X.T).add_prefix("Rep ")
    assert_clean(rf.read_replications(replications.assign(Mean=X.mean(axis=0)).set_axis(ABC)), ABC, X)
    unnamed = pd.concat([pd.DataFrame({"beds": [4, 9, 5]}), pd.DataFrame(X.T, columns=list("mnopqrst"))], axis=1)
    with pytest.raises(rf.InputError, match="whole numbers in 'beds'"):
        rf.read_replications(unnamed, layout="rows")
    assert_clean(rf.read_replications(unnamed, layout="rows", system_column="beds"), ("beds=4", "beds=9", "beds=5"), X)
    both = pd.concat([pd.DataFrame(X.T).add_prefix("split").add_suffix(end) for end in ("_test", "_train")], axis=1)
    with pytest.raises(rf.InputError, match=r"'split\*_test'.*'split\*_train'"):
        rf.read_replications(both)


def test_the_ends_of_an_interval_are_not_replications():
    means = X.mean(axis=0)
    table = pd.DataFrame({"scenario": ABC, "mean": means, "lower": means - 0.31, "upper": means + 0.31})
    with pytest.raises(rf.InputError, match="means are not enough: 'lower', 'upper' look like") as refusal:
        rf.read_replications(table, layout="rows")
    assert "say" not in str(refusal.value)


def test_a_system_in_each_file_is_paired_by_its_replications(tmp_path):
    for c, name in enumerate(ABC):
        pd.DataFrame({"seed": np.arange(8) * 7, "y": X[:, c], "z": 1.5})[:: (-1) ** c].to_csv(
            tmp_path / f"{name}.csv", index=False
        )
    files = sorted(tmp_path.glob("*.csv"))
    assert_clean(rf.read_replications(files, value_column="y"), ABC, X)
    assert "which of 'y', 'z' is the output" in screen(*map(str, files)).stderr
    for path in files:
        LONG.to_csv(path, index=False)
    with pytest.raises(rf.InputError, match=r"without --join.*'system' names systems too"):
        rf.read_replications(files)


def test_several_rows_in_a_replication_under_any_heading():
    parts = LONG.loc[LONG.index.repeat(3)].assign(agent=[5, 6, 7] * 24).rename(columns={"rep": "Lauf"})
    options = {"system_column": "system", "value_column": "y"}
    assert "proven" not in rf.screen(parts, **options).guarantee
    with pytest.raises(rf.InputError, match="needs a column that numbers the replications"):
        rf.read_replications(parts, reduce="max", **options)
    assert_clean(rf.read_replications(parts, replication_column="Lauf", reduce="max", **options), ABC, X)


def test_flows_are_not_quietly_taken_for_the_systems():
    table = rf.read_replications(TABLES / "flows.csv", value_column="rate", reduce="sum")
    assert "each value of 'flow' was taken for a system, the sum of the rows with one 'RngRun'" in table.guess
    assert "'stations'" in table.doubts[0]


def steps_of_one_run(kind):
    noise = np.random.default_rng(2).normal(0, 0.1, (60, 3))
    walks = {"wandering": 20 + noise.cumsum(axis=0), "rising": 20 + np.abs(noise).cumsum(axis=0)}
    return pd.DataFrame(walks[kind].round(3), columns=ABC).rename_axis("iteration").reset_index()


@pytest.mark.parametrize("kind", ["wandering", "rising"])
@pytest.mark.parametrize("layout", ["wide", "long", "files"])
def test_the_steps_of_one_run_are_not_called_proven(tmp_path, kind, layout):
    table = steps = steps_of_one_run(kind)
    if layout == "long":
        table = steps.melt("iteration", var_name="system")
    if layout == "files":
        table, layout = [tmp_path / f"{name}.csv" for name in ABC], "long"
        for name, path in zip(ABC, table, strict=True):
            steps[["iteration", name]].set_axis(["iteration", "y"], axis=1).to_csv(path, index=False)
    assumed, spelt_out = rf.screen(table), rf.screen(table, layout=layout)
    assert ["steps of one run" in found.guarantee for found in (assumed, spelt_out)] == [True, True]
    assert assumed.means == pytest.approx(steps[list(ABC)].mean().to_numpy())


@pytest.mark.parametrize("law", ["normal", "lognormal", "poisson"])
def test_replications_are_not_taken_for_steps_even_if_sorted_or_sharing_random_numbers(law):
    rng = np.random.default_rng(3)
    for n in rng.integers(8, 80, 15):
        shared = getattr(rng, law)(size=(n, 1)) + rng.normal(9, 0.05, (n, 3))
        wide = pd.DataFrame(shared, columns=ABC).rename_axis("rep").reset_index()
        long = wide.melt("rep", var_name="system")
        ordered = [wide.sort_values("b"), long.sort_values("value"), long.sort_values(["system", "value"])]
        for table in (wide, *ordered, *(each.drop(columns="rep") for each in ordered)):
            assert rf.read_replications(table.reset_index(drop=True)).doubts == ()


def test_a_sum_with_a_part_missing_is_in_doubt():
    flows = pd.read_csv(TABLES / "flows.csv").replace(10.08, np.nan)
    assert "count as 0" in rf.screen(flows, system_column="stations", value_column="rate", reduce="sum").guarantee


def test_repeats_of_a_seed_are_one_replication_only_if_it_fixes_the_output():
    twice = LONG.loc[LONG.index.repeat(2)].assign(run=np.arange(48) * 2 + 5).rename(columns={"rep": "seed"})
    assert_clean(rf.read_replications(twice), ABC, X)
    assert_clean(rf.read_replications(twice.assign(y=[np.nan, *twice.y[1:]])), ABC, X)
    master = LONG.assign(seed=42, y=RNG.poisson(1, 24))
    assert rf.read_replications(master).values.shape == (8, 3)


def test_failed_runs_void_the_guarantee_and_shorter_columns_do_not():
    assert "runs that survived" in rf.screen(TABLES / "failed.csv").guarantee
    failed = LONG.assign(y=LONG.y.where((LONG.system != "a") | LONG.rep.isin([0, 7])))
    for table in (failed, failed.dropna()):
        assert "runs that survived" in rf.screen(table).guarantee
    shorter = rf.read_replications(LONG[(LONG.system != "a") | (LONG.rep < 3)])
    assert (shorter.doubts, "0 empty cells" in shorter.summary) == ((), True)
    assert not rf.read_replications(WIDE.assign(a=WIDE.a[:3])).doubts


def test_outputs_are_not_taken_for_factors():
    runs = pd.read_csv(TABLES / "mesa-reporter.csv")
    for table in (
        runs,
        runs[["RunId", "iteration", "Step", "doors", "jammed", "wait"]],
        runs.assign(iteration=0, rng=runs.iteration + 40),
    ):
        for output in ("wait", "jammed"):
            assert rf.read_replications(table, value_column=output).systems == ("doors=1", "doors=2")
    stored = pa.Table.from_pandas(WIDE.set_axis([9, 3, 40, 7, 3, 21, 20, 18]))
    for table in (stored, stored.replace_schema_metadata()):
        assert_clean(rf.read_replications(table), ABC, X)


def test_ordinary_cells_and_files(tmp_path):
    netlogo = [["[run number]", "rule", "beds", "[step]", "y", "ages"]]
    ages = "[" + "1 " * 100_000 + "]"
    netlogo += [
        [n, f'"""{rule}"""', n % 2, 9, X[n % 8, 0] + n, ages] for n, rule in enumerate(["max", "max", "min", "min"] * 2)
    ]
    assert read(tmp_path, lines(netlogo), value_column="y", where="rule=max").values.shape == (2, 2)
    assert_clean(read(tmp_path, LONG.assign(y=LONG.y.map("{}[h]".format)).to_csv(index=False)), ABC, X)
    assert_clean(read(tmp_path, "a,b\n0:01:02,1:00:00\n0:01:30.5,25:00:01\n"), ("a", "b"), [[62, 3600], [90.5, 90001]])
    with pytest.raises(rf.InputError, match="several units"):
        read(tmp_path, "a,b\n1.5[h],70.5[min]\n1.2[h],80.1[min]\n")
    assert_clean(read(tmp_path, gzip.compress(LONG.to_csv(index=False).encode())), ABC, X)
    with pytest.raises(rf.InputError, match="larger than the limit"):
        read(tmp_path, gzip.compress(bytes(10**6)) * 201)
    with pytest.raises(rf.InputError, match="unclosed quotation"):
        read(tmp_path, 'a,b,note\n1,2,"oops\n' + "3.5,4.5,x\n" * 500)
