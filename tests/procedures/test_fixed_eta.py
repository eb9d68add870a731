"""`Ellipse` with η fixed."""

import pytest

import rands_fast as rf
from rands_fast.reproduce.dieker_kim import DiekerKim
from tests.suite import assert_agrees_with_twin, standard_model

ETAS = [{"eta": 2.0}, {"last_eta": 0.5}, {"eta": 1.5, "last_eta": 3.0, "eta_scale": 1.1}]


@pytest.mark.parametrize("etas", ETAS)
@pytest.mark.parametrize(
    "model",
    [
        rf.Normal([0.5, 0]),
        rf.Normal([0.5, 0, 0, 0]),
        rf.Normal([0.5, 0, 0, 0], [1, 2, 3, 0.5]),
        rf.Normal([0.5, 0, 0.1, 0.2], [1, 0, 0, 2]),
        rf.RandomInstances(6, "norm(0, 0.3)", "uniform(0.5, 1)"),
    ],
    ids=["a pair", "equal", "few", "constants", "unequal"],
)
def test_every_kernel_agrees_with_the_twin(etas, model):
    for rule in ("oracle", "max"):
        assert_agrees_with_twin(rf.Ellipse(delta=0.5, rule=rule, **etas), model, 4)


@pytest.mark.parametrize("etas", [{"eta": 2.0, "last_eta": 0.5}, {"eta": 2.0, "last_eta": 1.5}])
def test_leaps_miss_nothing_of_a_last_pair_with_a_narrow_gap(etas):
    assert_agrees_with_twin(rf.Ellipse(delta=0.05, **etas), rf.Normal([0.05, 0, 0], sampling="bridge"), 4)


def test_equation_3s_own_eta_changes_nothing_under_one_variance():
    procedures = [rf.Ellipse(delta=0.5), rf.Ellipse(delta=0.5, eta=rf.constants.ellipse_eta(9, 0.95))]
    plain, fixed = rf.compare(procedures, standard_model(procedures[0], 9, "equal"), 200, 1)
    assert fixed.rep_by_system == plain.rep_by_system


def test_the_fitted_etas_give_the_printed_tables_up_to_k_10_and_equation_3_does_not():
    fits = DiekerKim(8000, 1, 1, False).to_dict()["fits"]
    assert [fit["chi_squared"] < 30 for fit in fits] == [True, True, True, False]  # 30 is the 0.999 quantile
    assert all(fit["chi_squared_of_equation_3"] > 60 for fit in fits)


@pytest.mark.parametrize("etas", [{}, *ETAS])
def test_the_guarantee_says_when_eta_does_not_come_from_alpha(etas):
    result = rf.simulate(rf.Ellipse(delta=0.5, **etas), rf.Normal([0.5, 0]), 10, 1)
    assert ("an eta that you fixed" in " ".join(str(result).split())) == bool(etas)
