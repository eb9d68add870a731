"""What a selection says when its data cannot bear the guarantee, and what it need not simulate."""

import json
import sys
import warnings

import numpy as np
import pytest

import rands_fast as rf
from tests.cli.test_cli import as_json

DESIGNS = [{"nurses": n, "price": 10 * n} for n in (2, 3, 4, 5)]


def clinic(design, rng):
    assert design["nurses"] >= 4
    return {"Wait": rng.normal(24 / design["nurses"])}


@pytest.mark.parametrize("values", [(0, 1), (0, 100)])
def test_two_values_have_no_guarantee_and_are_warned_of_after_the_first_stage(values):
    calls = []

    def punctual(design, rng):
        calls.append(design)
        return {"on_time": values[rng.random() < 0.7], "cost": rng.normal(design)}

    procedure = rf.Bracket(delta=0.1, constraints=f"on_time >= {0.5 * values[1]} +- {0.05 * values[1]}")
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(UserWarning, match="on_time has taken at most two values"),
    ):
        rf.select(procedure, punctual, 3, objective="cost", seed=1)
    assert len(calls) == 3 * 20
    with pytest.warns(UserWarning, match="two values"):
        found = rf.select(procedure, punctual, 3, objective="cost", seed=1)
    assert (found.guarantee.startswith("No guarantee: on_time"), found.earned_delta) == (True, None)


def test_a_selector_and_tell_warn_too(tmp_path):
    selector = rf.Selector(rf.KN(delta=0.1), 2, seed=1)
    with pytest.warns(UserWarning, match="the output has taken at most two values"):
        for i, j in selector.ask():
            selector.tell(i, j, float((i + j) % 3 > 0))


def test_a_design_that_is_cleared_on_values_that_never_varied_is_named():
    def rarely(design, rng):
        return {"loss": 50.0 * (rng.random() < 1e-4) + design * rng.normal(0, 0.1), "cost": rng.normal(design, 0.1)}

    found = rf.select(
        rf.Bracket(delta=0.5, constraints="loss <= 1 +- 0.1"), rarely, 3, objective="cost", minimize=True, seed=1
    )
    assert found.notes[0].startswith("Warning on loss: 0 passed on values that never varied")


@pytest.mark.parametrize("limit", ["nurses >= 4 +- 0.5", "Nurses >= 4", "price >= 31 +- 20"])
@pytest.mark.parametrize("kind", [rf.Bracket, rf.AKPlus])
def test_a_constraint_on_a_column_is_exact_and_needs_no_run(kind, limit, tmp_path):
    procedure = kind(delta=0.3, constraints=[limit, "wait <= 9 +- 1"])
    options = {"objective": "wait", "minimize": True, "seed": 1, "checkpoint": tmp_path / "run.json"}
    found = rf.select(procedure, clinic, DESIGNS, **options)
    assert (found.index, found.counts[:2].tolist(), found.unused) == (3, [0, 0], 0)
    assert json.loads(options["checkpoint"].read_text())["format"] == 3
    assert rf.Selector.load(options["checkpoint"], systems=DESIGNS).result().to_dict() == found.to_dict()


def test_where_all_is_exact_nothing_is_run():
    cheapest = rf.select(
        rf.Bracket(delta=1, constraints="nurses >= 4"), print, DESIGNS, objective="price", minimize=True
    )
    assert (cheapest.best, cheapest.observations) == (DESIGNS[2], 0)
    assert rf.select(rf.Feasibility(constraints="price <= 30"), print, DESIGNS).kept == DESIGNS[:2]


def test_a_programs_bare_number_is_not_taken_for_the_column():
    line = "select bracket --delta 1 --factor nurses=2,4,5 --n0 3 --seed 1 --constraint"
    program = f'"{sys.executable}" -S -c "print(20 - 5 * {{nurses}} + {{seed}} % 7 / 70)"'
    found = as_json(line, "nurses >= 4 +- 0.5", "--command", program)
    assert (found["best"], found["verdict"][0], found["count"][0]) == ({"nurses": "4"}, "struck", 0)


def test_a_simulator_may_not_contradict_a_column_nor_a_name_be_ambiguous():
    procedure = rf.Bracket(delta=1, constraints="nurses >= 4")
    with pytest.raises(rf.SimulatorError, match="also a column of the designs"):
        rf.select(procedure, lambda d, rng: {"wait": 1.0, "Nurses": 9}, DESIGNS, objective="wait")
    with pytest.raises(rf.SimulatorError, match="could be 'Wait' or 'WAIT'"):
        rf.select(procedure, lambda d, rng: {"Wait": 1.0, "WAIT": 9}, DESIGNS, objective="wait")
    with pytest.raises(rf.InputError, match=r"'1\.510' beside '1,95'"):
        rf.Selector(procedure, [{"nurses": "1.510", "w": "1,95"}, {"nurses": "4", "w": "2"}], objective="wait")


def test_a_run_that_reaches_its_cap_does_not_say_that_none_is_feasible():
    def edge(design, rng):
        return {"wait": rng.normal(12, 5)}

    procedure = rf.Bracket(delta=1, constraints="wait <= 10 +- 0.01")
    found = rf.select(procedure, edge, DESIGNS, objective="price", max_observations=25, seed=1)
    assert "before it could tell whether any system is feasible" in repr(found)


def test_of_many_designs_the_contenders_are_shown_and_drawn():
    designs = [{"price": p} for p in range(120)]
    procedure = rf.Bracket(delta=0.5, constraints="wait <= 10 +- 0.5")
    found = rf.select(
        procedure,
        lambda d, rng: {"wait": rng.normal(30 - d["price"] / 5)},
        designs,
        objective="price",
        minimize=True,
        seed=1,
    )
    assert (f"price={found.index - 1} " in repr(found), "price=60 " in repr(found)) == (True, False)
    assert f"price={found.index}" in [label.get_text() for label in rf.plots.result(found).texts]
    with pytest.raises(rf.InputError, match="what compare returns; got a Selection"):
        rf.plots.comparison(found)


def test_constant_rejects_raise_no_alarm_of_a_fixed_seed():
    def crowded(design, rng):
        return {"wait": 99.0 if design["price"] < 70 else rng.normal(5)}

    procedure = rf.Bracket(delta=0.5, constraints="wait <= 10 +- 0.5")
    with warnings.catch_warnings(action="error"):
        found = rf.select(procedure, crowded, [{"price": p} for p in range(80)], objective="price", minimize=True)
    assert (found.index, len(found.doubts)) == (70, 1)
    assert "price=0; price=1; price=2; ... failed on values that never varied" in found.doubts[0]


def test_the_skew_warning_names_the_skewed_design():
    rng = np.random.default_rng(1)
    table = {"mild": rng.gamma(16, size=20_000), "wild": rng.lognormal(0, 1.5, 60), "even": rng.normal(size=60)}
    assert "for 'wild'" in rf.screen(table).notes[0]


@pytest.mark.filterwarnings("ignore:No guarantee")
def test_one_seed_for_all_runs_voids_a_probability_too():
    def select(wait):
        procedure = rf.OpenBracket(budget=100)
        return rf.select(procedure, lambda i, rng: {"wait": wait(i, rng)}, 3, objective="P(wait <= 1)", seed=1)

    assert "one seed every time" in select(lambda i, rng: 1.7 * i).guarantee
    assert select(lambda i, rng: rng.normal(20 * i - 10)).proven
    assert select(lambda i, rng: 0).proven
