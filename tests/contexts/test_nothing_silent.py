"""Uses of contexts that could give a wrong number, or wrong advice, without a word."""

import numpy as np
import pytest

import rands_fast as rf

IN_CONTEXTS = rf.Contexts(rf.Normal([1, 0, 0, 1]), 2)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda: rf.BatchMeans(IN_CONTEXTS, 2),
        lambda: rf.BatchMeans(rf.LinearCovariates([[0, 1], [1, 0]]), 2),
        lambda: rf.Measures(cost=IN_CONTEXTS),
        lambda: rf.RandomInstances(4, noise=IN_CONTEXTS),
    ],
)
def test_a_model_around_another_does_not_lose_its_contexts(wrap):
    with pytest.raises(rf.InputError, match="put Contexts outermost"):
        wrap()


def test_an_unseen_loss_of_a_policy_may_be_that_at_a_far_corner():
    model = rf.LinearCovariates([[0, 0], [0, 1000]], points=[0, 0.001], variances=1e-9, low=1, high=2)
    result = rf.simulate(rf.TS(delta=1), model, macroreps=20, seed=1, threads=1)
    assert result.eoc.value == 0
    assert result.eoc.high == pytest.approx(2000 * (1 - result.pcs.low))


@pytest.mark.parametrize("cases", [np.array([0, 1, 0]), [{"a": 1}, {"a": 1}], [[1, 2], [1, 2]]])
def test_a_case_of_any_plain_kind_may_not_be_listed_twice(cases):
    with pytest.raises(rf.InputError, match="listed twice"):
        rf.Selector(rf.ContextBracket(delta=1), 2, cases=cases)


def test_cases_that_only_print_alike_are_not_the_same():
    cases = [("demand", np.eye(1, 2000, day)) for day in (500, 600)]
    assert len(rf.Selector(rf.ContextBracket(delta=1), 2, cases=cases).systems) == 4


@pytest.mark.filterwarnings("ignore:No guarantee")
def test_two_valued_output_is_sent_to_a_procedure_that_answers_the_same_question():
    found = rf.select(rf.COCBA(budget=100), lambda design, rng, case: rng.random() < 0.1, 2, cases=[1, 2], seed=1)
    assert "Use ContextBracket with P" in repr(found)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_steady_cell_is_not_sent_to_a_column_which_would_be_refused():
    def steady_in_one(design, rng, case):
        return rng.normal(design, case)

    found = rf.select(rf.ContextBracket(delta=1), steady_in_one, 2, cases=[0, 1], seed=1)
    assert "may be wrong. If it can vary, ask for a P" in repr(found)
