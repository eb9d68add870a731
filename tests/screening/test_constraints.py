"""`screen` with constraints, further measures and a baseline."""

import json
import math
import re

import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from tests.suite import ROOT, command

DAYS = ROOT / "examples" / "clinic_days.csv"
RUNS = 600
FOUR_ERRORS = 4 * math.sqrt(0.05 * 0.95 / RUNS)


def plainly(x, y, paired):
    n, k = x.shape
    t = stats.t.isf(0.05 / (2 * k), n - 1)
    margin = t * stats.sem(y)
    status = np.where(y.mean(0) + margin <= 0, "feasible", np.where(y.mean(0) - margin > 0, "infeasible", "undecided"))

    def beats(l, i):
        error = stats.sem(x[:, l] - x[:, i]) if paired else math.hypot(*stats.sem(x[:, [l, i]]))
        return status[l] == "feasible" and x[:, l].mean() - x[:, i].mean() > t * error

    kept = [str(i) for i in range(k) if status[i] != "infeasible" and not any(beats(l, i) for l in range(k) if l != i)]
    return status.tolist(), kept


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_it_is_the_rule_as_written(paired, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(rng.normal(0, 1, (2, 1, 12)), rng.uniform(0.3, 2, 12), (2, 15, 12))
    found = rf.screen({"x": x, "y": y}, constraints="y <= 0", paired=paired)
    assert (found.status, found.kept) == plainly(x, y, paired)


def test_the_best_feasible_is_kept_and_the_marks_are_right():
    rng, y = np.random.default_rng(1), np.array([-1e-9, -1, -1, 1e-9, 1e-9])
    wrong = 0
    for _ in range(RUNS):
        tables = {"x": rng.normal([1e-9, 0, 0, 9, 9], 1, (6, 5)), "y": rng.normal(y, 1, (6, 5))}
        found = rf.screen(tables, constraints=["y <= 0"])
        wrong += "0" not in found.kept or "infeasible" in found.status[:3] or "feasible" in found.status[3:]
    assert wrong / RUNS < 0.05 + FOUR_ERRORS


@pytest.mark.parametrize("paired", [False, True])
def test_differences_from_a_baseline_hold_together(paired):
    rng, means, missed = np.random.default_rng(2), np.array([0, 1, 2, 3.0]), 0
    for _ in range(RUNS):
        x = rng.normal(means, [1, 3, 0.5, 1], (8, 4)) + paired * rng.normal(0, 9, (8, 1))
        _, low, high = rf.screen(x, baseline=1, paired=paired, minimize=True).differences.T
        missed += not np.all((low <= means - 1) & (means - 1 <= high))
    assert missed / RUNS < 0.05 + FOUR_ERRORS
    if paired:
        assert (low[0], high[0]) == pytest.approx(stats.ttest_rel(x[:, 0], x[:, 1]).confidence_interval(1 - 0.05 / 3))


def test_better_follows_the_direction():
    x = np.random.default_rng(3).normal([0, 9, -9, 0], 1, (20, 4))
    assert rf.screen(x, baseline="0").versus_baseline == ["baseline", "better", "worse", "undecided"]
    assert rf.screen(x, baseline="0", minimize=True).versus_baseline == ["baseline", "worse", "better", "undecided"]


def test_on_the_command_line(tmp_path):
    line = ["screen", DAYS, "--value-column", "cost", "--minimize", "--constraint", "wait <= 3", "--show", "longest"]
    found = json.loads(command(*line, "--json", "--plot", tmp_path / "plot.svg").stdout)
    assert (found["best"], found["status"][0], list(found["measures"])) == (
        "4 nurses 6 beds",
        "infeasible",
        ["wait", "longest"],
    )
    assert found["guarantee"].startswith("Guarantee") and (tmp_path / "plot.svg").stat().st_size > 1000


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"constraints": "wait <= 3"}, "value_column"),
        ({"constraints": "wiat <= 3", "value_column": "cost"}, "wait"),
        ({"constraints": "wait <= 3", "value_column": "cost", "delta": 1}, "delta"),
        ({"baseline": "today", "value_column": "wait"}, "none of the systems"),
    ],
)
def test_what_is_refused(options, words):
    with pytest.raises(rf.InputError, match=words):
        rf.screen(DAYS, **options)


