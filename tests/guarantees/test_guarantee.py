"""When a result is called proven, and that every bound's values go through the same checks."""

import itertools

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.guarantees.guarantee import Doubt, Guarantee, Guess

LONG = {"system_column": "system", "value_column": "y"}


def is_doubted(result, words):
    """In its attributes, its text and its JSON."""
    plain = result.to_dict()
    assert (plain["proven"], plain["doubts"]) == (result.proven, result.doubts)
    return not result.proven and "proven" not in repr(result) and any(words in doubt for doubt in result.doubts)


def table(draw, k=3, cases=40, runs=1, seed=1):
    rng = np.random.default_rng(seed)
    places = itertools.product(range(cases), range(k), range(runs))
    return [{"system": f"s{i}", "case": f"c{c}", "y": draw(i, c, rng)} for c, i, _ in places]


def test_only_a_proof_without_doubt_or_guess_is_called_proven():
    doubts = (), (Doubt("skew"),), (Doubt("one seed", voids=True),)
    for kind, doubt, guess in itertools.product(("proven", "asymptotic"), doubts, (Guess(), Guess("A guess.", "-x"))):
        guarantee = Guarantee(kind, "it is right", ("normal output",), doubt, guess)
        is_earned = kind == "proven" and not doubt and not guess.sentence
        assert guarantee.is_proven == ("proven" in str(guarantee)) == is_earned


ROLES = {
    "objective": (rf.OpenBracket(budget=400), {"objective": "y"}, {"value_column": "y"}),
    "constraint": (
        rf.OpenBracket(budget=400, constraints="y <= 50"),
        {"objective": "x"},
        {"value_column": "x", "constraints": "y <= 50"},
    ),
    "aim": (rf.ParetoBracket(budget=400, aims=["max x +- 0.01", "max y +- 0.01"]), {}, {"aims": ["max x", "max y"]}),
}
OUTPUTS = {
    None: lambda i, rng: rng.normal(),
    "skewed": lambda i, rng: rng.lognormal(),
    "two values": lambda i, rng: 5.0 * rng.integers(2),
    "never varied": lambda i, rng: rng.normal(-9) if i else 0.0,
}


@pytest.mark.filterwarnings("ignore:No guarantee so far")
@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("sign", OUTPUTS)
def test_every_role_gets_every_check(role, sign):
    def day(i, rng):
        return {"x": rng.normal(-i), "y": OUTPUTS[sign](i, rng)}

    procedure, to_select, to_screen = ROLES[role]
    rng = np.random.default_rng(1)
    rows = [{"system": f"s{i}"} | day(i, rng) for i in range(3) for _ in range(60)]
    selection = rf.select(procedure, day, 3, seed=1, **to_select)
    for result in (selection, rf.screen(rows, system_column="system", **to_screen)):
        assert is_doubted(result, sign) if sign else (result.proven, result.doubts) == (True, [])


def test_shared_numbers_void_a_proof_for_independent_systems():
    def select(procedure):
        return rf.select(procedure, lambda mean, rng: rng.normal(mean), 3, crn=True, seed=1)

    assert is_doubted(select(rf.NSGS(delta=1)), "common random numbers break that independence")
    assert select(rf.KN(delta=1)).proven


@pytest.mark.filterwarnings("ignore:No guarantee so far")
@pytest.mark.parametrize("procedure", [rf.KN(delta=1, n0=10), rf.Bracket(delta=1, n0=10)])
def test_a_rare_prize_is_never_written_off_with_a_proof(procedure):
    def pays(is_lottery, rng):
        return 50.0 * (rng.random() < 0.1) if is_lottery else rng.normal(3)

    found = [rf.select(procedure, pays, 2, seed=seed, max_observations=60) for seed in range(20)]
    written_off = [each for each in found if each.means[1] == 0]
    assert written_off and all(is_doubted(each, "1 lost on values that never varied") for each in written_off)


def test_rare_counts_keep_their_place_on_the_front():
    """Each costs more than the last and has fewer accidents, so all are on it."""
    rng = np.random.default_rng(1)
    lost = 0
    for _ in range(100):
        cost = rng.normal(10 * np.arange(4), 1, (20, 4))
        accidents = rng.poisson([0.8, 0.1, 0.05, 0.02], (20, 4))
        lost += len(rf.screen({"cost": cost, "accidents": accidents}, aims=["min cost", "min accidents"]).kept) < 4
    assert lost <= 5  # α, and the bounds are conservative


