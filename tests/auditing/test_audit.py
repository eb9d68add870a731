import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

import rands_fast as rf
from rands_fast.auditing import battery, evidence
from rands_fast.auditing.plan import Plan
from rands_fast.auditing.trials import ratios_in
from rands_fast.cli.main import cli
from rands_fast.engine.result import details_of


def test_the_oracle_ellipse_fails_at_25_under_increasing_variances():
    audit = rf.audit(rf.Ellipse(delta=0.3, rule="oracle"), k=25, seed=1)
    verdicts = {cell.description: cell.verdict for cell in audit.cells}
    assert (audit.verdict, verdicts["SC-INC"], verdicts["SC-DEC"]) == ("fails", "fails", "holds")
    assert audit.cells[-1].description.startswith("worst found")
    assert audit.cells[-1].result.pcs.high < 0.85
    assert len({cell.result.seed for cell in audit.cells}) == len(audit.cells)


def test_kn_holds_on_normal_output_and_fails_on_autocorrelated():
    assert rf.audit(rf.KN(delta=2), k=(2, 10), seed=1).verdict == "holds"
    stressed = rf.audit(rf.KN(delta=2), k=5, n0=20, stress=["crn", "autocorrelation"], search=False, seed=1)
    assert [cell.verdict for cell in stressed.cells[-2:]] == ["holds", "fails"]


def test_an_exact_procedure_holds_or_with_too_few_runs_is_undecided():
    verdicts = [
        rf.audit(rf.DudewiczDalal(delta=1), k=3, n0=10, search=False, seed=1, macroreps=n).verdict
        for n in (3000, 10**6)
    ]
    assert verdicts == ["undecided", "holds"]


@pytest.mark.parametrize(("rate", "wrong"), [(0.05, "fails"), (0.055, "holds")])
def test_the_sequential_test_keeps_its_level_under_constant_looking(rate, wrong):
    rng, runs, level = np.random.default_rng(1), 300, 0.1
    looks = [np.cumsum(rng.binomial(500, rate, 100)) for _ in range(runs)]
    mistakes = sum(
        any(evidence.verdict(x, 500 * n, 0.05, 0.005, level) == wrong for n, x in enumerate(errors, 1))
        for errors in looks
    )
    assert 0 < mistakes / runs < level + 3 * math.sqrt(level * (1 - level) / runs)


def test_calibration_finds_a_known_answer():
    """Dudewicz and Dalal's PCS is exactly 1 - α, and equal allocation's is Bechhofer's integral."""
    model = rf.Normal(rf.configs.means("sc", 4, 0.3))
    found = rf.calibrate(rf.DudewiczDalal(delta=0.3), model, "alpha", target=0.9, macroreps=30_000, seed=1)
    assert found.confirmed
    assert abs(found.value - 0.1) < 4 * found.estimate.se < 0.01
    assert found.procedure.alpha == found.value
    budget = rf.calibrate(rf.EqualAllocation(budget=40), model, macroreps=30_000, seed=1)
    assert abs(budget.value - 4 * rf.planning.bechhofer_size(4, 0.95, 0.3)) < 4 * budget.estimate.se + 4


def test_an_unreachable_target_is_a_message():
    with pytest.raises(rf.InputError, match="PCS stays above the target for alpha"):
        rf.calibrate(rf.KN(delta=0.3), rf.Normal([50, 0]), macroreps=500, seed=1)


def test_the_best_m_are_audited_among_more_systems_than_that():
    audit = rf.audit(rf.OpenBracket(m=5, delta=1), macroreps=5, search=False, seed=1)
    assert {cell.result.model.k for cell in audit.cells} == {6, 10, 25}


@pytest.mark.parametrize(("delta", "ratio"), [(0.003, 0.03), (0.06, 0.06), (0.3, 0.3), (2, 0.3)])
def test_the_variance_is_1_as_far_as_the_range_of_ratios_allows(delta, ratio):
    equal, rising, _ = (trial.job for trial in Plan(rf.KN(delta=delta), k=3, n0=20).trials)
    assert ratios_in(equal.procedure, equal.model) == pytest.approx((ratio, ratio))
    assert rising.model.variances == pytest.approx((delta / ratio) ** 2 * rf.configs.variances("inc", 3, ratio))
    assert equal.model.facts.bridged == (ratio == 0.03)


