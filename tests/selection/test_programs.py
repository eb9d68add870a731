"""`rands-fast select`, with real child processes."""

import csv
import dataclasses
import json
import os
import shlex
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rands_fast as rf
from rands_fast.data import designs
from rands_fast.selection.programs import output
from rands_fast.selection.programs.command import Command
from rands_fast.selection.seeds import seed_of
from rands_fast.selection.selector import new_record
from tests.suite import COMMAND, PROCEDURES, ROOT, command, each, is_binary, needs_signals

PYTHON = f"{shlex.quote(sys.executable)} -IS"
SIMULATOR = """
import os, random, sys, time
mean, seed, replication = sys.argv[1:4]
trouble = os.environ.get("TROUBLE") if (mean, replication) == ("1", "3") else None
if trouble == "fail" or (trouble == "once" and not os.path.exists("failed")):
    open("failed", "w").close()
    sys.exit("\\x1b[2Jout of beds")
if trouble == "hang":
    import subprocess
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
    print(os.getpid(), child.pid, file=open("pids", "w"), flush=True)
    time.sleep(100)
print("warming up")
print(random.Random(int(seed)).gauss(float(mean), 1))
print(mean, replication, file=open("calls", "a"))
"""
SELECT = ["select", "kn", "--delta", 1, "--n0", 5, "--factor", "mean=0,1,2.50", "--seed", 1, "--json", "--command"]
SELECT += [f"{PYTHON} sim.py {{mean}} {{seed}} {{replication}}"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sim.py").write_text(SIMULATOR)


def selected(*arguments, **options):
    done = command(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def calls():
    return Counter(Path("calls").read_text().splitlines())


def troubled(kind):
    return os.environ | {"TROUBLE": kind}


def is_running(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_jobs_and_lookahead_change_nothing_and_the_log_is_the_selection():
    alone = selected(*SELECT, "--log", "log.csv")
    assert (alone["best"], sum(alone["counts"])) == ({"mean": "2.50"}, calls().total())
    assert selected(*SELECT, "--jobs", 3) == alone
    ahead = selected(*SELECT, "--jobs", 6, "--lookahead", "--log", "ahead.csv")
    assert (ahead["unused"] > 0, ahead | {"unused": 0}) == (True, alone)
    assert Path("ahead.csv").read_text() == Path("log.csv").read_text()
    table = rf.read_replications("log.csv")
    assert table.systems == ("mean=0", "mean=1", "mean=2.50")
    np.testing.assert_allclose(np.nanmean(table.values, axis=0), alone["mean"])
    selector = rf.Selector(rf.KN(delta=1, n0=5), 3, seed=1)
    while not selector.done:
        for i, j in selector.ask():
            selector.tell(i, j, table.values[j, i])
    assert selector.result().counts.tolist() == alone["counts"]


def test_a_failure_is_explained_and_the_run_goes_on_from_it():
    failed = command(*SELECT, "--checkpoint", "run.json", "--jobs", 2, "--retries", 1, env=troubled("fail"))
    assert (failed.returncode, "Traceback" in failed.stderr, "\x1b" in failed.stderr) == (1, False, False)
    for words in ("system mean=1, replication 3, 2 times", "exit status 1", "sim.py 1 ", "out of beds", "run.json"):
        assert words in failed.stderr
    resumed = selected(*SELECT, "--checkpoint", "run.json")
    assert set(calls().values()) == {1}
    os.remove("failed")
    assert selected(*SELECT, "--retries", 1, env=troubled("once")) == resumed
    Path("sim.py").write_text(SIMULATOR.replace("float(mean)", "-float(mean)"))
    stale = command(*SELECT, "--checkpoint", "run.json")
    assert (stale.returncode, "--trust-checkpoint" in stale.stderr) == (2, True)


@needs_signals
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_no_finished_call_is_lost_or_repeated_and_no_child_is_left(name):
    number = getattr(signal, name)
    arguments = [*COMMAND, *map(str, SELECT), "--checkpoint", "run.json", "--jobs", "2"]
    process = subprocess.Popen(arguments, env=troubled("hang"), stderr=subprocess.PIPE, text=True)
    journal, deadline = Path("run.json.journal"), time.monotonic() + 200
    while not (Path("pids").exists() and Path("pids").read_text() and journal.read_text().count("\n") == 14):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=30)[1]
    pids = Path("pids").read_text().split()
    if number == signal.SIGKILL:
        os.killpg(int(pids[0]), signal.SIGKILL)
    time.sleep(0.2)
    assert not any(map(is_running, pids))
    assert rf.Selector.load("run.json").observations == 14
    assert sum(selected(*SELECT, "--checkpoint", "run.json")["counts"]) == calls().total() == len(calls())
    assert not journal.exists()


def test_a_timeout_ends_the_call_and_its_children():
    done = command(*SELECT, "--timeout", 3, env=troubled("hang"))
    assert (done.returncode, "timed out after 3 s" in done.stderr) == (1, True)
    assert not any(map(is_running, Path("pids").read_text().split()))


def test_values_stay_as_typed():
    values = ["$(touch x)", "{seed}", "a  b; 'c'", "007", "1.50", "NA", "é"]
    with open("designs.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["my value"], *([value] for value in values)])
    Path("echo.py").write_text(
        "import sys\nprint(sys.argv[1], file=open('seen', 'a', encoding='utf-8'))\nprint('{\"a\": [%s]}' % sys.argv[2])"
    )
    arguments = ["select", "equal-allocation", "--budget", 7, "--systems", "designs.csv", "--command"]
    arguments.append(f"{PYTHON} echo.py <{{my value}}> {{seed}}".replace("<", "'<").replace(">", ">'"))
    assert len(command(*arguments, "--dry-run").stdout.splitlines()) == 7
    assert not Path("seen").exists()
    selected(*arguments, "--json", "--json-key", "a.0")
    assert (Path("seen").read_text("utf-8").splitlines(), Path("x").exists()) == (
        [f"<{value}>" for value in values],
        False,
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (["--command", "sim {mean}"], "no {seed}"),
        (["--command", "sim {maen} {seed}"], "unknown placeholder {maen}"),
        (["--command", "no-such-program {mean} {seed}"], "not found"),
        (["--command", "sim '{seed}"], "cannot split"),
        (["--factor", "seed=1,2"], "may be called 'seed'"),
        (["--factor", "b=1,1"], "listed 2 times"),
        (["--pattern", "("], "not a regular expression"),
        (["--log", "a", "--checkpoint", "a"], "would overwrite"),
    ],
)
def test_mistakes_are_caught_before_anything_runs(change, words):
    done = command(*SELECT, *change)
    assert (done.returncode, words in done.stderr, Path("calls").exists()) == (2, True, False), done.stderr


@pytest.mark.parametrize(
    "text",
    [
        "a,b\nx y,1.50\nz,07\n",
        "\ufeffa;b\r\nx y;1.50\r\nz;07\r\n;\r\n",
        "Our designs\n\na\tb\nx y\t1.50\nz\t07",
        ",a,b\n0,x y,1.50\n1, z ,07\n",
    ],
)
def test_tables_of_designs(text):
    Path("d.csv").write_text(text, encoding="utf-8", newline="")
    assert list(map(dict, designs.of_file(Path("d.csv"), None, None, None))) == [
        {"a": "x y", "b": "1.50"},
        {"a": "z", "b": "07"},
    ]


@pytest.mark.parametrize("text", ["1,2\n3,4\n5,6\n", "load\n0,5\n0,6\n0,7\n", "a,b\n1,2\n3,4,5\n", "a,a\n1,2\n3,4\n"])
def test_doubtful_tables_of_designs_are_refused(text):
    Path("d.csv").write_text(text)
    with pytest.raises(rf.InputError):
        designs.of_file(Path("d.csv"), None, None, None)


def test_a_footer_is_not_taken_for_a_design():
    Path("d.csv").write_text("rule,beds\nfifo,2\nlifo,4\nMax,4\n")
    with pytest.raises(rf.InputError, match="line 4 looks like a summary"):
        designs.of_file(Path("d.csv"), None, None, None)
    Path("d.csv").write_text("rule,beds\nMax,4\nfifo,2\nlifo,4\n")
    assert len(designs.of_file(Path("d.csv"), None, None, None)) == 3


@given(st.text(min_size=1).filter(lambda text: "\0" not in text))
def test_a_value_is_filled_in_once(value):
    made = Command("""p -x={a} '{"n":{a}}' {{a}} {{{seed}}} 'f(){x+1}'""", [designs.Design([("a", value)])])
    assert made.filled({"a": value, "seed": "7"}) == ["p", f"-x={value}", f'{{"n":{value}}}', "{a}", "{7}", "f(){x+1}"]


@pytest.mark.parametrize(
    ("pattern", "key", "text", "value"),
    [
        (None, None, "1\n -2.5e1 \n\n", -25),
        *((None, None, text, None) for text in ("", "1,234", "nan", "1e999", "3 4", "[1] 3", "1_0", "3\ndone")),
        (r"wait = (\S+)", None, "wait = 1\nwait = -2\nbye", -2),
        (r"wait: (\d+)", None, "wait: 12.7", None),
        (r"wait: ([\d.]+)", None, "wait: 1.2e-05", None),
        (r"[\d.]+$", None, "wait -1.5", None),
        *(
            (r"cost: ([\d.]+)", None, f"cost: {x}", None)
            for x in ("1,225.76", "1 225.76", "1'225", "12,5", "1.225,76", "1:30", "1.5D+03")
        ),
        *((r"([\d.]+) USD", None, f"{x} USD", None) for x in ("1,225.76", "1\u00a0225.76", "12,5", "−3")),
        (r"cost.*(\d+)", None, "cost 125", None),
        (r"cost\D*([\d.]+)", None, "cost: -5", None),
        (r"cost: ([\d.]+),", None, "cost: 1,225.76, wait: 3", None),
        (r"cost: ([\d.]+)", None, "cost: 25.76, 3 left", 25.76),
        (r"cost: ([\d.]+)", None, "cost: 25.76,3.5", 25.76),
        (r"^\d+,([\d.]+)", None, "7,225.76", 225.76),
        (None, "w", '{"r": [\n{"w": 1},\n{"w": 2}', None),
        (None, "w", '{"w": nan}\n' * 40_000 + '{"w": 3}', 3),
        (r"[\d.]+$", None, "wait 1.5", 1.5),
        (None, "r.w", 'log\n{\n "r": {"w": 2}\n}\nbye', 2),
        (None, "w", '{"w": 1}\n{"w": 3}', 3),
        (None, "w", '{"w": 1}\n{"w": 3', None),
        (None, "w", '{"w": null}', None),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_picking_the_observation(pattern, key, text, value):
    if value is None:
        with pytest.raises(output.Unreadable):
            output.Picker([pattern] if pattern else [], key)(text)
    else:
        assert output.Picker([pattern] if pattern else [], key)(text) == value


def test_seeds():
    record = new_record(rf.KN(delta=1), 300, False, 5, None)
    seeds = [seed_of(record, i, j) for i in range(300) for j in range(700)]
    assert (len(set(seeds)), min(seeds) > 0, max(seeds) < 2**31 - 1) == (210_000, True, True)
    assert abs(np.corrcoef(seeds[1:], seeds[:-1])[0, 1]) < 4 / 210_000**0.5
    with pytest.raises(rf.InputError, match="beyond"):
        seed_of(record, 0, 2**31 // 300 + 1)
    record.crn = True
    assert seed_of(record, 0, 9) == seed_of(record, 7, 9) != seed_of(record, 7, 8)
    assert seed_of(record, 0, 0) != seed_of(new_record(rf.KN(delta=1), 300, False, 6, None), 0, 0)


@each([p for p in PROCEDURES if not hasattr(p, "variances") and not is_binary(p) and p.name != "glynn-juneja"])
def test_lookahead_changes_no_selection(procedure):
    made = []
    if getattr(procedure, "known_variances", None):
        procedure = dataclasses.replace(procedure, known_variances=1)

    def simulator(mean, rng):
        made.append(mean)
        return rng.normal(mean)

    with ThreadPoolExecutor(5) as pool:
        ahead = rf.select(procedure, simulator, [0, 1, 0.4, -1], seed=2, executor=pool, lookahead=3)
    assert len(made) == ahead.observations + ahead.unused
    assert ahead.to_dict() | {"unused": 0} == rf.select(procedure, simulator, [0, 1, 0.4, -1], seed=2).to_dict()


def test_an_early_call_that_fails_matters_only_if_it_is_needed():
    procedure, seen = rf.KN(delta=0.5, n0=5), []
    alone = rf.select(procedure, lambda mean, rng: seen.append(rng.normal(mean)) or seen[-1], [0, 1], seed=1)

    def simulator(mean, rng):
        time.sleep(0.002)
        return value if (value := rng.normal(mean)) in seen else 1 / 0

    with ThreadPoolExecutor(8) as pool:
        ahead = rf.select(procedure, simulator, [0, 1], seed=1, executor=pool, lookahead=True)
        assert (ahead.counts.tolist(), ahead.unused > 0) == (alone.counts.tolist(), True)
        seen.pop()
        with pytest.raises(rf.SimulatorError, match="ZeroDivisionError"):
            rf.select(procedure, simulator, [0, 1], seed=1, executor=pool, lookahead=True)


def test_the_worked_example():
    script = shlex.quote(str(ROOT / "examples" / "clinic.py"))
    program = f"{PYTHON} {script} --nurses {{nurses}} --beds {{beds}} --seed {{seed}}"
    options = ["--delta", 20, "--n0", 8, "--minimize", "--crn", "--seed", 1, "--jobs", 2, "--json"]
    found = selected("select", "kn", *options, "--systems", ROOT / "examples" / "designs.csv", "--command", program)
    assert found["best"]["nurses"] == "3"
