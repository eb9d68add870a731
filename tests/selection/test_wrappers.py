"""The wrappers, files and limits that surround real programs."""

import errno
import json
import os
import shlex
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import xlsxwriter

import rands_fast as rf
from rands_fast.data import designs
from rands_fast.selection.checkpoints import checkpoint
from rands_fast.support.saving import write_whole
from tests.suite import COMMAND, ON_WINDOWS, command, needs_posix

PYTHON = f"{shlex.quote(sys.executable)} -IS"
SELECT = ["select", "equal-allocation", "--budget", 12, "--factor", "a=100,200", "--seed", 1, "--json", "--command"]
on_windows = pytest.mark.skipif(not ON_WINDOWS, reason="it needs cmd.exe")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("TMPDIR", "TEMP"):
        monkeypatch.setenv(name, str(tmp_path))


def shell(script, *flags, **options):
    Path("sim.sh").write_text(script)
    return command(*SELECT, "bash sim.sh {a} {seed}", *flags, **options)


def python(script, arguments, *flags):
    Path("sim.py").write_text(f"import os, sys, time\n{script}")
    return command(*SELECT, f"{PYTHON} sim.py {arguments}", *flags)


def floors(done):
    assert done.returncode == 0, done.stderr
    return [int(mean) for mean in json.loads(done.stdout)["mean"]]


@needs_posix
@pytest.mark.parametrize(
    "script",
    [
        'exec > >(while read x; do echo "$x"; sleep 0.1; done); echo 0.5; echo $1.$2',
        "echo $1.$2 > /dev/stdout; echo",
        "echo 0.5; (sleep 0.3; echo $1.$2) &",
    ],
)
def test_output_is_read_to_its_end(script):
    assert floors(shell(script, "--jobs", 6)) == [100, 200]


@needs_posix
def test_a_background_child_that_holds_the_output_is_not_waited_for_for_ever():
    done = shell("sleep 20 & echo $1.$2", "--jobs", 12, "--timeout", 15)
    assert (floors(done), done.stderr.count("holds its output")) == ([100, 200], 1)


def test_each_call_has_a_folder_which_a_failure_keeps():
    script = "print(sys.argv[1] + '.' + sys.argv[2], file=open(sys.argv[3] + '/out.txt', 'x'))\nprint('bye')"
    assert floors(python(script, "{a} {seed} {folder}", "--result-file", "out.txt", "--jobs", 6)) == [100, 200]
    assert not list(Path().glob("rands-fast-*"))
    failed = python(script, "{a} {seed} {folder}", "--result-file", "other.txt")
    assert (failed.returncode, "did not write other.txt" in failed.stderr) == (1, True)
    assert Path(failed.stderr.partition("is kept: ")[2].splitlines()[0], "out.txt").exists()
    assert "{folder}" in python(script, "{a} {seed}", "--result-file", "out.txt").stderr


def test_calls_that_share_a_file_are_caught_and_their_values_dropped():
    script = "open('r', 'a').write(f'{sys.argv[1]}.{sys.argv[2]}\\n'); time.sleep(0.5); print(open('r').read())"
    done = python(script, "{a} {seed}", "--jobs", 6, "--checkpoint", "run.json")
    assert (done.returncode, "disturb each other" in done.stderr) == (1, True)
    assert rf.Selector.load("run.json").observations == 0


def test_designs_that_truly_agree_go_on_and_calls_can_be_counted():
    script = "time.sleep(0.1); print(int(sys.argv[2]) + 0.123456)"
    assert floors(python(script, "{a} {call}", "--jobs", 6, "--crn")) == [3, 3]
    assert floors(python(script, "{a} {call}", "--jobs", 6, "--log", "log.csv")) == [6, 7]
    assert sorted(pd.read_csv("log.csv").seed) == list(range(1, 13))


def test_a_pattern_that_matches_twice_is_blamed_for_constant_output():
    done = python("print('cost:', sys.argv[2], 'fixed cost: 5')", "{a} {seed}", "--pattern", r"cost: (\S+)")
    assert "matched more than once" in json.loads(done.stdout)["guarantee"]
    assert "one seed" not in done.stdout + done.stderr


def test_a_script_that_is_mended_during_the_run_is_checked_then_and_later():
    mend = "s = open('sim.py').read(); open('sim.py', 'w').write(s.replace('SIGN = 1', 'SIGN = -' + '1', 1))"
    script = f"SIGN = 1\nif sys.argv[3] == '3': {mend}\nprint(SIGN * float(sys.argv[2]))"
    done = python(script, "{a} {seed} {replication}", "--checkpoint", "run.json")
    assert (done.returncode, "sim.py changed during the run" in done.stderr) == (2, True)
    again = command(*SELECT, f"{PYTHON} sim.py {{a}} {{seed}} {{replication}}", "--checkpoint", "run.json")
    assert (again.returncode, "another simulator" in again.stderr) == (2, True)