def test_two_equal_runs_in_a_case_do_not_put_the_best_out():
    rows = table(lambda i, c, rng: float(rng.poisson(3 - 0.1 * i)), cases=300, runs=2)
    found = rf.screen(rows, case_column="case", each_case=True, **LONG)
    assert np.mean(["s0" not in kept for kept in found.by_case.values()]) <= 0.05


def test_the_runs_within_a_case_are_checked_for_skew():
    rows = table(lambda i, c, rng: rng.exponential(), cases=12, runs=30)
    assert is_doubted(
        rf.screen(rows, case_column="case", each_case=True, **LONG), "within a case: the output is skewed"
    )


def test_paired_screening_looks_for_skew_in_the_differences_and_not_in_the_columns():
    def screen(sizes, noise):
        return rf.screen(table(lambda i, c, rng: sizes[c] + noise(i, rng), cases=60), case_column="case", **LONG)

    rng = np.random.default_rng(2)
    hidden = screen(rng.normal(0, 100, 60), lambda i, rng: rng.normal(0, 0.1) if i else rng.lognormal(0, 1.5) - 3)
    assert is_doubted(hidden, "the differences: the output is skewed")
    assert screen(rng.lognormal(3, 1, 60), lambda i, rng: rng.normal()).proven


@pytest.mark.parametrize("options", [{}, {"paired": True}])
def test_tiny_output_is_screened_as_any_other(options):
    values = np.random.default_rng(1).normal([0, 0.1, 0.2, -3], 1, (20, 4))
    usual, tiny = (rf.screen(values * scale, **options) for scale in (1, 1e-170))
    assert (tiny.kept, tiny.proven, len(tiny.kept)) == (usual.kept, True, 3)
    assert tiny.standard_errors * 1e170 == pytest.approx(usual.standard_errors)


def test_a_selection_on_tiny_output_asks_for_another_unit():
    found = rf.select(rf.OpenBracket(budget=100), lambda i, rng: 1e-170 * rng.normal(i), 3, seed=1)
    assert is_doubted(found, "smaller unit")
    assert found.standard_errors.min() > 1e-172


def test_a_constant_on_its_limit_is_feasible_whatever_its_sum_rounds_to():
    rows = [row | {"dose": 0.1} for row in table(lambda i, c, rng: rng.normal(), cases=10, runs=3)]
    assert rf.screen(rows, case_column="case", constraints="dose <= 0.1", **LONG).status == ["feasible"] * 3


@pytest.mark.parametrize("kind", [rf.GLR, rf.LUCB])
def test_known_variances_that_the_data_refute(kind):
    def select(variances, seed):
        return rf.select(kind(known_variances=variances, n0=3), lambda i, rng: rng.normal(10 * i, 10), 4, seed=seed)

    assert sum(is_doubted(select(10, seed), "where 10 was given") for seed in range(20)) >= 18
    assert sum(select(100, seed).proven for seed in range(20)) >= 19


def test_an_answer_says_how_many_of_the_cases_it_has_met():
    def select(n_cases):
        met = {0: set(), 1: set()}

        def run(i, rng, case):
            met[i].add(case)
            return rng.normal(9 * i)

        return rf.select(rf.OpenBracket(delta=1), run, 2, cases=range(n_cases), seed=1), len(met[1])

    found, met = select(100)
    assert is_doubted(found, f"has met {met} of the 100 cases, and the rest are taken to be like them")
    assert "over the 100 cases" not in repr(found)
    assert select(3)[0].proven


def test_a_guessed_reading_comes_first_and_is_no_proof(tmp_path):
    path = tmp_path / "runs.csv"
    values = np.random.default_rng(1).normal(size=(12, 2))
    np.savetxt(path, values, delimiter=",", header="fuel,noise", comments="")
    reading = rf.read_replications(path)
    guessed, given = rf.screen(path), rf.screen(path, layout="wide")
    assert (guessed.kept, given.proven) == (given.kept, True)

    def simulator(name, rng):
        return rng.normal()

    checkpoint = tmp_path / "run.json"
    rf.select(rf.OpenBracket(budget=40), simulator, ["fuel", "noise"], earlier=path, seed=1, checkpoint=checkpoint)
    for result in (guessed, rf.Selector.load(checkpoint).result()):
        assert is_doubted(result, reading.guess)
        assert repr(result).startswith(reading.guess) and reading.flags in repr(result)
        assert result.guarantee.startswith("Guarantee (conditional)")
        assert result.to_dict()["flags"] == reading.flags
