"""Functions under `@rf.procedure` are the equals of ours."""

import gc
import json
import pickle
import random
import runpy
import shutil
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba import cloudpickle

import rands_fast as rf
from rands_kernels.base import jit
from rands_kernels.procedures.custom.procedure import state
from tests.suite import COMMAND, ROOT, command, needs_signals

FILE = ROOT / "examples" / "own_procedures.py"
kn, top_two, lucb = map(runpy.run_path(str(FILE)).get, ("kn", "top_two", "lucb"))
MODEL = rf.Normal(rf.configs.means("sc", 6, 0.4), rf.configs.variances("inc", 6, 0.3))


@pytest.mark.parametrize("model", [MODEL, rf.Exponential([0, 0.4, 0.4], crn=0.5, minimize=True), rf.RandomInstances(5)])
@pytest.mark.parametrize("cap", [None, 400])
def test_kn_as_printed_is_ours_decision_for_decision(model, cap):
    ours, own = rf.compare([rf.KN(delta=0.4), kn(delta=0.4)], model, 500, 1, keep=True, max_observations=cap)
    assert (own.observations.tolist(), own.truncated) == (ours.observations.tolist(), ours.truncated)
    assert own.selected.tolist() == ours.selected.tolist()
    for m in range(5):
        runs = [rf.replay(each.procedure, model, 1, m, max_observations=cap) for each in (ours, own)]
        assert runs[0].eliminations == runs[1].eliminations
    assert own.rep_by_system == ours.rep_by_system


@numba.njit
def spread(sim, weights):
    while sim.spent < sim.k * 3:
        sim.sample(sim.spent % sim.k)
    return np.argmax(sim.means * weights[: sim.k])


@rf.procedure(returns="subset")
def probe(sim, *, weights=(1.0,) * 9, margin=0.5, alpha=0.05, extra=False, rule="a"):
    best = spread(sim, weights)
    draws = sim.rng.uniform() + sim.rng.normal() + sim.rng.exponential() + sim.rng.gamma(2.0) + sim.rng.poisson(3.0)
    for _ in range(int(abs(draws)) + sim.rng.integers(3) + extra + (rule == "b")):
        sim.sample(np.argmax(sim.variances))
    return np.flatnonzero(sim.means >= sim.means[best] - margin)


@pytest.mark.parametrize("procedure", [probe(), top_two(budget=150), kn(delta=0.4)], ids=lambda p: p.name)
@pytest.mark.parametrize("cap", [None, 20, 130])
def test_uncompiled_it_runs_on_the_same_numbers(procedure, cap):
    for m in range(3):
        runs = [rf.replay(procedure, MODEL, 1, m, max_observations=cap, compiled=flag) for flag in (True, False)]
        assert len({(r.selected, *r.counts, r.eliminations, r.truncated) for r in runs}) == 1


def test_sim_is_current_and_print_works(capsys):
    sample = MODEL.sample(3, 1, 7)

    @rf.procedure
    def look(sim):
        assert np.isnan(sim.means).all()
        assert [sim.sample(2), *sim.sample_many([2, 0, 2])] == [*sample[2, :2], sample[0, 0], sample[2, 2]]
        assert (sim.means[2], sim.variances[2]) == pytest.approx((sample[2].mean(), sample[2].var(ddof=1)))
        print(sim.spent, sim.counts.tolist(), sim.known_variances[1])
        return 0

    rf.replay(look(), MODEL, 1, 7, compiled=False)
    assert capsys.readouterr().out == "4 [1, 0, 3, 0, 0, 0] 1.3\n"


def test_threads_change_nothing_and_parameters_compile_nothing(monkeypatch):
    before = rf.simulate(probe(), MODEL, 300, 1, threads=1)
    monkeypatch.setattr(jit, "on_compile", [pytest.fail])
    assert rf.simulate(probe(), MODEL, 300, 1, threads=3, chunk_size=7).to_dict() == before.to_dict()
    wider = rf.simulate(probe(margin=2, weights=[1] * 6, extra=True), MODEL, 300, 1)
    assert wider.subset_size.low > before.subset_size.high
    assert rf.simulate(pickle.loads(cloudpickle.dumps(probe())), MODEL, 300, 1).to_dict() == before.to_dict()


def test_what_it_promises():
    spent = rf.simulate(top_two(budget=70), MODEL, 200, 1)
    assert (spent.rep.value, "below" in repr(spent), "promises no" in repr(spent)) == (70, False, True)
    assert "less than 0.4 below the best" in repr(rf.simulate(lucb(delta=0.4), MODEL, 5, 1))
    assert rf.audit(kn(delta=0.3), k=3, search=False, seed=1).verdict == "holds"


@rf.procedure(returns="top")
def best_few(sim, *, m, each=10, c=1.0):
    sim.sample_all(int(each / c))
    return np.argsort(-sim.means)[:m]


def test_the_best_m_and_calibration():
    model = rf.Normal([3, 2, 1, 0], 20)
    hits = [set(np.argsort(-model.sample(10, 1, m).mean(axis=1))[:2]) == {0, 1} for m in range(200)]
    assert rf.simulate(best_few(m=2), model, 200, 1).pcs.value == np.mean(hits)
    assert rf.replay(best_few(m=2), model, 1, max_observations=5).truncated
    for name in ("each", "c"):
        assert rf.calibrate(best_few(m=2), model, name, target=0.9, macroreps=2000, seed=1).confirmed


@numba.njit
def peek(values, i):
    return values[i]


