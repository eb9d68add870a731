"""A study's figures and tables for print."""

import json
import re

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

import rands_fast as rf
from rands_fast.cli.main import cli
from rands_fast.engine.estimates import proportion
from rands_fast.reports import marks
from rands_fast.reports.paper_table import StudyTable
from tests.reports.test_typesetting import LABEL, stops_tex
from tests.suite import ROOT

ALPHAS = [0.2, 0.05, 1e-6]


def run(folder, **study):
    return rf.run_study({"seed": 1, "macroreps": 400, "delta": 0.5} | study, folder, threads=1, report=False)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def robust(tmp_path_factory):
    models = [{"name": "ar1", "phi": [0.8, 0.0, 0.4], "variances": "inc"}]
    return run(tmp_path_factory.mktemp("robust"), k=[2, 4], procedures=["kn", "wang-kim"], models=models)


@pytest.fixture(scope="module")
def costs(tmp_path_factory):
    return run(tmp_path_factory.mktemp("costs"), k=3, alpha=ALPHAS, procedures=["kn", "wang-kim"], models=["normal"])


def rows_at(study, **at):
    return [row for row in study.rows if all(row[key] == value for key, value in at.items())]


def points(ax, n):
    return np.array(ax.containers[n].lines[0].get_data(), float)


def legend(ax):
    return [text.get_text() for text in (ax.get_legend() or ax.figure.legends[0]).get_texts()]


def arrows(ax):
    found = (line for line in ax.lines if isinstance(line.get_marker(), matplotlib.path.Path))
    return [point for line in found for point in line.get_xydata().tolist()]


def body(table):
    lines = [line for line in table.to_markdown().splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in [lines[0], *lines[2:]]]


def test_a_sweep_has_a_line_for_each_procedure_in_each_panel(robust):
    for source in (robust, robust.folder, rf.load_results(robust.folder)):
        first, second = rf.plots.sweep(source, x="phi", y="pcs", panels="k").figure.axes
        own = sorted(rows_at(robust, procedure="wang-kim", k=4), key=lambda row: row["phi"])
        np.testing.assert_allclose(points(second, 1), [[0, 0.4, 0.8], [row["pcs"] for row in own]])
        ends = [bar[:, 1] for bar in second.containers[1].lines[2][0].get_segments()]
        np.testing.assert_allclose(ends, [[row["pcs_low"], row["pcs_high"]] for row in own])
        assert [first.get_title(), second.get_title()] == ["AR(1), k = 2", "AR(1), k = 4"]
        assert legend(first) == ["KN", "Wang–Kim", "promise, 1 − α"]
        assert (list(first.lines[-1].get_ydata()), first.get_ylim()) == ([0.95, 0.95], second.get_ylim())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x": "phi"}, "mix several values of k;"),
        ({"x": "k"}, "mix several values of phi;"),
        ({"x": "procedure"}, "of k and phi;"),
        ({"x": "phy"}, "did you mean 'phi'"),
        ({"x": "k", "y": "pcz"}, "did you mean 'pcs'"),
        ({"x": "k", "panels": "k"}, "k is given twice"),
        ({"x": "k", "where": {"phi": 0.5}}, "no cell has phi = 0.5"),
        ({"labels": {"nk": "mine"}}, "unknown procedure or model"),
        ({"x": "phi", "panels": "k", "ax": Figure().add_subplot()}, "2 panels"),
        ({"width": 0}, "centimetres"),
    ],
)
def test_what_cannot_be_drawn_is_refused_by_name(robust, arguments, words):
    with pytest.raises(rf.InputError, match=words):
        rf.plots.sweep(robust, **arguments)


def test_an_axis_can_be_fixed_or_given_lines(robust):
    assert legend(rf.plots.sweep(robust, "phi", "rep", where={"k": 4}, labels={"kn": "mine"})) == ["mine", "Wang–Kim"]
    by_k = rf.plots.sweep(robust, "phi", "rep", lines="k", where={"procedure": "kn"})
    assert legend(by_k) == ["KN, k = 2", "KN, k = 4"]


def test_no_error_seen_is_an_upper_bound_and_the_promise_follows_alpha(costs):
    ax = rf.plots.sweep(costs, "alpha", "error")
    errors = [1 - row["pcs"] for row in rows_at(costs, procedure="kn")]
    np.testing.assert_allclose(points(ax, 0), [ALPHAS[::-1], [np.nan, errors[1], errors[0]]])
    np.testing.assert_allclose(arrows(ax), [[1e-6, 1 - 0.025 ** (1 / 400)]] * 2)
    np.testing.assert_array_equal(*ax.lines[-1].get_data())
    assert (ax.get_yscale(), marks.NONE_SEEN in legend(ax)) == ("log", True)
    assert body(costs.table(values="error"))[1][-1] == "&lt; 0.010"


