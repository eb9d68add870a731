"""Where systems share seeds or cases: the default procedure, and what a result shows and says."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from rands_fast.drawing.findings import draw
from tests.selection.test_by_hand import folder, run  # noqa: F401

SHARED = {"crn": True, "minimize": True, "seed": 2}
LEVELS = [0.0, 0.3, 0.6, 1.0, 2.0]


class Days:
    """The day matters a hundred times as much as the rest."""

    def __init__(self):
        self.values = {level: [] for level in LEVELS}

    def __call__(self, level, rng):
        day, *own = rng.normal(size=1 + len(LEVELS))
        self.values[level].append(level + 50 * day + 0.5 * own[LEVELS.index(level)])
        return self.values[level][-1]

    def differences(self, level, answer):
        n = min(len(self.values[level]), len(self.values[answer]))
        return np.subtract(self.values[level][:n], self.values[answer][:n])


def paired(**options):
    return rf.OpenBracket(paired=True, **options)


@pytest.mark.parametrize("procedure", [paired(delta=0.2), rf.OpenBracket(budget=300), rf.KN(delta=0.2)], ids=repr)
def test_differences_are_on_the_shared_replications(procedure):
    days = Days()
    found = rf.select(procedure, days, LEVELS, **SHARED)
    plain = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert plain["differences_from"] == found.index
    for i, level in enumerate(LEVELS):
        differences = days.differences(level, found.best)
        assert plain["shared"][i] == len(differences)
        assert plain["difference"][i] == pytest.approx(differences.mean())
        if level != found.best and not getattr(procedure, "paired", False):
            interval = stats.ttest_1samp(differences, 0).confidence_interval()
            assert (plain["low"][i], plain["high"][i]) == pytest.approx(tuple(interval))
    headings = str(found).splitlines()[3].split()
    assert "difference" in headings
    assert "mean" not in headings


def test_the_bounds_cover_and_give_the_earned_delta():
    misses = 0
    for seed in range(40):
        found = rf.select(paired(budget=120), Days(), LEVELS, **SHARED | {"seed": seed})
        low, high = (np.array(found.to_dict()[end], float) for end in ("low", "high"))
        true = np.subtract(LEVELS, found.best)
        misses += np.any((true < low) | (true > high))
        assert found.earned_delta == pytest.approx(-low.min())
    assert misses <= 40 * 0.05 + 2 * math.sqrt(40 * 0.05 * 0.95)


def test_the_figure_and_the_page_show_differences():
    found = rf.select(paired(delta=0.2), Days(), LEVELS, **SHARED)
    ax = draw(found, None)
    drawn = np.concatenate([bars.lines[0].get_xdata() for bars in ax.containers])
    assert drawn.tolist() == sorted(found.to_dict()["difference"])
    found.report("page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "Differences are from 0.0" in page
    assert f"{found.means[-1]:.5g}" not in page


def test_a_front_is_compared_on_each_aim():
    def trade_off(level, rng):
        day, *own = rng.normal(size=11)
        noise = 0.1 * np.reshape(own, (5, 2))[LEVELS.index(level)]
        return {"cost": level + 20 * day + noise[0], "speed": min(level, 1) + 20 * day + noise[1]}

    procedure = rf.ParetoBracket(aims=["min cost +- 0.1", "max speed +- 0.1"], paired=True)
    plain = rf.select(procedure, trade_off, LEVELS, crn=True, seed=1).to_dict()
    reference = LEVELS[plain["differences_from"]]
    for name, true in {"cost": np.array(LEVELS) - reference, "speed": np.minimum(LEVELS, 1) - reference}.items():
        assert np.all((plain[f"{name} low"] <= true) & (true <= plain[f"{name} high"]))
        assert plain[f"{name} difference"] == pytest.approx(true, abs=0.2)


def test_a_delta_wider_than_the_means_settles_nothing():
    for procedure, is_said in (rf.OpenBracket(budget=200), True), (paired(budget=200), False):
        assert ("settles nothing yet" in str(rf.select(procedure, Days(), LEVELS, **SHARED))) == is_said


def test_an_unpaired_run_says_what_pairing_would_save():
    def mixed(level, rng):
        day, *own = rng.normal(size=1 + len(LEVELS))
        return level / 10 + 3 * day + own[LEVELS.index(level)]

    unpaired = rf.select(rf.OpenBracket(delta=0.3), mixed, LEVELS, **SHARED)
    said = float(unpaired.notes[-1].split("roughly ")[1].split("%")[0]) / 100
    share = rf.select(paired(delta=0.3), mixed, LEVELS, **SHARED).observations / unpaired.observations
    assert share <= said <= 0.3
    apart = rf.select(rf.OpenBracket(delta=1), lambda i, rng: rng.normal(size=5)[i], 5, **SHARED)
    assert "move together" not in str(apart)


@pytest.mark.parametrize(
    ("extra", "doubt"), [(lambda rng: rng.lognormal(0, 1.5), "the output is skewed"), (lambda rng: 1.0, "1 minus 0")]
)
def test_the_differences_are_checked_though_each_output_is_normal(extra, doubt):
    found = rf.select(paired(budget=400), lambda i, rng: rng.normal(0, 1000) + i * extra(rng), 2, **SHARED)
    assert not found.proven
    assert [text for text in found.doubts if text.startswith(f"the differences: {doubt}")] == found.doubts


BEGIN = "--budget 40 --factor level=1,2 --seed 1 --checkpoint run.json"


def is_saved_as_paired():
    return json.loads(Path("run.json").read_text())["procedure"]["paired"]


@pytest.mark.parametrize(
    ("words", "is_paired"),
    [
        ("--crn", True),
        ("--cases cases.csv", True),
        ("", False),
        ("open-bracket --crn", False),
        ("--crn --paired false", False),
    ],
)
def test_the_default_pairs_where_something_is_shared(words, is_paired):
    Path("cases.csv").write_text("problem\na\nb\n")
    run(f"ask {words} {BEGIN}")
    assert is_saved_as_paired() == is_paired


def test_a_checkpoint_goes_on_as_it_began():
    run(f"ask open-bracket --crn {BEGIN}")
    with Path("next.csv").open() as sheet:
        first = list(csv.reader(sheet))
    run(f"ask --crn {BEGIN}")
    with Path("next.csv").open() as sheet:
        assert list(csv.reader(sheet)) == first
    assert not is_saved_as_paired()
    run(f"ask --crn --paired {BEGIN}", status=2)


@pytest.mark.parametrize("budget", [24, 48])
def test_one_or_two_shared_replications_are_compared_as_such(budget):
    found = rf.select(rf.SequentialHalving(budget=budget), lambda i, rng: i + rng.normal(0, 100), 8, crn=True, seed=1)
    assert min(found.counts) == budget // 24
    assert found.to_dict()["difference"] == pytest.approx(np.arange(8) - 7)