@rf.procedure
def faulty(sim, *, fault):
    x = np.zeros(3)
    sim.sample(sim.k if fault == 1 else 0)  # 1
    x[3 if fault == 2 else 0] = 1.0  # 2
    peek(x, 10**9 if fault == 3 else 0)  # 3
    while fault == 4: x[0] += 1  # 4  # noqa: E701  # fmt: skip
    while fault == 6:
        sim.sample(0)
    return 9 if fault == 5 else 0  # 5


@pytest.mark.parametrize(
    ("fault", "words"),
    [(1, "asked for system 6"), (2, "out of bounds"), (3, "out of bounds"), (4, "without sampling"), (5, "returned 9")],
)
def test_a_fault_is_a_message_with_its_line(monkeypatch, fault, words):
    monkeypatch.setattr(state, "IDLE_SECONDS", 0.2)
    with open(__file__, encoding="utf-8") as file:
        line = next(n for n, text in enumerate(file, 1) if f"  # {fault}" in text)
    with pytest.raises(rf.InputError, match=rf"line {line}\).*{words}"):
        rf.simulate(faulty(fault=fault), MODEL, 5, 1)
    with pytest.raises(rf.InputError, match=words):
        rf.select(faulty(fault=fault), lambda s, rng: rng.normal(), 6)


def test_uncompiled_its_own_exception_comes_through():
    with pytest.raises(IndexError, match="index 3 is out of bounds"):
        rf.replay(faulty(fault=2), MODEL, 1, compiled=False)


def test_truncation_frees_its_arrays():
    import psutil

    @rf.procedure
    def hoard(sim):
        heap = np.ones(1_000_000)
        while heap[sim.spent]:
            sim.sample(0)
        return 0

    rf.simulate(hoard(), MODEL, 1, 1, max_observations=9)
    before = psutil.Process().memory_info().rss
    assert rf.simulate(hoard(), MODEL, 100, 1, max_observations=9).truncated == 100
    assert psutil.Process().memory_info().rss - before < 200e6


@needs_signals
def test_ctrl_c_ends_a_run_that_never_would():
    line = [*COMMAND, "run", f"{__file__}:faulty", "--fault", "6", "--progress"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, cwd=ROOT) as process:
        seen = b""
        while b"macroreps/s" not in seen:
            seen += process.stderr.read(1) or pytest.fail(seen.decode())
        process.send_signal(signal.SIGINT)
        assert (b"Traceback" in process.communicate(timeout=20)[1], process.returncode) == (False, 130)


@numba.njit
def noise():
    return random.random()


def test_foreign_randomness_is_refused_and_in_the_older_forms_warned_of():
    for function in (lambda sim: np.random.randint(2), lambda sim: int(noise())):
        with pytest.raises(rf.InputError, match=r"line \d+\) uses random.*sim\.rng"):
            rf.simulate(rf.procedure(function)(), MODEL, 1)
    with pytest.warns(UserWarning, match="one seed will not give one result"):
        rf.CustomModel(lambda stream, system, params: noise(), [0, 1], 1).sample(1, 1)


def test_a_real_selection_is_the_simulated_one_and_runs_a_batch_side_by_side(tmp_path):
    sample, procedure = MODEL.sample(3000, 1), top_two(budget=100)
    selector = rf.Selector(procedure, 6, seed=1)
    assert len(selector.ask()) == 60
    while not selector.done:
        for i, j in selector.ask():
            selector.tell(i, j, sample[i, j])
        selector.save(tmp_path / "run.json")
        selector = rf.Selector.load(tmp_path / "run.json", procedure=procedure)
    assert selector.result().counts.tolist() == rf.replay(procedure, MODEL, 1).counts.tolist()
    with pytest.raises(rf.InputError, match="pass it again"):
        rf.Selector.load(tmp_path / "run.json")
    with ThreadPoolExecutor(3) as pool:
        both = [
            rf.select(p, lambda s, rng: rng.normal(s), [0, 0.4, 0], seed=1, executor=pool)
            for p in (kn(delta=0.4, n0=50), rf.KN(delta=0.4, n0=50))
        ]
    assert both[0].counts.tolist() == both[1].counts.tolist()
    threads = threading.active_count()
    rf.Selector(procedure, 6)
    gc.collect()
    assert threading.active_count() <= threads


def test_on_the_command_line_in_studies_and_from_the_cache(tmp_path):
    line = [
        "run",
        f"{FILE}:top_two",
        "--budget-each",
        20,
        "--beta",
        0.7,
        "--k",
        4,
        "--macroreps",
        50,
        "--seed",
        1,
        "--json",
    ]
    first, second = command(*line), command(*line)
    assert (json.loads(first.stdout)["procedure"]["beta"], second.stdout, second.stderr) == (0.7, first.stdout, "")
    assert "--extra" in command("run", f"{__file__}:probe", "--help", cwd=ROOT).stdout
    entry = {"name": probe, "margin": [0.1, 1], "weights": [1, 1, 1]}
    study = rf.run_study(
        {"macroreps": 9, "procedures": [entry], "models": {"name": "normal", "means": [1, 0]}}, tmp_path
    )
    assert [(row["margin"], row["status"]) for row in study.rows] == [(0.1, "ok"), (1, "ok")]


def test_by_hand(tmp_path):
    shutil.copy(FILE, tmp_path / "mine.py")
    line = "ask mine.py:kn --delta 9 --n0 2 --factor a=1,2 --checkpoint run.json"
    asked = command(*line.split(), cwd=tmp_path)
    assert asked.returncode == 0, asked.stderr
    head, *rows = (tmp_path / "next.csv").read_text().splitlines()
    (tmp_path / "next.csv").write_text("\n".join([head, *map(str.__add__, rows, ("1", "2", "5", "6"))]))
    told = command("tell", tmp_path / "next.csv", "--checkpoint", tmp_path / "run.json", "--json")
    assert json.loads(told.stdout)["best"] == {"a": "2"}