def test_marks_on_a_probability_are_exact():
    """Student's bounds take twenty 1s for certainty, and then drop the only feasible design."""
    rng = np.random.default_rng(1)
    runs = 200
    wrong = 0
    for _ in range(runs):
        on_time = 1.0 * (rng.random((20, 4)) < [0.9, 0.93, 0.94, 0.97])
        tables = {"cost": rng.normal([1, 2, 3, 4], 0.1, (20, 4)), "on_time": on_time}
        found = rf.screen(tables, minimize=True, constraints="on_time >= 0.95")
        wrong += "3" not in found.kept or "feasible" in found.status[:3]
    assert wrong / runs <= 0.05
    assert "exact binomial bounds" in repr(found)


@pytest.mark.parametrize("p", [0.01, 0.5, 0.95])
def test_binomial_bounds_cover(p):
    values = 1.0 * (np.random.default_rng(2).random((20, 4000)) < p)
    low, high = rf.screen({"x": values, "y": values}, show="y").measures["y"].bounds(0.05)
    assert max(np.mean(low > p), np.mean(high < p)) <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / 4000)


def _file(folder, rows):
    (folder / "runs.csv").write_text("\n".join(["design;run;cost;Wait", *rows]))
    return folder / "runs.csv"


def test_one_file_has_one_decimal_mark(tmp_path):
    rows = ["large;1;1.510;1,95", "large;2;1.530;2,05", "small;1;990;4,5", "small;2;1.010;4,75"]
    found = rf.screen(_file(tmp_path, rows), value_column="wait", minimize=True, constraints="cost <= 1200")
    assert (found.measures["cost"].means.tolist(), "not used" in found.summary) == ([1520, 1000], False)
    with pytest.raises(rf.InputError, match=r"'1\.510' stands beside the decimal comma in '1,95'"):
        rf.screen(_file(tmp_path, rows), value_column="cost")
    with pytest.raises(rf.InputError, match="both decimal points"):
        rf.screen(_file(tmp_path, [*rows, "small;3;1.5;4"]), value_column="wait", show="cost")


def test_gaps_in_any_measure_are_counted(tmp_path):
    rows = [f"{name};{run};{run + len(name)};{'' if run == 2 else run}" for name in ("a", "bb") for run in (1, 2, 3, 4)]
    found = rf.screen(_file(tmp_path, rows), value_column="cost", constraints="wait <= 9")
    assert "2 empty cells skipped (2 in 'wait')" in found.summary


def test_the_baselines_claim_is_separate_and_needs_a_guarantee():
    varied = rf.screen({"a": [1, 2, 3], "b": [2, 3, 5]}, baseline="a")
    assert "separate: both hold with at least 0.9." in repr(varied)
    assert "counts that did not depend on the data" in varied.guarantee
    assert "probability" not in repr(rf.screen({"a": [1, 1, 1], "b": [2, 2, 2]}, baseline="a"))


def test_a_design_that_is_feasible_on_values_that_never_varied_is_named():
    tables = {"cost": {"a": [1, 2, 1], "b": [5, 6, 7]}, "loss": {"a": [0, 0, 0], "b": [0, 40, 0]}}
    assert "a passed on values that never varied" in rf.screen(tables, minimize=True, constraints="loss <= 1").notes[0]


def noisy_designs(k=60):
    rng = np.random.default_rng(1)
    return [
        {"design": f"d{i}", "cost": i + rng.normal(0, 0.01), "wait": k - i + noise}
        for i in range(k)
        for noise in (-30, -10, 10, 30)
    ]


def test_of_undecided_designs_those_that_look_feasible_come_first():
    found = rf.screen(noisy_designs(), value_column="cost", minimize=True, constraints=["wait <= 20.5"])
    assert len(found.kept) == 60
    assert re.findall(r"^d\d+", str(found), re.MULTILINE) == [f"d{i}" for i in range(40, 50)]


def test_a_long_front_is_labelled_from_end_to_end():
    labels = {
        text.get_text() for text in rf.plots.screening(rf.screen(noisy_designs(), aims=["min cost", "min wait"])).texts
    }
    assert {"d0", "d31", "d59"} <= labels