def test_a_curve_of_errors_shows_upper_bounds_too():
    found = rf.curve([rf.EqualAllocation()], rf.Normal([1, 0]), [4, 400], 200, 1)
    ax = rf.plots.curve(found, y="error")
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [1 - found[0][0].pcs.value, np.nan])
    np.testing.assert_allclose(arrows(ax), [[400, proportion(0, 200).high]])
    assert ax.get_yscale() == "log"


def test_a_frontier_joins_each_procedure_along_its_own_parameter(tmp_path):
    procedures = [
        {"name": "kn", "alpha": [0.3, 0.1, 0.2], "n0": [5, 9]},
        {"name": "equal-allocation", "budget": [30, 9]},
    ]
    study = run(tmp_path, k=3, procedures=procedures, models=["normal"])
    ax = rf.plots.frontier(study)
    assert legend(ax) == ["KN, n₀ = 5", "KN, n₀ = 9", "Equal allocation"]
    for n, (own, dial) in enumerate(
        [(study.rows[:6:2], "alpha"), (study.rows[1:6:2], "alpha"), (study.rows[6:], "budget")]
    ):
        expected = [(row["rep"], 1 - row["pcs"]) for row in sorted(own, key=lambda row: row[dial])]
        np.testing.assert_allclose(points(ax, n).T, expected)


def test_a_frontier_does_not_guess(robust):
    with pytest.raises(rf.InputError, match="k and phi vary for KN"):
        rf.plots.frontier(robust)
    assert len(rf.plots.frontier(robust, panels="k").figure.axes) == 2


def test_a_table_has_the_cells_and_says_the_rest_in_its_caption(robust):
    table = robust.table(rows="procedure", columns="k", values=["pcs", "rep"])
    head, *lines = body(table)
    assert head == ["φ", "Procedure", "PCS, k = 2", "REP, k = 2", "PCS, k = 4", "REP, k = 4"]
    for phi, name, *cells in lines:
        own = rows_at(robust, phi=float(phi), procedure={"KN": "kn", "Wang–Kim": "wang-kim"}[name])
        assert [cell.startswith("†") for cell in cells[::2]] == [row["pcs_high"] < 0.95 for row in own]
        assert [cell.removeprefix("† ") for cell in cells[::2]] == [f"{row['pcs']:.3f}" for row in own]
        assert [float(cell) for cell in cells[1::2]] == pytest.approx([row["rep"] for row in own], abs=0.5)
    for words in ("400 macro-rep", "AR(1)", "α = 0.05", "δ = 0.5", "variances = INC", "means = SC", "KN: n₀ = 20", "†"):
        assert words in table.caption
    widest = max(max(row["pcs_high"] - row["pcs"], row["pcs"] - row["pcs_low"]) for row in robust.rows)
    assert 0 <= float(re.search(r"±([\d.]+) for PCS", table.caption)[1]) - widest < 0.001
    tex = table.to_latex(label="tab:a")
    assert (tex.isascii(), r"\multicolumn{2}{c}{$k$~=~4}" in tex, r"\label{tab:a}" in tex) == (True, True, True)
    assert table.to_latex(floating=False) in tex


def test_truncated_costs_are_lower_bounds_everywhere(tmp_path):
    study = run(tmp_path, k=[2, 8], max_observations=200, procedures=["wang-kim"], models=["normal"])
    whole, cut = study.rows
    assert (whole["truncated"], cut["truncated"] > 0) == (0, True)
    assert ["≥ " in cell for cell in body(study.table(values="rep"))[1]] == [False, False, True]
    assert [text.count("≥") for text in (repr(study), study.to_markdown())] == [1, 1]
    assert r"$\geq$" in study.to_latex()
    assert arrows(rf.plots.sweep(study, "k", "rep")) == [[8, cut["rep"]]]
    for ax in (rf.plots.frontier(study), rf.plots.pcs_against_rep(study)):
        assert ([x for x, _ in arrows(ax)], marks.TRUNCATED in legend(ax)) == ([cut["rep"]], True)
    both = rf.compare([rf.WangKim(delta=0.5), rf.WangKim(delta=2)], rf.Normal([0.5, 0]), 50, 1, max_observations=30)
    for ax in (rf.plots.comparison(both), rf.plots.stopping_times(both)):
        assert [x for x, _ in arrows(ax)] == [both[0].rep.value]


def test_a_tiny_sharp_error_keeps_its_digits(tmp_path):
    models = [{"name": ["normal", "ar1"]}]
    study = run(tmp_path, k=3, alpha=1e-12, sharp=True, procedures=["wang-kim"], models=models)
    exact = rf.simulate(rf.WangKim(delta=0.5, alpha=1e-12), rf.Normal([0.5, 0, 0]), 400, 1, sharp=True).pics.value
    assert 1e-13 < exact < 1e-12
    assert points(rf.plots.sweep(tmp_path, "model", "error"), 0)[1, 0] == pytest.approx(exact, rel=1e-9, abs=0)
    table = StudyTable(tmp_path, columns=[], values=["pcs", "error"])
    assert body(table)[1][2] == f"‡ 1 − {exact:.2e}"
    assert float(body(table)[1][3].removeprefix("‡ ")) == pytest.approx(exact, rel=0.05, abs=0)
    assert ("‡" in body(table)[2][2], "‡ A sharp estimate" in table.caption) == (False, True)
    assert r"\times10^{-13}$" in table.to_latex()
    assert ("e-13" in repr(study), "sharp estimate" in repr(study)) == (True, True)


