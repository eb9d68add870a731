"""One suite for every procedure."""

import dataclasses
import math

import numpy as np
import pytest

import rands_fast as rf
from rands_fast import catalogue, goals
from rands_fast.auditing import battery
from rands_fast.engine.job import Job
from rands_fast.procedures.base import kernel_of
from tests.suite import (
    CONSTRAINED,
    DELTA,
    IN_CONTEXTS,
    PROCEDURES,
    assert_agrees_with_twin,
    each,
    is_binary,
    standard_model,
    twin_of,
)
from tests.twins.data import Data
from tests.twins.single_stage.gupta import gupta_subset

ON_MEANS = [p for p in PROCEDURES if not is_binary(p)]


def test_the_suite_has_every_procedure():
    assert {p.name for p in PROCEDURES + CONSTRAINED + IN_CONTEXTS} == set(catalogue.PROCEDURES)


@each(PROCEDURES + CONSTRAINED + IN_CONTEXTS)
def test_one_name_finds_its_specification_kernel_and_twin(procedure):
    name = procedure.name.replace("-", "_")
    assert {module.rpartition(".")[2] for module in (type(procedure).__module__, kernel_of(procedure).__name__)} == {
        name
    }
    assert callable(twin_of(procedure))


@each(PROCEDURES)
@pytest.mark.parametrize(("k", "variances"), [(2, "inc"), (3, "dec"), (7, "inc"), (11, "equal")])
def test_agrees_with_its_twin(procedure, k, variances):
    assert_agrees_with_twin(procedure, standard_model(procedure, k, variances), 8)


@each(PROCEDURES)
def test_agrees_with_its_twin_when_minimising(procedure):
    assert_agrees_with_twin(procedure, standard_model(procedure, 5, sign=-1), 8)


@each([p for p in PROCEDURES if getattr(p, "increment", None) != 1])
def test_agrees_with_its_twin_on_ties(procedure):
    """Output of 0 and 1, with two identical columns in the lead. Single steps of OCBA then turn on the last bit."""
    rows = np.random.default_rng(1).random((32, 4)) < [0.6, 0.5, 0.3, 0.55]
    model = rf.Empirical(rows[:, [1, 0, 2, 0, 3]], crn=True)
    assert_agrees_with_twin(procedure, model, 8, cap=3000)


@each(PROCEDURES)
@pytest.mark.parametrize("variances", [[0, 0, 0, 0], [0, 1, 0, 0], [1, 0, 2, 0.5]])
def test_agrees_with_its_twin_on_zero_variances(procedure, variances):
    model = rf.Normal([1, 0.5, 1, 0], variances)
    if is_binary(procedure):
        model = rf.Bernoulli([1, 0.5 if variances[1] else 0, 1, 0])
    assert_agrees_with_twin(procedure, model, 5, cap=3000 if is_binary(procedure) else None)


@each([p for p in ON_MEANS if p.facts.goal is not goals.LIKELIEST])
def test_agrees_with_its_twin_on_random_instances(procedure):
    assert_agrees_with_twin(procedure, rf.RandomInstances(5, "norm(0, 0.5)", "uniform(0.3, 2)", lead=0.25), 8)


@each([p for p in PROCEDURES if not isinstance(p, rf.RobbinsSobelStarr)])
def test_agrees_with_its_twin_when_truncated(procedure):
    model = standard_model(procedure, 5)
    free = rf.simulate(procedure, model, 200, 1)
    cap = math.ceil(free.rep.value * 0.8)
    if Job(procedure, model).setup.plan.first == free.rep.value:  # one stage: it fits or it is refused
        with pytest.raises(rf.InputError, match="max_observations"):
            rf.simulate(procedure, model, 1, 1, max_observations=cap)
        return
    cap = max(cap, 5 * (getattr(procedure, "n0", 1) or 1))
    assert_agrees_with_twin(procedure, model, 10, cap=cap)
    capped = rf.simulate(procedure, model, 200, 1, max_observations=cap, keep=True)
    assert capped.truncated > 0
    assert capped.observations.max() <= cap


@each(PROCEDURES)
def test_threads_and_chunks_change_nothing(procedure):
    model = standard_model(procedure, 6)
    runs = [rf.simulate(procedure, model, 600, 3, threads=t, chunk_size=c).to_dict() for t, c in [(1, None), (3, 37)]]
    assert runs[0] == runs[1]


@each([p for p in PROCEDURES if not hasattr(p, "standard") and not isinstance(p, rf.Gupta)])
def test_ties_favour_no_position(procedure):
    model = rf.Bernoulli([1.0] * 4) if is_binary(procedure) else rf.Normal([1.0] * 4, 0.0)
    cap = 2000 if isinstance(procedure, rf.BernoulliWalk) else None
    result = rf.simulate(procedure, model, 2000, 5, keep=True, max_observations=cap)
    assert np.all(np.abs(np.bincount(result.selected, minlength=4) - 500) < 4 * math.sqrt(2000 * 3 / 16))
    assert result.truncated == (2000 if cap else 0)


