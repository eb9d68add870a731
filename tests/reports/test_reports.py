import base64
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path

import rands_fast as rf
from rands_fast.reports import page
from rands_fast.reports.summary import summary_of
from tests.studies.test_studies import SMALL
from tests.suite import command

LABEL = '=<script>alert("x")</script> $\\oops{ & 5%_|'


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    procedures = [{"name": "kn", "label": LABEL}, {"name": "wang-kim", "label": "_p"}]
    return rf.run_study(SMALL | {"title": LABEL, "procedures": procedures}, tmp_path_factory.mktemp("study"))


def test_labels_stay_text(study):
    files = {
        name: (study.folder / name).read_text() for name in ("report.html", "results.md", "results.tex", "results.csv")
    }
    assert "<script" not in files["report.html"] + files["results.md"]
    assert "&lt;script&gt;" in files["report.html"]
    assert r"\$\textbackslash{}oops\{ \& 5\%\_\textbar{}" in files["results.tex"]
    assert r"5%\_\|" in files["results.md"]
    assert ",\"'=<script>" in files["results.csv"]
    assert rf.load_results(study.folder)["procedure_label"][0] == LABEL


def test_the_report_is_self_contained_and_repeatable(study):
    html = (study.folder / "report.html").read_text()
    sources = re.findall(r'(?:src|href)="([^"]*)"', html)
    assert [source.partition(",")[0] for source in sources] == ["data:image/svg+xml;base64"] * 3
    assert all(ElementTree.fromstring(base64.b64decode(s.partition(",")[2])).tag.endswith("svg") for s in sources)
    assert page.report_html(study) == html


def test_without_matplotlib_the_report_says_how_to_get_figures(study, monkeypatch):
    monkeypatch.setitem(__import__("sys").modules, "matplotlib", None)
    assert "No figures: this needs matplotlib" in page.report_html(study)


def test_study_plots_draw_the_results(study, tmp_path):
    frame = rf.load_results(study.folder)
    kn, p = frame[frame.procedure == "kn"], frame[frame.procedure == "wang-kim"]
    for plot, source, expected in [
        (rf.plots.pcs_against_k, study, (p.k, p.pcs)),
        (rf.plots.rep_ratios, frame, (p.k, p.rep.to_numpy() / kn.rep.to_numpy())),
        (rf.plots.pcs_against_rep, study.folder, (p.rep, p.pcs)),
    ]:
        ax = Figure().add_subplot()
        assert plot(source, ax=ax) is ax
        np.testing.assert_allclose(np.array(ax.containers[1].lines[0].get_data(), float), expected)
        assert " _p (proven)" in [text.get_text() for text in ax.get_legend().get_texts()]
        ax.figure.savefig(tmp_path / "figure.pdf")


@pytest.mark.parametrize("rule", ["oracle", "max", "min"])
def test_three_systems_stay_inside_their_ellipse_until_one_leaves(rule):
    for m in range(5):
        run = rf.replay(rf.Ellipse(delta=0.3, rule=rule), rf.Normal([0, 0.3, 0], [1, 2, 5]), 1, m)
        ax = rf.plots.replay(run, ax=Figure().add_subplot())
        inside = Path(ax.patches[0].get_xy()).contains_points(ax.lines[0].get_xydata())
        assert inside.tolist() == [True] * run.counts.min() + [False]


@pytest.mark.parametrize("procedure", [rf.KN(delta=0.3, n0=5), rf.Paulson(delta=0.3)], ids=lambda p: p.name)
def test_a_pair_stays_inside_its_triangle_until_one_leaves(procedure):
    ax = rf.plots.replay(rf.replay(procedure, rf.Normal([0.3, 0], [1, 2]), 1, 1), ax=Figure().add_subplot())
    outside = np.abs(ax.lines[0].get_ydata()) > ax.lines[1].get_ydata()
    assert np.flatnonzero(outside[4:]).tolist() == [len(outside) - 5]


@pytest.fixture(scope="module")
def stressed(tmp_path_factory):
    procedures = [{"name": ["kn", "gsp"]}, {"name": "ocba", "budget": 200}]
    models = [
        {"name": "normal"},
        {"name": "ar1", "phi": 0.98},
        {"name": "normal", "label": "close", "means": [0.01, 0, 0]},
    ]
    models[0]["k"] = models[1]["k"] = 3
    study = {"seed": 1, "macroreps": 2000, "delta": 0.3, "procedures": procedures, "models": models}
    return rf.run_study(study, tmp_path_factory.mktemp("stressed"))


def test_cells_below_their_own_promise_are_marked_and_come_first(stressed):
    missed = {(row["procedure"], row["model_label"]): claim.cause() for row, claim in summary_of(stressed).misses()}
    lacks = "the model lacks independent replications"
    assert missed == {("kn", "ar1"): lacks, ("gsp", "ar1"): lacks, ("kn", "close"): "the best does not lead by delta"}
    html = (stressed.folder / "report.html").read_text()
    assert html.index("Below the promise: 3 of 9 cells") < html.index("<img")
    assert (html.count('class="missed"'), html.count('class="void"')) == (3, 2)
    assert [line for line in stressed.to_markdown().splitlines() if "ar1" in line and "proven" in line] == []


@pytest.mark.parametrize("columns", [50, 80, 200])
def test_a_study_fits_the_terminal(stressed, columns, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    lines = [line for line in repr(stressed).splitlines() if str(stressed.folder) not in line]
    assert max(map(len, lines)) <= max(columns, 55)
    assert ("EOC" in lines[lines.index("Model: ar1") + 2]) == (columns == 200)


def test_figures_that_repeat_another_are_not_printed(study):
    slipped, close = (rf.simulate(rf.KN(delta=0.3), rf.Normal([lead, 0]), 500, 1) for lead in (0.3, 0.1))
    assert [word in repr(slipped) + repr(study) for word in ("PGS", "Switches")] == [False, False]
    assert ("PGS" in repr(close), {"pgs", "switches"} <= slipped.to_dict().keys()) == (True, True)
    assert "Switches" in repr(rf.simulate(rf.NSGS(delta=0.3), rf.Normal([1, 0, 0]), 500, 1))


def test_panels_share_their_scale(stressed):
    drawn = []

    def plot(*arguments, ax):
        drawn.append(rf.plots.pcs_against_k(*arguments, ax=ax))
        return ax

    page._figure(plot, stressed.rows, ["normal", "ar1"])
    assert drawn[0].get_ylim() == drawn[1].get_ylim()
    assert drawn[0].get_ylim()[0] < min(row["pcs"] for row in stressed.rows if row["model"] == "ar1")


@pytest.mark.parametrize("words", [["run", "kn"], ["compare", "kn", "gsp"]])
def test_run_and_compare_plot(words, tmp_path):
    done = command(*words, "--k", 3, "--macroreps", 1, "--plot", tmp_path / "a.svg")
    assert ("1 macro-replication," in done.stdout, "REP" in (tmp_path / "a.svg").read_text()) == (True, True)
    refused = command(*words, "--macroreps", 10**9, "--plot", tmp_path / "a.docx")
    assert (refused.returncode, "cannot save" in refused.stderr) == (2, True)