def test_objects_and_twins_are_told_apart(tmp_path):
    models = [rf.Normal([0.5, 0]), rf.Normal([1, 0]), rf.Normal([1, 0])]
    table = run(tmp_path, procedures=[rf.KN(delta=0.5)], models=models).table(columns=[])
    assert [line[:2] for line in body(table)] == [
        ["means", "copy"],
        ["SC", "1"],
        [r"\[1, 0\]", "1"],
        [r"\[1, 0\]", "2"],
    ]


def test_failed_cells_are_shown_as_that(robust):
    kept = ("procedure", "model", "procedure_label", "model_label", "k", "phi", "variances", "delta", "alpha", "seed")
    failed = {key: robust.rows[1][key] for key in kept} | {"status": "failed: no"}
    rows = [robust.rows[0], failed, *robust.rows[2:]]
    assert body(StudyTable(rows, columns="k"))[2][:4] == ["0.8", "Wang–Kim", "failed", "failed"]
    assert points(rf.plots.sweep(rows, "phi", panels="k"), 1)[0].tolist() == [0, 0.4]
    assert "failed" in StudyTable([failed]).to_latex()


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.sets(st.integers(0, 11), min_size=1), st.sampled_from([None, "k", "procedure", ["phi", "k"]]))
def test_each_cell_stands_once_in_any_table(robust, some, columns):
    rows = [robust.rows[n] | {"rep": 1000.0 + n, "rep_low": 990.0, "rep_high": 1020.0} for n in sorted(some)]
    shown = re.findall(r"1,0(\d\d)", StudyTable(rows, columns=columns, values="rep").to_latex(floating=False))
    assert sorted(map(int, shown)) == sorted(some)


def test_a_long_table_goes_on_over_pages(robust):
    rows = [robust.rows[0] | {"k": k} for k in range(2, 82)]
    tex = StudyTable(rows).to_latex()
    assert (tex.count(r"\begin{table}"), tex.count("& KN &")) == (3, 80)


def test_labels_survive_tex(costs):
    with matplotlib.rc_context({"text.usetex": True}):
        drawn = [plot(costs, y="error", labels={"kn": LABEL}) for plot in (rf.plots.sweep, rf.plots.frontier)]
        texts = [text.get_text() for ax in drawn for text in [*ax.get_legend().findobj(Text), ax.title, ax.yaxis.label]]
    assert [text for text in texts if stops_tex(text)] == []
    assert costs.table(labels={"kn": LABEL}).to_latex().count(r"5\% \& $\alpha$\_1") == 3


def test_the_commands_do_the_same_for_a_stored_study(robust, tmp_path):
    def invoke(*words):
        return CliRunner().invoke(cli, list(map(str, words)))

    invoke(
        "table",
        robust.folder,
        "--columns",
        "k",
        "--values",
        "pcs,eoc",
        "--where",
        "phi=0,.4",
        "--out",
        tmp_path / "a.tex",
    )
    expected = robust.table(columns="k", values=["pcs", "eoc"], where={"phi": [0, 0.4]})
    assert (tmp_path / "a.tex").read_text() == expected.to_latex() + "\n"
    assert invoke("plot", robust.folder, "--width", 8.5, "--out", tmp_path / "a.svg").stdout.startswith("PCS against φ")
    assert f'width="{8.5 / 2.54 * 72:.2f}' in (tmp_path / "a.svg").read_text()
    for words in (["plot", robust.folder, "--x", "phi"], ["table", tmp_path], ["table", robust.folder, "--where", "k"]):
        assert invoke(*words).exit_code == 2
    assert "KN" in invoke("table", ROOT / "tests" / "stored" / "format_1").stdout


def test_the_report_chooses_from_the_axes_that_vary(tmp_path):
    study = {"seed": 1, "macroreps": 100, "delta": 0.5, "k": 3, "alpha": [0.2, 0.1], "procedures": ["kn"]}
    result = rf.run_study(study | {"models": [{"name": "exponential", "skew": "left"}]}, tmp_path)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall('alt="([^"]*)"', html) == ["PCS against α", "REP against α", "1 − PCS against REP"]
    assert (tmp_path / "results.tex").read_text() == result.table().to_latex() + "\n"
    assert "skew = left" in result.table().caption
    assert json.loads(result.rows[0]["model_settings"]) == {"means": "sc", "variances": 1}
