"""Cases, and the test of the columns that a reading leaves unused."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf
from tests.data.test_layouts import screen
from tests.suite import ROOT

TABLES = ROOT / "tests" / "data" / "tables-3"
EXPECTED = json.loads((TABLES / "expected.json").read_text())
LONG = {"system_column": "method", "value_column": "score"}


def assert_as_expected(folder, case):
    done = screen(folder / case["file"], *(str(folder / more) for more in case.get("more", ())), *case["flags"])
    assert [words for words in case.get("mentions", ()) if words not in done.output] == [], done.output
    assert [words for words in case.get("never", ()) if words in done.output] == []
    if case.get("refused"):
        assert done.exit_code == 2
    elif case.get("doubted"):
        assert done.exit_code == 2 or json.loads(done.stdout)["guarantee"].startswith("No guarantee")
    else:
        found = json.loads(done.stdout)
        assert found["guarantee"].startswith("Guarantee")
        assert found["proven"] == case.get("proven", found["proven"])
        assert set(found["count"]) == {case["count"]}
        assert sorted(found["mean"]) == pytest.approx(sorted(case["means"]), abs=1e-6)
        assert found["kept"] == case.get("kept", found["kept"])


@pytest.mark.parametrize("case", EXPECTED, ids=[" ".join([case["file"], *case["flags"]]) for case in EXPECTED])
def test_the_expected_readings(case):
    assert_as_expected(TABLES, case)


def log(seed=1, cases=8, runs=3, effect=10.0, lead=1.0):
    rng = np.random.default_rng(seed)
    levels = effect * rng.normal(size=cases)
    rows = [
        (method, f"site-{chr(97 + c)}", run, levels[c] + lead * (method == "b") + rng.normal())
        for method in "abc"
        for c in range(cases)
        for run in range(runs)
    ]
    return pd.DataFrame(rows, columns=["method", "site", "run", "score"])


@given(st.integers(0, 999), st.integers(2, 9), st.integers(1, 4))
@settings(max_examples=25)
def test_cases_are_paired_by_name_in_any_order_and_layout(seed, cases, runs):
    table = log(seed, cases, runs)
    means = table.groupby(["site", "method"]).score.mean().unstack()
    wide = table.pivot(index=["site", "run"], columns="method", values="score").reset_index()
    for data, options in ((table, LONG), (wide, {"layout": "wide"})):
        found = rf.read_replications(data.sample(frac=1, random_state=seed), case_column="site", **options)
        assert found.values == pytest.approx(means.loc[list(found.cases), list(found.systems)].to_numpy())


def test_a_file_for_each_system_is_paired_by_name_too(tmp_path):
    table = log()
    for seed, (method, own) in enumerate(table.groupby("method")):
        own.drop(columns="method").sample(frac=1, random_state=seed).to_csv(tmp_path / f"{method}.csv", index=False)
    found = rf.screen(sorted(tmp_path.iterdir()), case_column="site", value_column="score")
    assert found.standard_errors == pytest.approx(rf.screen(table, case_column="site", **LONG).standard_errors)
    assert found.kept == ["b"]


def test_the_system_that_costs_the_most_cases_is_named():
    table = log().query("not (method == 'c' and site > 'site-c')")
    assert (
        "5 of 8 cases left out, as not all have them ('c' lacks 5)"
        in rf.screen(table, case_column="site", **LONG).summary
    )
    assert "--case-column site" in rf.screen(table.query("run == 0").drop(columns="run"), **LONG).guarantee
    with pytest.raises(rf.InputError, match=r"at least 2 cases.*'c' lacks 7"):
        rf.screen(table.query("method != 'c' or site == 'site-a'"), case_column="site", **LONG)


def test_reduce_does_not_let_a_system_skip_the_hard_cases():
    table = log().query("not (method == 'c' and site > 'site-c')")
    assert "'c' has 3 of the 8 levels of 'site'" in rf.screen(table, reduce="mean", **LONG).guarantee
    assert rf.screen(log(), reduce="mean", **LONG).guarantee.startswith("Guarantee")


def test_a_column_that_explains_nothing_or_is_an_outcome_costs_nothing():
    doubted = 0
    for seed in range(100):
        table = log(seed, effect=0.0).drop(columns="run")
        table["late"] = table.score > 0.5
        table["faults"] = table.score.round().clip(0)
        table["job_id"] = [f"job{n}" for n in range(len(table))]
        doubted += rf.screen(table, **LONG).guarantee.startswith("No guarantee")
    assert doubted <= 2  # 0.002 of them by chance


def test_ranks_are_suggested_where_scales_differ_and_one_is_the_best():
    table = log(effect=0.0, lead=5.0)
    table["score"] = (table.score + 20) * 10.0 ** table.site.str[-1].map(ord).sub(97)
    assert any("--ranks" in note for note in rf.screen(table, case_column="site", **LONG).notes)
    found = rf.screen(table, case_column="site", ranks=True, baseline="a", **LONG)
    assert (found.kept, found.means[1], found.versus_baseline[1]) == (["b"], 1, "better")
    assert found.guarantee.startswith("Guarantee (asymptotic)")


@pytest.mark.parametrize("ranks", [False, True])
def test_the_best_over_cases_is_kept_as_often_as_promised(ranks):
    n = 400
    tables = (log(seed, 20, 1, lead=1e-9).to_dict("list") for seed in range(n))
    kept = sum("b" in rf.screen(table, case_column="site", ranks=ranks, **LONG).kept for table in tables)
    assert kept / n > 0.95 - 3 * math.sqrt(0.95 * 0.05 / n)


def test_each_case_is_screened_as_it_would_be_alone():
    table = log(runs=5)
    found = rf.screen(table, case_column="site", each_case=True, **LONG)
    assert found.by_case == {site: rf.screen(own, **LONG).kept for site, own in table.groupby("site")}
    assert found.to_frame().cases_kept.tolist() == [sum(m in kept for kept in found.by_case.values()) for m in "abc"]
    assert [label.get_text() for label in rf.plots.screening(found).get_xticklabels()] == found.cases


def by_instance(**columns):
    """Ever larger instances, with a column for each solver."""
    rng = np.random.default_rng(1)
    sizes = np.arange(1, 13) * 100
    solvers = {name: (sizes * rng.normal(loss, 0.005, 12)).round(1) for name, loss in (("GA", 1.1), ("SA", 1.05))}
    return pd.DataFrame({"Instance": [f"berlin-{chr(97 + n)}" for n in range(12)], **solvers, **columns})


@pytest.mark.parametrize("name, noise", [("TS", np.arange(12) % 5), ("MIP", 0)])
def test_a_solver_whose_results_rise_down_the_table_is_no_clock_or_counter(name, noise):
    table = by_instance(**{name: np.arange(1, 13) * 100 + noise, "line": np.arange(12) + 7})
    found = rf.screen(table, case_column="Instance", minimize=True)
    assert (found.systems, found.kept) == (["GA", "SA", name], [name])


@pytest.mark.parametrize("heading", ["n", "Cities", "BKS", "best known", "|V|"])
def test_what_describes_a_case_is_not_ranked(heading):
    table = by_instance(**{heading: np.arange(1, 13) * 90 + np.arange(12) % 5})
    with pytest.raises(rf.InputError, match=f"--case-column Instance --case-column '?{re.escape(heading)}"):
        rf.screen(table, case_column="Instance", minimize=True)
    assert rf.screen(table, case_column=["Instance", heading], minimize=True).kept == ["SA"]


def test_a_papers_rows_of_mean_ranks_and_wins_are_no_cases():
    table = by_instance()
    table.loc[12], table.loc[13] = ["Avg. rank", 2, 1], ["Wins", 0, 12]
    assert rf.screen(table, case_column="Instance").cases == list(table.Instance[:12])


def crossed():
    rng = np.random.default_rng(1)
    rows = [
        (method, f"f{f}", size, run, f * size + rng.normal(), rng.uniform())
        for f in range(1, 5)
        for size in (10, 30)
        for method in "abc"
        for run in range(3)
    ]
    return pd.DataFrame(rows, columns=["method", "function", "dim", "run", "score", "time"])


def test_a_running_time_beside_two_columns_of_cases_is_no_clock():
    with pytest.raises(rf.InputError, match="differ in 'function', 'dim'"):
        rf.screen(crossed(), **LONG)


def test_a_further_factor_is_noticed_within_cases():
    table = crossed().drop(columns="run").query("method != 'c' or dim == 10")
    assert rf.screen(table, case_column="function", **LONG).guarantee.startswith("No guarantee: column 'dim'")
    assert rf.screen(table, case_column=["function", "dim"], **LONG).guarantee.startswith("Guarantee")


def test_iterations_within_seeds_are_steps():
    rows = [(m, seed, n, seed**2 + (m == "b") / n) for m in "ab" for seed in (1, 2, 3) for n in range(1, 9)]
    table = pd.DataFrame(rows, columns=["method", "seed", "iter", "score"])
    assert rf.screen(table, reduce="last", **LONG).means == pytest.approx([14 / 3, 14 / 3 + 1 / 8])


@pytest.mark.parametrize("levels", [(0.5, 0.7, 0.9), (2, 3, 4), (10, 30)])
def test_a_numbered_factor_is_noticed_in_any_order(levels):
    rng = np.random.default_rng(1)
    load = rng.choice(levels, 80)
    table = {"method": ["a", "b"] * 40, "load": load, "score": 10 * load + rng.normal(size=80)}
    assert rf.screen(table, **LONG).guarantee.startswith("No guarantee: column 'load'")


def test_cases_that_are_only_numbered_are_noticed_where_a_system_lacks_many():
    table = log(cases=12, runs=1).assign(id=lambda own: own.site.rank(method="dense").astype(int))
    table = table.drop(columns=["site", "run"])
    assert rf.screen(table.iloc[:-1], **LONG).guarantee.startswith("Guarantee")
    assert rf.screen(table.iloc[:-7], **LONG).guarantee.startswith("No guarantee: column 'id'")
    assert rf.screen(table.iloc[:-7], case_column="id").guarantee.startswith("Guarantee")


@pytest.mark.parametrize("heading, name", [("customer", "{}"), ("Patient No", "{}"), ("id", "flow_0.{}")])
def test_rows_of_things_are_no_replications(heading, name):
    names = [name.format(n) for count in (30, 27) for n in range(count)]
    table = {"method": ["a"] * 30 + ["b"] * 27, heading: names, "score": np.random.default_rng(1).normal(size=57)}
    assert rf.screen(table, **LONG).guarantee.startswith(f"No guarantee: column {heading!r} names things")


def test_ranks_on_too_few_cases_have_no_guarantee():
    few, enough = (rf.screen(log(cases=n, lead=9.0), case_column="site", ranks=True, **LONG) for n in (5, 6))
    assert few.guarantee.startswith("No guarantee: ranks take 6 cases")
    assert enough.guarantee.startswith("Guarantee (asymptotic)")


def test_cases_work_with_constraints():
    table = log().assign(wait=lambda own: 5.0 * (own.method == "b") + own.run / 10)
    found = rf.screen(table, case_column="site", constraints=["wait <= 3"], **LONG)
    assert found.status == ["feasible", "infeasible", "feasible"]


@pytest.mark.parametrize(
    ("cases", "line", "column"),
    [
        (["500,0.1", ",0.2", "1000,0.1", ",0.2"], 3, "size"),
        (["500,0.1", "500,", "1000,0.1", "1000,0.2"], 3, "radius"),
    ],
    ids=["merged cells", "a gap"],
)
def test_an_empty_cell_neither_joins_nor_splits_cases(tmp_path, cases, line, column):
    rows = [f"{case},{50 + 7 * n},{55 + 9 * n}" for n, case in enumerate(cases)]
    (tmp_path / "t.csv").write_text("\n".join(["size,radius,ants,bees", *rows]))
    with pytest.raises(ValueError, match=f"line {line} names no case in column '{column}'"):
        rf.screen(tmp_path / "t.csv", case_column=["size", "radius"])


def test_a_family_of_cases_may_lack_a_setting(tmp_path):
    rows = ["family,radius,ants,bees", "grid,,50,55", "disc,0.1,40,47", "disc,0.2,45,49", "ring,,61,69"]
    (tmp_path / "t.csv").write_text("\n".join(rows))
    found = rf.screen(tmp_path / "t.csv", case_column=["radius", "family"]).to_frame()
    assert sorted(found["mean"]) == [49, 55]
    assert set(found["count"]) == {4}
