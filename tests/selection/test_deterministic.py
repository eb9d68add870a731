"""A simulator whose result depends only on the design and the case."""

import csv
import json
import shlex
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import rands_fast as rf
from rands_fast.cli.main import cli

K, N = 8, 30
ON_ALL = {"cases": range(N), "deterministic": True, "minimize": True, "seed": 1}


class Solvers:
    def __init__(self, seed=0, failing=None):
        rng = np.random.default_rng(seed)
        self.table = np.linspace(1, 1.1, K)[:, None] * rng.uniform(100, 1000, N) * rng.normal(1, 0.02, (K, N))
        self.failing = failing
        self.calls = []

    def __call__(self, solver, rng, case):
        if solver == self.failing and len(self.calls) > 40:
            raise MemoryError
        self.calls.append((solver, case))
        return self.table[solver, case]

    def measures(self, solver, rng, case):
        return {"time": self(solver, rng, case), "gap": K - solver + case % 2}

    def check(self, found, budget=K * N):
        assert len(set(self.calls)) == len(self.calls) == found.observations <= budget


@pytest.mark.parametrize("seed", range(12))
def test_no_pair_is_run_twice_and_the_answer_meets_every_case(seed):
    rng = np.random.default_rng(seed)
    m = int(rng.integers(1, 3))
    budget = int(rng.integers(3 * K + m * N, K * N + 20))
    solvers = Solvers(seed)
    procedure = rf.OpenBracket(budget=budget, m=m, paired=seed % 3 > 0, batch_size=int(rng.choice([1, 20])))
    found = rf.select(procedure, solvers, K, **ON_ALL | {"seed": seed})
    solvers.check(found, budget)
    assert sorted(found.used()) == sorted(solvers.calls)
    for i in found.kept:
        assert (found.counts[i], found.standard_errors[i]) == (N, 0)
        assert found.means[i] == pytest.approx(solvers.table[i].mean())


@pytest.mark.parametrize("paired", [False, True])
def test_it_needs_no_end_even_on_ties(paired):
    solvers = Solvers()
    solvers.table[:] = solvers.table[0]
    found = rf.select(rf.OpenBracket(paired=paired), solvers, K, **ON_ALL)
    solvers.check(found)
    assert found.earned_delta == 0


@pytest.mark.parametrize("limit", [{"budget": 30}, {}])
def test_a_small_limit_is_spent_on_the_search(limit):
    solvers = Solvers()
    found = rf.select(
        rf.OpenBracket(paired=True, **limit), solvers, K, max_observations=None if limit else 30, **ON_ALL
    )
    solvers.check(found, 30)
    assert (found.observations, found.truncated) == (30, not limit)


def test_one_terrible_case_overturns_the_answer():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        table = rng.uniform(100, 1000, 300) + rng.normal(0, 1, (3, 300)) + [[0], [5], [40]]
        table[0, 7] += 6000
        options = ON_ALL | {"cases": range(300), "seed": seed}
        found = rf.select(rf.OpenBracket(delta=1, paired=True), lambda i, rng, case, t=table: t[i, case], 3, **options)
        assert found.best == 1


@pytest.mark.parametrize(
    ("procedure", "flawed", "doubt"),
    [
        (rf.OpenBracket(delta=0.1, paired=True), 2, "0 does far worse on some case"),
        (rf.OpenBracket(delta=0.1, m=2, paired=True), 3, "does far worse on some case"),
        (rf.OpenBracket(budget=190, paired=True), 0, "but no rival has"),
        (rf.OpenBracket(delta=0.1, paired=True), 0, None),
    ],
)
def test_cases_that_the_rivals_never_met_are_a_doubt(procedure, flawed, doubt):
    """The closest rival shares the answer's flaw, so meeting every case does not overturn it."""
    rng = np.random.default_rng(0)
    costs = rng.normal(size=100) + 0.05 * np.arange(4)[:, None] + rng.normal(0, 0.02, (4, 100))
    costs[:flawed, 0] += 55
    found = rf.select(procedure, lambda i, rng, case: costs[i, case], 4, **ON_ALL | {"cases": range(100), "seed": 0})
    assert (found.best, found.proven) == (0, doubt is None)
    assert doubt is None or doubt in " ".join(found.doubts)


def test_a_case_that_is_listed_twice_weighs_twice_and_runs_once():
    solvers = Solvers()
    found = rf.select(rf.OpenBracket(paired=True), solvers, K, **ON_ALL | {"cases": [0, 1, 0]})
    solvers.check(found, 2 * K)
    assert found.means == pytest.approx(solvers.table[:, [0, 1, 0]].mean(axis=1))
    assert "normal" not in found.guarantee


