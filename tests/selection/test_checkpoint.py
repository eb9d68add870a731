"""A checkpoint answers only for the simulator that made it, and loses nothing."""

import itertools
import json
import os
import random
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rands_fast as rf
from rands_fast.selection.record import comparable
from tests.suite import needs_signals

KN = rf.KN(delta=0.5, n0=10)


class Plan:
    def __init__(self, mean):
        self.mean = mean

    def run(self, rng):
        return rng.normal(self.mean)


def defined(source):
    scope = {"np": np, "random": random, "calls": []}
    exec(source, scope)
    return scope


@pytest.fixture
def go(tmp_path):
    def select(simulator, systems=(1, 3, 5), **options):
        return rf.select(KN, simulator, systems, seed=1, checkpoint=tmp_path / "c.json", **options)

    select.path = tmp_path / "c.json"
    return select


@pytest.mark.parametrize(
    "source",
    [
        "def f(s, rng): return rng.normal({} * s)",
        "SIGN = {}\ndef f(s, rng): return rng.normal(SIGN * s)",
        "def g(s): return {} * s\ndef f(s, rng): return rng.normal(g(s))",
        "def f(s, rng, sign={}): return rng.normal(sign * s)",
        "P = dict(sign=np.array([{}]))\ndef f(s, rng): return rng.normal(P['sign'] * s)",
        "class F:\n  sign = {}\n  def __call__(self, s, rng): return rng.normal(self.sign * s)\nf = F()",
        "import functools\nf = functools.partial(lambda sign, s, rng: rng.normal(sign * s), {})",
        "import functools\n@functools.cache\ndef g(s): return {} * s\ndef f(s, rng): return rng.normal(g(s))",
        "import ctypes\nsign = ctypes.pointer(ctypes.c_int({}))\ndef f(s, rng): return rng.normal(sign[0] * s)",
    ],
)
def test_another_simulator_is_refused_and_the_file_kept(go, source):
    assert go(defined(source.format(1))["f"]).best == 5
    before, other = go.path.read_bytes(), defined(source.format(-1))["f"]
    with pytest.raises(rf.InputError, match=r"another simulator.*trust_checkpoint=True"):
        go(other)
    assert go.path.read_bytes() == before
    assert go(other, trust_checkpoint=True).best == 5


def test_an_edited_input_file_is_another_simulator(go, tmp_path):
    def simulator(s, rng):
        return rng.normal(float(name.read_text()) * s)

    name = tmp_path / "sign.txt"
    name.write_text("1")
    go(simulator)
    name.write_text("-1")
    with pytest.raises(rf.InputError, match="another simulator"):
        go(simulator)


@pytest.mark.parametrize("make", [Plan, lambda mean: lambda rng: rng.normal(mean)])
@pytest.mark.parametrize("others", [[50, 30, 10] + [0] * 60, [1, 3, 5] + [0] * 59 + [9]])
def test_systems_that_print_alike_are_told_apart(go, make, others):
    def simulator(system, rng):
        return getattr(system, "run", system)(rng)

    assert go(simulator, map(make, [1, 3, 5] + [0] * 60)).index == 2
    with pytest.raises(rf.InputError, match="other systems"):
        go(simulator, map(make, others))


COUNTING = "def f(s, rng):\n    calls.append(s)\n    {}\n    return rng.normal(s)"


def test_an_unchanged_call_repeats_nothing_and_a_mended_one_a_few(go):
    broken = defined(COUNTING.format("assert len(calls) < 25"))
    with pytest.raises(rf.SimulatorError):
        go(broken["f"])
    mended = defined(COUNTING.format("pass"))
    chosen = go(mended["f"])
    assert len(mended["calls"]) == chosen.observations - 24 + 8
    assert chosen.to_dict() == rf.select(KN, lambda s, rng: rng.normal(s), [1, 3, 5], seed=1).to_dict()
    for again in (mended, defined(COUNTING.format("pass"))):
        before = len(again["calls"])
        assert (go(again["f"]).best, len(again["calls"])) == (5, before)


def test_a_file_without_a_fingerprint_and_a_resumed_selector_are_checked(go):
    go(lambda s, rng: rng.normal(s))
    go.path.write_text(json.dumps({k: v for k, v in json.loads(go.path.read_text()).items() if k != "origin"}))
    with pytest.raises(rf.InputError, match="another simulator"):
        go(lambda s, rng: rng.normal(-s))
    with pytest.raises(rf.InputError, match="resume was made by another"):
        rf.select(KN, lambda s, rng: rng.normal(-s), [1, 3, 5], resume=rf.Selector.load(go.path))
    assert go(lambda s, rng: rng.normal(s)).best == 5


