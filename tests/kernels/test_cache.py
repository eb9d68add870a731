import errno
import os
import signal
import subprocess
import sys
import time

import pytest

from rands_kernels.base import cache, jit, side_by_side
from rands_kernels.goals import best, subset
from tests.cli.test_cli import invoke
from tests.suite import COMMAND, command, needs_signals

LINE = ["run", "bechhofer", "--macroreps", "50", "--seed", "1"]


def test_kernels_compile_once_and_a_damaged_cache_only_costs_a_compilation(tmp_path):
    def run():
        done = command(*LINE, env=os.environ | {"RANDS_FAST_CACHE": str(tmp_path)})
        return done.stdout, "Compiling" in done.stderr

    printed, compiled = run()
    assert compiled
    assert run() == (printed, False)
    assert len(list(tmp_path.rglob("*.nbi"))) == 4  # the driver, the model, the procedure and the judge
    index, code = (next(tmp_path.rglob(f"fixed_sizes*.{kind}")) for kind in ("nbi", "nbc"))
    for path, damage in [
        (code, lambda data, at: data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]),
        (code, lambda data, at: data[:at] + bytes(512) + data[at + 512 :]),
        (index, lambda data, at: data[:at]),
    ]:
        path.write_bytes(damage(path.read_bytes(), path.stat().st_size // 20))
        assert run() == (printed, True)
    assert run() == (printed, False)


@needs_signals
def test_ctrl_c_while_compiling_ends_without_a_traceback(tmp_path):
    options = {"env": os.environ | {"RANDS_FAST_CACHE": str(tmp_path)}, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *LINE], **options) as process:
        assert "Compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert (process.returncode, "Interrupted" in said, "Traceback" in said) == (130, True, False)


def test_a_warm_cache_that_cannot_be_written_is_read():
    read_only = (
        "import errno, tempfile; from rands_fast.cli.main import main\n"
        "def refuse(*a, **k): raise OSError(errno.EROFS, 'Read-only file system')\n"
        "tempfile.TemporaryFile = refuse; main()"
    )
    assert command(*LINE).returncode == 0
    done = subprocess.run([COMMAND[0], "-c", read_only, *LINE], capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")


def test_compile_on_a_full_disk_says_so_at_the_first_kernel(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    kernels = [jit.kernel(module.assess._function) for module in (best, subset)]
    monkeypatch.setattr(side_by_side, "kernels_in", lambda modules: kernels)
    monkeypatch.setattr(cache, "_folders", lambda: ([], tmp_path))
    monkeypatch.setattr(cache._SealedFiles, "_open_for_write", refuse)
    done = invoke("compile --threads 1")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "No space left on device" in " ".join(done.stderr.split())
    assert sum(kernel.load() for kernel in kernels) == 1


@pytest.mark.skipif(os.name == "nt", reason="the stand-in is a shell script")
@pytest.mark.parametrize(("name", "says"), [("studio", ""), ("python-studio", ""), ("python-studio", "echo Welcome")])
def test_a_program_that_embeds_python_is_not_waited_for(tmp_path, monkeypatch, name, says):
    program = tmp_path / name
    program.write_text(f"#!/bin/sh\n{says}\ntouch '{tmp_path}/started'\nexec sleep 1000\n")
    program.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(program))
    done = []
    side_by_side.compile_all([best.assess, subset.assess], 2, lambda: done.append(time.sleep(0.1)))
    assert len(done) == 2
    assert "python" in name or not (tmp_path / "started").exists()
