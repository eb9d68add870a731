import base64
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path

import rands_fast as rf
from rands_fast.reports import page
from tests.test_studies import SMALL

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