@each(ON_MEANS)
def test_equal_means_end(procedure):
    result = rf.simulate(procedure, rf.Normal([2.0] * 4), 300, 1, keep=True)
    standard = getattr(procedure, "standard", None)  # where there is one, only keeping it is correct
    assert result.truncated == 0
    assert result.pcs.value == pytest.approx(1 if standard is None else np.mean(result.selected == standard))


@each([p for p in ON_MEANS if not isinstance(p, rf.DamerdjiTwoStage)])  # whose first stage, 1/δ², has units
@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-6), (0, 1e6)])
def test_location_and_scale_change_nothing(procedure, shift, scale):
    if scale != 1 and isinstance(procedure, rf.IZFree | rf.BiPASS):
        pytest.skip("its boundary adds 1 to n/S², and so depends on the unit")
    model = standard_model(procedure, 6)
    moved = rf.Normal(model.means * scale + shift, model.variances * scale**2)
    changes = {name: getattr(procedure, name) * scale for name in ("delta", "lam") if getattr(procedure, name, None)}
    if getattr(procedure, "standard_value", None):
        changes["standard_value"] = procedure.standard_value * scale + shift
    before, after = (
        rf.simulate(p, m, 1500, 2) for p, m in [(procedure, model), (dataclasses.replace(procedure, **changes), moved)]
    )
    for name in ("pcs", "pgs", "rep"):
        a, b = getattr(before, name), getattr(after, name)
        assert abs(a.value - b.value) <= a.se + 1e-3, name  # on the same streams, within one standard error


@each([p for p in PROCEDURES if p.guarantee == "proven"])
@pytest.mark.parametrize("k", [2, 5, 25])
def test_a_proven_guarantee_holds_at_the_least_favourable_configurations(procedure, k):
    for words, model in battery.cases(procedure, k, ()):
        result = rf.simulate(procedure, model, 3000, k)
        assert getattr(result, procedure.facts.promise.measure).value > 0.95 - 4 * math.sqrt(0.95 * 0.05 / 3000), words
        assert not result.broken_assumptions


def test_gupta_keeps_the_subset_of_its_twin():
    procedure, model = rf.Gupta(n=13), rf.Normal(rf.configs.means("mdm", 8, DELTA))
    subsets = [gupta_subset(procedure, Data(model, 13, 1, m)) for m in range(50)]
    for m, subset in enumerate(subsets):
        assert {i for _, i in rf.replay(procedure, model, 1, m).eliminations} == set(range(8)) - set(subset)
    result = rf.simulate(procedure, model, 50, 1)
    assert result.subset_size.value == np.mean([len(subset) for subset in subsets])
    assert result.pcs.value == np.mean([0 in subset for subset in subsets])


def test_clean_up_with_unequal_counts():
    assert_agrees_with_twin(rf.CleanUp(delta=DELTA, n0=[5, 40, 12, 9]), rf.Normal([0.5, 0, -1, -2]), 20)


def test_given_variances_replace_the_models():
    procedure = rf.Ellipse(delta=DELTA, variances=[2, 1, 3, 1])
    assert_agrees_with_twin(procedure, rf.Normal([0.5, 0, 0, 0]), 10)
    assert rf.simulate(procedure, rf.Normal([0.5, 0, 0, 0]), 10, 1).broken_assumptions == ("known variances",)


def test_steady_state_procedures_agree_with_their_twins_on_autocorrelated_output():
    model = rf.AR1([0.3, 0, 0, 0], phi=0.8)
    assert_agrees_with_twin(rf.KNPlusPlus(delta=0.3, n0=15, batch_size=3), model, 6)
    assert_agrees_with_twin(rf.DudewiczZaino(delta=0.3), model, 20)


def test_switches():
    model = rf.Normal(rf.configs.means("sc", 10, 0.3))
    kn = rf.simulate(rf.KN(delta=0.3), model, 500, 1)
    assert kn.switches.value == pytest.approx(kn.rep.value - 10 * 19)
    assert rf.simulate(rf.Bechhofer(delta=0.3), model, 500, 1).switches.value == 10
    assert 19 < rf.simulate(rf.MinimumSwitching(delta=0.3), model, 500, 1).switches.value <= 20


@pytest.mark.parametrize("cls", [rf.OCBA, rf.ChickInoue])
def test_a_budget_is_spent_exactly_and_better_than_equally(cls):
    model = rf.Normal(rf.configs.means("mdm", 10, 0.2))
    both = rf.compare([rf.EqualAllocation(budget=700), cls(budget=697)], model, 4000, 1, keep=True)
    assert set(both[1].observations) == {697}
    assert both.difference(1).pcs.low > 0


def test_a_second_stage_of_millions_needs_no_buffer():
    import tracemalloc

    procedure, model = rf.Rinott(delta=0.002), rf.Normal([0.002, 0])
    rf.replay(procedure, model, 1)
    tracemalloc.start()
    run = rf.replay(procedure, model, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert run.counts.max() > 1e6
    assert peak < 1e6
