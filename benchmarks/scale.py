"""Large k, threads, other instruction sets and start-up. Each case has a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.kernels import CORE
from benchmarks.measure import Figures, _Figures, engine, nanoseconds, normal, seconds

PEAK = "int(next(l for l in open('/proc/self/status') if l.startswith('VmHWM')).split()[1]) / 1024"


def apart(code: str, **environment: str) -> Any:
    """Run code that sets `found`, and return that with the process's peak memory in MB (on Linux)."""
    lines = ["import json, sys, rands_fast as rf", "from benchmarks.measure import *", code]
    lines.append(f"print(json.dumps([found, {PEAK if sys.platform == 'linux' else 'math.nan'}]))")
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(lines)],
        cwd=Path(__file__).parents[1],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


class Scale(_Figures):
    """Under SC, on two threads."""

    params = (
        [
            *(f"{name} EQUAL k=100000" for name in ("WangKim", "Paulson", "KNKnown")),
            "KN EQUAL k=10000",
            "Ellipse EQUAL k=10000",
            "Ellipse INC k=1000",
        ],
        ["ns", "set-up s", "peak MB"],
    )

    def setup_cache(self) -> Figures:
        figures = {}
        for case in self.params[0]:
            name, variances, k = case.replace("k=", "").split()
            (ns, setup), peak = apart(
                "from rands_fast.engine.job import Job\n"
                "from rands_fast.engine.workspace import compile_for\nprocedure, model = "
                f"rf.{CORE[name]!r}, normal({k}, 'sc', {variances!r})\n"
                f"engine(procedure, normal(5, 'sc', {variances!r}))(1)\nsetup = "
                "seconds(lambda: compile_for([Job(procedure, model)]))\n"
                "found = nanoseconds([engine(procedure, model, 2)], 2, each=1.5, rounds=1)[0], setup"
            )
            figures[case] = {"ns": ns, "set-up s": setup, "peak MB": peak}
        return figures


class Machines(_Figures):
    """At k = 100: two threads over one, and ns on one thread when compiled for other processors."""

    params = (["WangKim", "KN", "Ellipse"], ["two threads / one", "native ns", "AVX2 ns", "generic ns"])

    def setup_cache(self) -> Figures:
        figures: Figures = {}
        for name in self.params[0]:
            one, two = nanoseconds([engine(CORE[name], normal(100), n) for n in (1, 2)], threads=1, each=0.6, rounds=4)
            figures[name] = {"two threads / one": one / two, "native ns": one}
        runners = ", ".join(f"engine(rf.{CORE[name]!r}, normal(100), 1)" for name in figures)
        for label, cpu in (("AVX2 ns", "haswell"), ("generic ns", "generic")):
            times = apart(f"found = nanoseconds([{runners}], 1)", NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES="")[0]
            for name, ns in zip(figures, times, strict=True):
                figures[name][label] = ns
        return figures


class StartUp(_Figures):
    """A command of 100 macro-replications at k = 25, with an empty cache and with a full one.

    The last is a five-line procedure of the user's, which is also edited between two commands.
    """

    params = (["wang-kim", "kn", "ocba --budget 500", "ellipse", "own.py:own"], ["cold s", "warm s", "edited s"])
    own = """
import numpy as np
import rands_fast as rf

@rf.procedure
def own(sim, *, each=20):
    sim.sample_all({n0})
    while sim.spent < each * sim.k:
        sim.sample(np.argmax(sim.means))
    return np.argmax(sim.means)
"""

    def setup_cache(self) -> Figures:
        figures = {}
        for case in self.params[0]:
            with tempfile.TemporaryDirectory() as folder:

                def start(n0: int, case: str = case, folder: str = folder) -> float:
                    Path(folder, "own.py").write_text(self.own.format(n0=n0))
                    command = [sys.executable, "-m", "rands_fast", "run", *case.split(), "--macroreps", "100"]
                    environment = os.environ | {"RANDS_FAST_CACHE": folder, "PYTHONDONTWRITEBYTECODE": ""}
                    options = {"env": environment, "cwd": folder, "capture_output": True, "check": True}
                    return seconds(lambda: subprocess.run(command, **options))

                figures[case] = {"cold s": start(2), "warm s": min(start(2), start(2))}
                if ".py:" in case:
                    figures[case]["edited s"] = min(start(3), start(4))
        return figures
