"""Real selections: how busy the workers are, and what the driver adds to a program's call."""

import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from click.testing import CliRunner

import rands_fast as rf
from benchmarks.measure import Figures, _Figures, normal, seconds
from rands_fast.cli.main import cli

WORKERS = 32
CASES = {
    "KN": (rf.KN(delta=0.3), 0),
    "KN, lookahead": (rf.KN(delta=0.3), True),
    "Bracket, batch_size=128": (rf.Bracket(delta=0.3, batch_size=128), 0),
}


class Lookahead(_Figures):
    """k = 10 under SC, with 32 workers and a simulator that sleeps 20 to 200 ms; three selections."""

    params = (list(CASES), ["% busy", "% of calls unused", "s a selection"])

    def setup_cache(self) -> Figures:
        figures, means = {}, normal(10).means.tolist()
        for name, (procedure, lookahead) in CASES.items():
            slept: list[float] = []

            def simulator(mean, rng, slept=slept):
                slept.append(pause := rng.uniform(0.02, 0.2))
                time.sleep(pause)
                return rng.normal(mean)

            rf.Selector(procedure, 2)  # compiles
            with ThreadPoolExecutor(WORKERS) as pool:
                began = time.perf_counter()
                runs = [
                    rf.select(procedure, simulator, means, seed=s, executor=pool, lookahead=lookahead) for s in range(3)
                ]
                wall = time.perf_counter() - began
            row = 100 * sum(slept) / (WORKERS * wall), 100 * sum(run.unused for run in runs) / len(slept), wall / 3
            figures[name] = dict(zip(self.params[1], row, strict=True))
        return figures


class Program(_Figures):
    """`rands-fast select` on echo, with one job and a checkpoint, against starting echo as often."""

    params = (["1,000 calls"], ["ms to start", "ms added"])

    def setup_cache(self) -> Figures:
        def driven() -> None:
            with tempfile.TemporaryDirectory() as folder:
                words = ["select", "equal-allocation", "--budget", "1000", "--factor", "a=1,2", "--timeout", "9"]
                words += ["--command", "echo {a}.{seed}", "--checkpoint", str(Path(folder, "run.json"))]
                assert CliRunner().invoke(cli, words).exit_code == 0

        def bare() -> None:
            for _ in range(1000):
                subprocess.run(["echo", "1"], stdout=subprocess.DEVNULL)

        start, ours = (min(seconds(function) for _ in range(3)) for function in (bare, driven))
        return {"1,000 calls": {"ms to start": start, "ms added": ours - start}}