def test_a_constraints_tolerance_is_audited_at_variance_1_too():
    [trial] = Plan(rf.Feasibility(constraints=["y <= 0 +- 0.1"]), k=3, n0=20, cells="all-unacceptable").trials
    assert trial.job.model.measures["y"].variances.tolist() == [1, 1, 1]
    assert ratios_in(trial.job.procedure, trial.job.model) == (0.1, 0.1)


def test_kn_fails_on_skewed_output_at_a_small_ratio_alone():
    cell = "exponential-best-skewed-left"
    audit = rf.audit(rf.KN(delta=0.06), k=10, n0=20, ratio=[0.06, 0.3], stress="skew", cells=cell, search=False, seed=1)
    assert [(cell.verdict, cell.ratios[0]) for cell in audit.cells] == [("fails", 0.06), ("holds", pytest.approx(0.3))]
    assert "delta/sd" in repr(audit)


def test_the_search_spans_the_audited_ratios():
    procedure = rf.KN(delta=0.06)
    corners = zip(*battery.search_bounds(procedure, [None]), strict=True)
    quiet, noisy = (ratios_in(procedure, battery.searched_case(procedure, [3], each, None)[1]) for each in corners)
    assert noisy[0] < 0.06 < 0.3 < quiet[0]


def test_a_dry_run_names_the_cells_that_can_be_chosen():
    arguments = ["audit", "ak-plus", "--constraint", "y <= 0 +- 0.3", "--k", "3", "--n0", "20", "--dry-run", "--json"]
    names = [cell["name"] for cell in json.loads(CliRunner().invoke(cli, arguments).stdout)["cells"]]
    assert len(set(names)) == len(names) == 8
    for name in names:
        chosen = json.loads(CliRunner().invoke(cli, [*arguments, "--cells", name]).stdout)["cells"]
        assert [cell["name"] for cell in chosen] == [name]
    assert "no cell called 'mdm'; it has sc-equal" in CliRunner().invoke(cli, [*arguments, "--cells", "mdm"]).stderr


def test_sharp_estimates_decide_where_counting_would_take_long():
    def cell(procedure, k, **options):
        return rf.audit(procedure, k=k, cells="sc-equal", search=False, seed=1, **options).cells[0]

    tiny = cell(rf.WangKim(delta=0.3, alpha=1e-8), 5)
    assert (tiny.verdict, tiny.is_sharp, tiny.result.macroreps) == ("holds", True, 50)
    assert not cell(rf.WangKim(delta=0.3), 5).is_sharp
    assert cell(rf.WangKim(delta=0.3, alpha=1e-8), 5, sharp=False, macroreps=2000).verdict == "undecided"
    failing = rf.audit(rf.Ellipse(delta=0.3), k=25, cells="sc-equal", search=False, sharp=True, seed=1)
    assert "fails, sharp" in repr(failing)
    assert "only asymptotically" in repr(failing)
    assert Plan(rf.WangKim(delta=0.3), k=100_000, cells="sc-equal").trials[0].job.estimator.is_sharp


def test_a_sharp_verdict_keeps_its_level_at_the_edge():
    """For two systems the error is known from a long run, and α is put right on it."""
    procedure, model, level = rf.WangKim(delta=0.5), rf.Normal([0.5, 0]), 0.1
    edge = rf.simulate(procedure, model, 100_000, 0, sharp=True).pics.value
    wrong = 0
    for seed in range(1, 101):
        tallies = (details_of(rf.simulate(procedure, model, n, seed, sharp=True, threads=1)).tally for n in (50, 112))
        verdicts = {evidence.sharp_verdict(each, look, edge, 0, level / 2) for look, each in enumerate(tallies, 1)}
        wrong += verdicts != {"undecided"}
    assert wrong / 100 < level + 2 * math.sqrt(level * (1 - level) / 100)


def test_a_sharp_calibration_reaches_a_target_that_counting_cannot():
    model = rf.Normal(rf.configs.means("sc", 5, 0.5))
    found = rf.calibrate(rf.WangKim(delta=0.5), model, "alpha", target=1 - 1e-8, macroreps=300, seed=1, sharp=True)
    check = rf.simulate(found.procedure, model, 20_000, 2, sharp=True).pics
    assert found.confirmed
    assert abs(check.value / 1e-8 - 1) < 4 * found.estimate.se / found.value < 0.1
    with pytest.raises(rf.InputError, match=r"model is not Normal.*at least 200"):
        rf.calibrate(rf.KN(delta=0.5), rf.Exponential([0.5, 0]), macroreps=20, seed=1, sharp=True)
