"""Against figures from elsewhere: the plain baseline's, and the papers'."""

import math

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.constants import counts
from rands_fast.reproduce.dieker_kim import PRINTED
from tests.suite import reference

PROCEDURES = {
    "ellipse-oracle": rf.Ellipse(delta=0.3, rule="oracle"),
    "ellipse-max": rf.Ellipse(delta=0.3),
    "wang-kim": rf.WangKim(delta=0.3),
    "kn-known": rf.KNKnown(delta=0.3),
    "paulson": rf.Paulson(delta=0.3),
    "kn": rf.KN(delta=0.3),
    "biz": rf.BIZ(delta=0.3),
}


def model_of(k, means, variances, delta=0.3):
    return rf.Normal(rf.configs.means(means, k, delta), rf.configs.variances(variances, k, delta))


@pytest.mark.parametrize("row", reference("pcs_rep"), ids=lambda row: "-".join(list(row.values())[:4]))
def test_the_plain_baselines_figures_within_4_combined_standard_errors(row):
    result = rf.simulate(
        PROCEDURES[row["procedure"]], model_of(int(row["k"]), row["means"], row["variances"]), 40_000, 1
    )
    for name in ("pcs", "rep"):
        ours = getattr(result, name)
        assert abs(ours.value - float(row[name])) < 4 * math.hypot(ours.se, float(row[f"{name}_se"]))


def test_the_printed_tables_are_copied_right():
    rows = reference("dieker_kim_printed")
    assert {
        (int(r["k"]), r["means"].lower(), r["variances"].lower()): (float(r["e_pcs"]), int(r["e_rep"]), int(r["p_rep"]))
        for r in rows
    } == PRINTED


def assert_matches(estimate, exact):
    assert abs(estimate.value - exact) < 4 * estimate.se


@pytest.mark.parametrize("k", [2, 5, 25])
def test_exact_pcs_is_matched_from_both_sides(k):
    model = model_of(k, "sc", "equal", 0.5)
    n, result = rf.planning.bechhofer_size(k, 0.95, 0.5), rf.simulate(rf.Bechhofer(delta=0.5), model, 100_000, k)
    assert result.rep.value == k * n
    assert_matches(result.pcs, rf.planning.bechhofer_pcs(model.means, n))
    assert_matches(result.mcb_coverage, 0.95)
    assert_matches(rf.simulate(rf.DudewiczDalal(delta=0.5, n0=5), model_of(k, "sc", "inc", 0.5), 100_000, k).pcs, 0.95)
    assert_matches(rf.simulate(rf.Gupta(), rf.Normal(model.means * 1e-9), 100_000, k).pcs, 0.95)

    slipped = rf.Multinomial(np.r_[2, np.ones(k - 1)] / (k + 1))
    assert_matches(
        rf.simulate(rf.BEM(theta=2), slipped, 40_000, k).pcs, counts.multinomial_pcs(k, 2, rf.constants.bem(k, 0.95, 2))
    )
    result = rf.simulate(rf.BernoulliDifference(delta=0.2), rf.Bernoulli(np.r_[0.6, np.full(k - 1, 0.4)]), 100_000, k)
    assert_matches(result.pcs, counts.bernoulli_pcs(k, int(result.rep.value) // k, 0.6, 0.4))


@pytest.mark.parametrize("known", [None, 0.0])
def test_nelson_goldsman_is_exact_in_both_of_its_cases(known):
    procedure = rf.NelsonGoldsman(delta=0.5, n0=6, standard_value=known)
    for means in ([0, 0, 0, 0], [0, 0, 0.5, 0]):
        assert_matches(rf.simulate(procedure, rf.Normal(means, [1, 2, 3, 0.5]), 100_000, 1).pcs, 0.95)


@pytest.mark.parametrize("cls", [rf.Rinott, rf.DudewiczDalal, rf.NelsonMatejcik])
def test_mcb_intervals_cover(cls):
    model = rf.Normal([0.2, 0.1, 0, -1], correlation=0.6 if cls is rf.NelsonMatejcik else 0)
    coverage = rf.simulate(cls(delta=0.4), model, 40_000, 1).mcb_coverage
    assert 0.95 - 4 * coverage.se < coverage.value < 0.995


@pytest.mark.parametrize(("a", "independent", "common"), [(10, 357, 400), (11, 404, 440)])
def test_the_handbooks_bernoulli_example(a, independent, common):
    theta = 4 / 3
    procedure = rf.BernoulliWalk(theta=theta, alpha=0.05 if a == 11 else 1 / (1 + theta**a))
    alone, shared = (rf.simulate(procedure, rf.Bernoulli([0.8, 0.75], crn=crn), 200_000, 1) for crn in (False, True))
    assert abs(alone.rep.value - independent) < 4 * alone.rep.se + 0.5  # printed to the nearest whole number
    assert_matches(shared.rep, common)
    assert_matches(alone.pcs, theta**a / (1 + theta**a))
    assert shared.pcs.value == 1


def test_the_truncation_point_is_the_least_that_keeps_the_guarantee():
    """Against a plain recursion over the counts of two categories."""

    def pcs(last):
        chances, right = {0: 1.0}, 0.0
        for _ in range(last):
            moved = {}
            for lead, chance in chances.items():
                moved[lead + 1] = moved.get(lead + 1, 0) + chance * 2 / 3
                moved[lead - 1] = moved.get(lead - 1, 0) + chance / 3
            right, chances = right + moved.get(5, 0), {lead: c for lead, c in moved.items() if abs(lead) < 5}
        return right + sum(c * (np.sign(lead) + 1) / 2 for lead, c in chances.items())

    last = counts.truncation_point(2, 0.05, 2.0)
    assert pcs(last - 1) < 0.95 <= pcs(last)
    assert_matches(
        rf.simulate(rf.BechhoferGoldsman(theta=2), rf.Multinomial([2 / 3, 1 / 3]), 200_000, 1).pcs, pcs(last)
    )
