"""A caption says of each procedure only what is true of it, and leaves out nothing that excuses a miss."""

import pytest
from matplotlib.figure import Figure

import rands_fast as rf
from rands_fast.procedures.labels import in_print
from rands_fast.reports import scales
from rands_fast.reports.sweep_plots import plan_sweep
from tests.reports.test_for_papers import run


def captions(rows, x):
    return rf.StudyTable(rows).caption, plan_sweep(rows, x, "pcs", None, None).caption()


@pytest.fixture(scope="module")
def correlated(tmp_path_factory):
    models = [{"name": "normal", "k": 3, "correlation": [0, 0.5]}]
    return run(tmp_path_factory.mktemp("correlated"), procedures=["kn", "wang-kim"], models=models).rows


def test_a_guarantee_is_void_only_for_those_that_need_what_is_lacking(correlated):
    for caption in captions(correlated, "correlation"):
        assert "It is void for Wang–Kim where the model lacks independent systems." in caption
        assert "leads by less" not in caption


def test_variants_are_named_where_their_guarantees_differ(correlated):
    kn = correlated[0]
    rows = [kn, kn | {"n0": 5, "guarantee": "empirical"}]
    assert "proven for KN (n₀ = 20); empirical for KN (n₀ = 5)." in rf.StudyTable(rows).caption


def test_a_miss_for_lack_of_a_lead_is_not_laid_to_a_proven_guarantee(tmp_path):
    study = run(tmp_path, procedures=["kn"], models=[{"name": "normal", "means": [[0.1, 0], [0.5, 0]]}])
    for caption in captions(study.folder, "means"):
        assert "It does not apply where the best leads by less than δ" in caption
    assert "† The whole interval of PCS lies below the promised 1 − α." in study.table(values="rep").caption


def test_a_figure_of_pcs_tells_of_truncated_runs_and_failed_cells(correlated):
    failed = {key: value for key, value in correlated[1].items() if not key.startswith(("pcs", "pgs", "rep"))}
    rows = [correlated[0] | {"truncated": 7}, failed | {"status": "failed: no"}, *correlated[2:]]
    caption = captions(rows, "correlation")[1]
    assert "Runs were truncated in 1 cell, which voids a guarantee." in caption
    assert "1 cell failed" in caption


@pytest.mark.parametrize("low", [0.011, 0.021, 0.032, 0.051, 0.071])
@pytest.mark.parametrize("ratio", [2, 4, 5.1, 6.5, 13])
def test_a_short_logarithmic_axis_has_three_labels_or_more(low, ratio):
    ax = Figure().add_subplot(ylim=(low, low * ratio))
    scales.errors(ax, low)
    assert sum(low <= tick <= low * ratio for tick in ax.get_yticks()) >= 3


def test_rep_is_said_to_count_batches(correlated):
    batched = [row | {"batch": 4} for row in correlated]
    assert "REP counts batches." in rf.StudyTable(batched).caption
    assert "REP counts batches." in plan_sweep(batched, "correlation", "rep", None, None).caption()
    assert "batches" not in rf.StudyTable(correlated).caption


def test_a_line_looks_the_same_in_a_sweep_and_in_a_frontier(correlated):
    kn, wang_kim = correlated[:2]
    rows = [row | {"alpha": alpha} for alpha in (0.1, 0.05) for row in (kn, wang_kim, kn | {"n0": 5})]
    axes = [draw(rows, "alpha", ax=Figure().add_subplot()) for draw in (rf.plots.sweep, rf.plots.frontier)]
    in_order = [[text.get_text() for text in ax.get_legend().get_texts()][:3] for ax in axes]
    assert in_order == [["KN, n₀ = 20", "KN, n₀ = 5", "Wang–Kim"]] * 2


def test_names_of_several_words_are_written_as_in_papers():
    assert list(map(in_print, ["successive-rejects", "dudewicz-zaino"])) == ["Successive rejects", "Dudewicz–Zaino"]