@pytest.mark.parametrize("draw", ["random.gauss(s, 1)", "s + (random.random() < 0.5)"])
def test_a_simulator_that_is_not_repeatable_goes_on_with_a_warning(go, draw):
    random.seed(1)
    go(defined(f"def f(s, rng): return {draw}")["f"])
    with pytest.warns(UserWarning, match="not repeatable"):
        assert go(defined(f"def f(s, rng): return 0 + {draw}")["f"]).best == 5


SCRIPT = """
import os, signal, sys, rands_fast as rf
calls = []
def simulator(days, rng):
    if len(calls) == int(sys.argv[2]):
        os.kill(os.getpid(), int(sys.argv[3]))
    calls.append(days)
    return rng.normal(len(days))
if sys.argv[4:]:
    signal.signal(int(sys.argv[3]), lambda *_: print("mine"))
systems = [{"mon", "tue", "wed", "thu"}, frozenset({"fri", "sat", "sun"})]
rf.select(rf.EqualAllocation(budget=300), simulator, systems, seed=1, checkpoint=sys.argv[1])
print(len(calls))
"""


def script(*arguments, hash_seed=1, launcher=()):
    line = [*launcher, sys.executable, "-c", SCRIPT, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, env=os.environ | {"PYTHONHASHSEED": str(hash_seed)})


@needs_signals
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_saves_and_sets_go_on_under_another_hash_seed(go, name):
    ending = getattr(signal, name)
    assert script(go.path, 100, int(ending)).returncode == -ending
    assert rf.Selector.load(go.path).observations == 100
    assert script(go.path, -1, 0, hash_seed=2).stdout == "200\n"


@needs_signals
def test_a_hang_up_stays_ignored_under_nohup(go):
    assert script(go.path, 100, int(signal.SIGHUP), launcher=["nohup"]).stdout == "300\n"


@needs_signals
def test_the_users_own_handler_still_runs(go):
    assert script(go.path, 100, int(signal.SIGTERM), "handle").stdout == "mine\n300\n"
    before = signal.getsignal(signal.SIGTERM)
    go.path.unlink()
    go(lambda s, rng: rng.normal(s))
    assert signal.getsignal(signal.SIGTERM) is before


@given(st.lists(st.tuples(st.text("a,{ '"), st.integers(0, 3)), min_size=2, max_size=5, unique=True), st.randoms())
def test_sets_compare_alike_in_any_order_and_only_then(items, rng):
    def shown(members):
        return comparable(f"Plan(days={{{', '.join(map(repr, members))}}}, n=1)")

    assert shown(items) == shown(rng.sample(items, len(items))) != shown(items[1:])


def test_a_second_selection_on_one_file_is_refused_off_the_main_thread_too(go):
    started, may_end = threading.Event(), threading.Event()

    def slow(s, rng):
        started.set()
        may_end.wait(60)
        return rng.normal(s)

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(go, slow)
        started.wait(60)
        try:
            with pytest.raises(rf.InputError, match="another selection is using"):
                go(slow)
        finally:
            may_end.set()
        assert first.result().best == go(slow).best == 5


def test_a_simulator_that_seeds_itself_gets_no_guarantee():
    def seeded(s, rng):
        return np.random.default_rng(1).normal(s)

    with pytest.warns(UserWarning, match="one seed every time"):
        assert rf.select(KN, seeded, [1, 3, 5]).guarantee.startswith("No guarantee")
    with pytest.warns(UserWarning, match="one seed every time"):
        rf.select(rf.WangKim(delta=1, variances=1), seeded, [1, 1], max_observations=200)
    assert "proven" not in repr(rf.screen({"a": [1.5] * 4, "b": [2.5] * 4}, delta=1))
    with warnings.catch_warnings(action="error"):
        assert "(in doubt)" in rf.select(KN, lambda s, rng: rng.normal(s) * (s > 1), [1, 3, 5]).guarantee


def test_one_element_arrays_are_values_and_endless_systems_are_refused():
    plain = rf.select(KN, lambda s, rng: rng.normal(s), [1, 3], seed=1).to_dict()
    assert rf.select(KN, lambda s, rng: rng.normal(s, size=(1, 1)), [1, 3], seed=1).to_dict() == plain
    for value in (np.zeros(2), np.array(["1"]), np.ma.masked):
        with pytest.raises(rf.SimulatorError, match="not a finite number"):
            rf.select(KN, lambda s, rng, value=value: value, [1, 3])
    with pytest.raises(rf.InputError, match="systems must end"):
        rf.select(KN, lambda s, rng: 0, itertools.count())
