"""The page to hand over, read back as its reader would."""

import html
import re
from unittest import mock

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import rands_fast as rf
from rands_fast.drawing import page


@pytest.fixture
def read(tmp_path):
    """A result's headline, its warnings, and the cells of each system's row."""

    def texts(tag, within):
        return [html.unescape(text).strip() for text in re.findall(f"<{tag}[^>]*>(.*?)</", within, re.DOTALL)]

    def read(result):
        with mock.patch.object(page, "_figure", return_value=""):  # it is slow, and has a test of its own
            result.report(tmp_path / "page.html")
        text = (tmp_path / "page.html").read_text(encoding="utf-8")
        rows = [texts("td", row) for row in text.split("<tr>")[2:]]
        return texts("h1", text)[0], texts('p class="warning"', text), {name: cells for name, *cells in rows}

    return read


def numbers(cell):
    """A mean and the ends of its interval."""
    return [float(text) for text in re.findall(r"-?[\d.]+(?:e-?\d+)?", cell)]


def clinic(nurses, rng):
    return {"cost": rng.normal(10 * nurses), "wait": rng.normal(24 / nurses)}


def test_a_selection_with_its_verdicts_and_the_bounds_that_they_rest_on(read):
    procedure = rf.OpenBracket(delta=1, constraints="wait <= 10 +- 0.5")
    found = rf.select(procedure, clinic, [1, 3, 4], objective="cost", minimize=True, seed=1)
    headline, warnings, rows = read(found)
    assert (headline, warnings, next(iter(rows))) == ("Selected, of 3 systems: 3", [], "3")
    assert (rows["3"][0], rows["1"][0]) == ("selected", "ruled out by a limit")
    assert rows["4"][0] in ("not selected", "limit not settled")
    mean, low, high = numbers(rows["3"][1])
    assert [mean, low, high] == pytest.approx([found.means[1], found.best_bound, found.selected_bound], rel=1e-4)
    assert numbers(rows["3"][2])[2] <= 10.5 and numbers(rows["1"][2])[1] > 9.5
    assert [int(rows[name][3]) for name in "134"] == found.counts.tolist()


def test_without_bounds_each_mean_has_its_own_interval_on_the_page_and_in_the_figure(read):
    found = rf.select(rf.KN(delta=1), lambda mean, rng: rng.normal(mean), [0, 5, 2], seed=1)
    rows = read(found)[2]
    assert [(name, row[0]) for name, row in rows.items()] == [
        ("5", "selected"),
        ("2", "not selected"),
        ("0", "not selected"),
    ]
    expected = found.means[1] + 1.959964 * found.standard_errors[1] * np.array([0, -1, 1])
    assert numbers(rows["5"][1]) == pytest.approx(expected, rel=1e-4)
    drawn = {each.get_label(): each for each in rf.plots.result(found, ax=Figure().add_subplot()).containers}
    [bar] = drawn["selected (1)"].lines[2][0].get_segments()
    assert bar[:, 0] == pytest.approx(expected[1:])
    assert len(drawn["not selected (2)"].lines[0].get_xdata()) == 2


def test_a_screening_with_its_marks_and_their_bounds(read):
    rng = np.random.default_rng(1)
    wait = dict(zip("abcd", rng.normal([20, 10, 5, 4], 1, (15, 4)).T, strict=True))
    cost = dict(zip("abcd", rng.normal([1, 2, 3, 30], 1, (15, 4)).T, strict=True))
    headline, _, rows = read(rf.screen({"cost": cost, "wait": wait}, minimize=True, constraints="wait <= 10"))
    assert headline.startswith("2 of 4 systems could be the best feasible one")
    assert [(name, row[0]) for name, row in rows.items()] == [
        ("c", "feasible, could be the best"),
        ("b", "undecided, could be the best"),
        ("d", "screened out"),
        ("a", "infeasible"),
    ]
    margin = stats.t.isf(0.05 / (4 * 2), 14) * stats.sem(wait["b"])
    assert numbers(rows["b"][2]) == pytest.approx(wait["b"].mean() + margin * np.array([0, -1, 1]), rel=1e-4)


def test_a_front_is_listed_along_its_first_aim(read):
    found = rf.select(rf.ParetoBracket(aims=["min cost +- 2", "min wait +- 1"]), clinic, [2, 1, -4, 4], seed=1)
    assert [row[0] for row in read(found)[2].values()] == ["on the front"] + ["not selected"] * 3
    found = rf.select(rf.ParetoBracket(aims=["min cost +- 2", "min wait +- 1"]), clinic, [2, 4, 1], seed=1)
    assert [(name, row[0]) for name, row in read(found)[2].items()] == [(name, "on the front") for name in "124"]


def test_every_doubt_is_a_warning(read, tmp_path):
    skewed = rf.select(rf.KN(delta=1), lambda _, rng: rng.lognormal(), 8, seed=1)
    assert read(skewed)[1] == [skewed.guarantee, *skewed.notes] and "skewed" in skewed.notes[0]
    capped = rf.select(rf.KN(delta=0.01), lambda _, rng: rng.normal(), 2, seed=1, max_observations=50)
    assert read(capped)[1][0].startswith("No guarantee: the run reached max_observations")
    (tmp_path / "runs.csv").write_text("fuel,noise\n1.5,2.5\n1.7,2.1\n1.2,2.2\n")
    table = rf.read_replications(tmp_path / "runs.csv")
    first, second, *_ = read(rf.screen(table))[1]
    assert first == table.guess and second.endswith(table.flags)


def test_a_design_that_is_not_confirmed_is_not_called_selected(read):
    def punctual(design, rng):
        return {"ok": rng.random() < design["chance"]}

    designs = [{"price": 1, "chance": 0.1}, {"price": 2, "chance": 0.99}]
    procedure = rf.OpenBracket(budget=20, constraints="P(ok) >= 0.9")
    found = rf.select(procedure, punctual, designs, objective="price", minimize=True, seed=1)
    headline, warnings, rows = read(found)
    assert warnings[0].endswith("start again with a tolerance.")
    assert "none confirmed yet (the likeliest: price=2, chance=0.99)" in repr(found)
    assert "none confirmed yet" in headline and "selected" not in [row[0] for row in rows.values()]