def test_designs_in_workbooks_and_parquet():
    with xlsxwriter.Workbook("book.xlsx") as book:
        book.add_worksheet("rules").write_column(0, 0, ["rule", "fifo", "lifo"])
        book.add_worksheet("sizes").write_column(0, 0, ["size", 2, "=A2*3"])
    with pytest.raises(rf.InputError, match=r"several sheets.*rules, sizes"):
        designs.of_file(Path("book.xlsx"), None, None, None)
    assert list(map(str, designs.of_file(Path("book.xlsx"), None, None, "rules"))) == ["rule=fifo", "rule=lifo"]
    with pytest.raises(rf.InputError, match="never calculated"):
        designs.of_file(Path("book.xlsx"), None, None, "sizes")
    pd.DataFrame({"p": np.float32([0.1, 0.3]), "n": [1, 2]}).to_parquet("d.parquet")
    assert list(map(str, designs.of_file(Path("d.parquet"), None, None, None))) == ["p=0.1, n=1", "p=0.3, n=2"]


@on_windows
def test_a_batch_file_is_found_and_its_values_stay_text():
    Path("sim.bat").write_text("@echo off\necho %~1>>seen\necho %2\n")
    line = ["select", "equal-allocation", "--budget", 2, "--command", "sim {name} {seed}", "--factor"]
    refused = command(*line, "name=a,b&mkdir")
    assert (refused.returncode, "batch file" in refused.stderr, Path("seen").exists()) == (2, True, False)
    assert command(*line, "name=a;b,c d").returncode == 0
    assert Path("seen").read_text().splitlines() == ["a;b", "c d"]


def test_redirected_output_is_utf8_and_has_no_progress():
    Path("sim.py").write_text("import sys, time; time.sleep(0.3); print(sys.argv[1])")
    done = command(
        "select",
        "equal-allocation",
        "--budget",
        8,
        "--factor",
        "city=北京,b",
        "--command",
        f"{PYTHON} sim.py {{seed}} {{city}}",
    )
    assert ("city=北京" in done.stdout, "observations" in done.stderr) == (True, False)


@needs_posix
def test_a_wrapper_with_a_group_of_its_own_ends_on_ctrl_c():
    Path("sim.sh").write_text("timeout 100 bash -c 'echo $$ > pid; exec sleep 100'\necho 1")
    with subprocess.Popen([*COMMAND, *map(str, SELECT), "bash sim.sh {a} {seed}"], stderr=subprocess.DEVNULL) as driver:
        while not (Path("pid").exists() and Path("pid").read_text()):
            assert driver.poll() is None
            time.sleep(0.05)
        sleeper = psutil.Process(int(Path("pid").read_text()))
        driver.send_signal(signal.SIGINT)
    time.sleep(0.2)
    assert not sleeper.is_running() or sleeper.status() == psutil.STATUS_ZOMBIE


@needs_posix
def test_limits_on_open_files_and_memory():
    import resource

    def limit(kind, soft, hard):
        return {"preexec_fn": lambda: resource.setrlimit(kind, (soft, hard))}

    many = ["--budget", 100, "--jobs", 100]
    assert floors(shell("sleep 1; echo $1.$2", *many, **limit(resource.RLIMIT_NOFILE, 64, 1024))) == [100, 200]
    assert "ulimit -n" in shell("echo $1.$2", *many, **limit(resource.RLIMIT_NOFILE, 128, 128)).stderr
    script = "from rands_fast.data.sources.files import *; print(len(read_bytes(Path('sim.sh'), 10**11)))"
    small = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, **limit(resource.RLIMIT_AS, 2**33, 2**33)
    )
    assert small.stdout == b"10\n"


@needs_posix
def test_saving_keeps_links_and_pipes():
    os.symlink("real", "link")
    write_whole(Path("link"), "a")
    assert (Path("link").is_symlink(), Path("real").read_text()) == (True, "a")
    os.mkfifo("pipe")
    threading.Thread(target=write_whole, args=(Path("pipe"), "b")).start()
    assert (Path("pipe").read_text(), Path("pipe").is_fifo()) == ("b", True)


def select(simulator=lambda s, rng: rng.normal(s)):
    return rf.select(rf.EqualAllocation(budget=4), simulator, [0, 9], seed=1, checkpoint="run.json")


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(monkeypatch, number):
    monkeypatch.setattr(checkpoint, "_lock", failing(number))
    assert select().best == select().best == 9


def test_the_result_outlives_a_last_save_that_fails(monkeypatch):
    monkeypatch.setattr(checkpoint.Journal, "close", lambda self, _: self._file.close() or failing(errno.ENOSPC)())
    with pytest.warns(UserWarning, match="last save failed"):
        assert select().best == 9


def test_the_journal_is_synced_during_a_long_call(monkeypatch):
    synced, calls = threading.Event(), []
    monkeypatch.setattr(checkpoint, "_SYNC_SECONDS", 0.01)
    monkeypatch.setattr(checkpoint.Journal, "_sync", lambda self: synced.set())
    select(lambda s, rng: calls.append(len(calls) < 3 or synced.wait(30)) or rng.normal(s))
    assert calls == [True] * 4


@needs_posix
def test_small_mistakes_have_no_traceback():
    Path("s.toml").write_text('k = 3\ndelta = 1\nprocedures = ["kn"]\nmodels = ["normal"]')
    for line in (
        [*SELECT, "echo {seed}", "--factor", "b=caf\udce9,x"],
        ["study", "s.toml", "--scheduler", "tpc://127.0.0.1:1"],
    ):
        done = command(*line)
        assert (done.returncode, "Traceback" in done.stderr) == (2, False), done.stderr