@pytest.mark.parametrize(
    ("procedure", "options", "kept"),
    [
        (rf.OpenBracket(constraints=["gap <= 5.5"], paired=True), {"objective": "time"}, [3]),
        (rf.OpenBracket(constraints=["P(gap <= 5) >= 0.9"], paired=True), {"objective": "time"}, [4]),
        (rf.ParetoBracket(aims=["max time +- 1", "min gap +- 0.1"], paired=True), {"minimize": False}, [7]),
    ],
)
def test_other_goals(procedure, options, kept):
    solvers = Solvers()
    found = rf.select(procedure, solvers.measures, K, **ON_ALL | options)
    solvers.check(found)
    assert found.kept == kept
    assert found.counts[kept[0]] == N


def test_a_change_of_plan_pays_for_nothing_twice(tmp_path):
    solvers = Solvers()
    saved = {"checkpoint": tmp_path / "run.json", "trust_checkpoint": True}
    for budget, systems in (70, [5, 3, 4]), (70, [5, 3, 4]), (80, [5, 3, 4]), (170, range(K)), (170, range(K)):
        found = rf.select(rf.OpenBracket(budget=budget, paired=True), solvers, systems, **ON_ALL, **saved)
        solvers.check(found, budget)
        assert found.counts[found.index] == N
        assert rf.Selector.load(saved["checkpoint"]).result().to_dict() == found.to_dict()
    assert found.best == solvers.table.mean(axis=1).argmin()


def test_workers_change_nothing():
    procedure = rf.OpenBracket(budget=120, paired=True)
    solvers = Solvers()
    with ThreadPoolExecutor(3) as pool:
        found = rf.select(procedure, solvers, K, executor=pool, lookahead=True, **ON_ALL)
    solvers.check(found, 120)
    assert found.to_dict() == rf.select(procedure, Solvers(), K, **ON_ALL).to_dict()


def test_a_dropped_design_has_spent_its_calls():
    solvers = Solvers(failing=0)
    found = rf.select(rf.OpenBracket(budget=120, paired=True), solvers, K, on_failure="drop", **ON_ALL)
    assert len(set(solvers.calls)) == len(solvers.calls) <= 120
    assert (found.dropped, found.counts[found.index]) == ([0], N)


def test_the_clock_may_stop_it_at_once():
    found = rf.select(rf.OpenBracket(paired=True), Solvers(), K, time_limit=1e-9, **ON_ALL)
    assert (found.best, found.observations, found.proven) == (None, 0, False)


@pytest.mark.parametrize(
    ("procedure", "options", "message"),
    [
        (rf.KN(delta=1), {}, "not for KN"),
        (rf.OpenBracket(), {"cases": None}, "give cases"),
        (rf.OpenBracket(budget=K), {}, "budget must be at least"),
    ],
)
def test_refusals(procedure, options, message):
    with pytest.raises(rf.InputError, match=message):
        rf.select(procedure, Solvers(), K, **ON_ALL | options)


def test_a_program_needs_no_seed(tmp_path):
    (tmp_path / "cases.csv").write_text("size\n10\n30\n")
    program = f'{shlex.quote(sys.executable)} -S -c "print({{size}} * {{factor}})"'
    words = ["select", "--deterministic", "--factor", "factor=1,2", "--json", "--command", program]
    done = CliRunner().invoke(cli, [*words, "--cases", str(tmp_path / "cases.csv")], catch_exceptions=False)
    found = json.loads(done.stdout)
    assert (found["mean"], found["difference"], found["observations"]) == ([20, 40], [-20, 0], 4)


def test_a_stored_selector_opens_whole():
    path = Path(__file__).parents[1] / "stored" / "selector_4.json"
    selector = rf.Selector.load(path)
    saved = json.loads(path.read_text())
    assert selector.observations == sum(map(len, saved["observations"])) + len(saved["out_of_order"])
    assert (selector.procedure.paired, selector.case(0, 5)) == (True, 5)


def test_by_hand_with_designs_added_on_the_way(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cases.csv").write_text("\n".join(["problem", *map(str, range(6))]))
    solvers = Solvers()

    def command(words):
        done = CliRunner().invoke(cli, [*words.split(), "--checkpoint", "run.json", "--json"], catch_exceptions=False)
        return json.loads(done.stdout)

    for designs in "3,1", "3,1,0":
        said = command(f"ask --factor solver={designs} --cases cases.csv --deterministic --minimize --batch-size 20")
        while "best" not in said:
            sheet = Path("next.csv").read_text().splitlines()
            told = [
                f"{line}{solvers(int(row['solver']), None, int(row['problem']))}"
                for line, row in zip(sheet[1:], csv.DictReader(sheet), strict=True)
            ]
            Path("next.csv").write_text("\n".join([sheet[0], *told]))
            command("tell next.csv")
            said = command("ask")
    assert len(set(solvers.calls)) == len(solvers.calls) == said["observations"]
    assert (said["best"], said["earned_delta"]) == ({"solver": "0"}, 0)
