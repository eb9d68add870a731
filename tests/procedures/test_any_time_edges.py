"""OpenBracket and ParetoBracket on limits, equal values, dropped designs and a known objective."""

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.procedures.base import plan_of
from rands_fast.procedures.plan import Problem
from rands_fast.procedures.setup import Setup
from tests.twins.any_time import open_bracket as open_twin
from tests.twins.data import Data


def drive(procedure, values, exact_at=(np.inf, None), **problem):
    """Feed a kernel its rows, which are by row, system and replication. Returns the run and its certificate.

    `exact_at` is the count at which a system's mean is made known, and those means.
    """
    from rands_kernels.base.jit import MORE
    from rands_kernels.run import STAGES, WINDOW

    k = values.shape[1]
    setup = Setup(procedure, Problem(k, 1.0, None, **problem), None)
    run, state = setup.new_run(None, None), setup.plan.new_state()
    while setup.plan.kernel(run, state) == MORE:
        for i in run.asked[: run.n_asked]:
            new = np.arange(run.have[i], min(run.need[i], run.have[i] // STAGES * STAGES + WINDOW))
            run.window[i::k, new % WINDOW] = values[:, i, new]
            run.have[i] += len(new)
            if run.have[i] >= exact_at[0]:
                setup.plan.make_exact(state, i, [exact_at[1][i]])
    return run, setup.plan.certificate(run, state)


def constant(*slacks):
    """The first system is the best by far."""
    objective = np.random.default_rng(1).normal(-9.0 * np.arange(len(slacks)), size=(500, len(slacks))).T
    return np.array([objective, np.broadcast_to(np.array(slacks)[:, None], objective.shape)])


@pytest.mark.parametrize(
    ("limit", "slack"), [("P(ok) >= 0.9 +- 0.1", 1 - 0.9), ("P(late) <= 0 +- 0.1", 0.0), ("beds <= 5", 0.0)]
)
def test_a_design_on_the_limit_is_selected(limit, slack):
    run, certificate = drive(rf.OpenBracket(delta=1, budget=500, constraints=limit), constant(slack, slack))
    assert (run.selected, certificate.earned) == (0, 0)


@pytest.mark.parametrize("limit", ["P(late) <= 0", "P(ok) >= 1"])
def test_certainty_is_never_confirmed_and_never_struck(limit):
    _, certificate = drive(rf.OpenBracket(budget=300, constraints=limit), constant(-1.0, 0.0))
    assert (certificate.earned, certificate.likeliest) == (np.inf, 1)


def test_a_design_that_breaks_a_limit_by_just_its_tolerance_is_not_cleared():
    assert drive(rf.OpenBracket(delta=1, constraints="beds <= 5 +- 1"), constant(-1.0, 1.0))[0].selected == 1


@pytest.mark.parametrize(
    "procedure",
    [rf.OpenBracket(delta=0.5), rf.OpenBracket(budget=500), rf.ParetoBracket(aims=["max x +- 0.5", "max y +- 0.5"])],
)
def test_equal_values_are_sampled_up_to_sixty(procedure):
    rows = 1 + 2 * isinstance(procedure, rf.ParetoBracket)
    values = np.random.default_rng(1).normal(1, 0.1, (rows, 3, 20_000))
    values[:, 1:] = 0
    values[:, 1, 39:] = np.random.default_rng(2).normal(50, 1, 20_000 - 39)
    run, _ = drive(procedure, values)
    assert run.selected == 1
    assert 60 <= run.used[2] <= 63


def test_a_front_without_bounds_is_that_of_the_means():
    values = np.broadcast_to(np.array([[0, 0, 0], [1, 2, 0], [2, 1, 0]])[:, :, None], (3, 3, 60))
    run, certificate = drive(rf.ParetoBracket(aims=["max x +- 0.5", "max y +- 0.5"], budget=90), values)
    assert (certificate.earned, (run.left > run.stage).tolist()) == (np.inf, [True, True, False])


def test_faint_output_is_not_taken_for_constant():
    values = 1e-170 * np.random.default_rng(1).normal([[0], [1], [0]], size=(1, 3, 600))
    run, certificate = drive(rf.OpenBracket(budget=600), values)
    assert np.all(certificate.upper - certificate.lower > 1e-170)
    assert run.selected == 1


def test_after_a_drop_every_upper_bound_must_hold():
    def levels(procedure, k, **problem):
        plan = plan_of(procedure, Problem(k, 1.0, None, is_chance=True, **problem))
        assert plan.allows_for_drops
        return np.exp(plan.new_state().factors[:, 0])

    procedure = rf.OpenBracket(delta=0.1)
    assert levels(procedure, 8, dropped=(0, 0)) == pytest.approx(levels(procedure, 10) / [10, 1])
    whole = levels(procedure, 7, batches=[0, 0, 0, 1, 1, 1, 1])
    assert levels(procedure, 6, batches=[0, 0, 0, 1, 1, 1], dropped=(1,)) == pytest.approx(whole / [[1, 1], [4, 1]])


@pytest.mark.parametrize("constraints", [None, "y >= 0 +- 1"])
def test_brackets_upper_lines_rise_after_a_drop(constraints):
    procedure = rf.Bracket(delta=1, constraints=constraints)
    before = plan_of(procedure, Problem(10, 1.0, None)).new_state()
    after = plan_of(procedure, Problem(8, 1.0, None, dropped=(0, 0))).new_state()
    assert np.all(after.a[:, :4] > before.a[:, :4])
    assert after.a[:, 4:] == pytest.approx(before.a[:, 4:])


@pytest.mark.parametrize(("m", "batch_size"), [(1, 1), (2, 8)])
def test_a_safe_design_is_secured_and_then_cheaper_ones(m, batch_size):
    chances = np.r_[np.linspace(0.7, 0.795, 14), np.linspace(0.83, 0.99, 10)]
    model = rf.Measures(x=rf.Normal(np.zeros(24)), ok=rf.Bernoulli(chances))
    procedure = rf.OpenBracket(budget=2000, m=m, batch_size=batch_size, constraints="P(ok) >= 0.8")
    known = -np.arange(24.0)
    answers = []
    for seed in range(10):
        data = Data(model, 2000, seed, 0)
        run, certificate = drive(procedure, np.array([data.x, data.measure("ok")[0] - 0.8]), objective=known)
        twin = open_twin.answer(procedure, data, known)
        assert (run.selected, run.used.tolist(), run.earned) == (twin.selected, twin.counts.tolist(), twin.earned)
        assert certificate.earned < np.inf
        answers.append(run.selected)
    assert 14 <= min(answers) <= np.median(answers) <= 18
