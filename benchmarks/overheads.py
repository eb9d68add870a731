"""What the Python layer costs: studies, clusters, selection, screening and constants."""

import importlib.util
import tempfile
import time
from pathlib import Path

import numpy as np

import rands_fast as rf
from benchmarks.measure import DELTA, Figures, _Figures, nanoseconds, normal, seconds
from benchmarks.scale import apart


def _study(cells: int, macroreps: int) -> dict[str, object]:
    """The cells differ in δ, which costs as much to plan as any other change."""
    deltas = np.linspace(0.28, 0.32, max(1, cells // 8)).tolist()
    models = [{"name": "normal", "k": [3, 5, 10, 25]}]
    return {
        "seed": 1,
        "macroreps": macroreps,
        "delta": deltas,
        "procedures": [{"name": ["kn", "wang-kim"]}],
        "models": models,
    }


class Study(_Figures):
    """KN and P at k = 3 to 25 on one thread, from reading the study to writing results.csv."""

    params = (
        ["1000 cells of 10000", "1000 cells of 1000", "8 cells of 10000", "8 cells of 1000000"],
        ["% outside kernels", "ms a cell outside", "peak MB"],
    )

    def setup_cache(self) -> Figures:
        figures = {}
        for case in self.params[0]:
            cells, macroreps = map(int, case.split(" cells of "))
            (wall, inside), peak = apart(
                "import tempfile\ndef run(study):\n    with tempfile.TemporaryDirectory() as out:\n"
                "        began = time.process_time()\n"
                "        result = rf.run_study(study, out, threads=1, report=False)\n"
                "        return time.process_time() - began, result._kernel_seconds\n"
                f"run({_study(8, 10)!r})\nfound = run({_study(cells, macroreps)!r})"
            )
            outside = max(wall - inside, 0)
            figures[case] = {
                "% outside kernels": 100 * outside / wall,
                "ms a cell outside": 1e3 * outside / cells,
                "peak MB": peak,
            }
        return figures


class Cluster(_Figures):
    """Chunks of one macro-replication on a local Dask cluster: the time for each, and the workers that it can
    keep busy.
    """

    params = (["Dask"], ["ms a chunk", "worker threads"])

    def setup_cache(self) -> Figures:
        if importlib.util.find_spec("distributed") is None:
            return {}
        wall = apart(
            "import tempfile\nfrom distributed import Client\n"
            "options = dict(n_workers=2, threads_per_worker=1, host='127.0.0.1', dashboard_address='127.0.0.1:0')\n"
            "with Client(**options) as client, tempfile.TemporaryDirectory() as out:\n"
            f"    rf.run_study({_study(16, 2)!r}, out, client=client, report=False)\n"
            f"    found = seconds(lambda: rf.run_study({_study(400, 1)!r}, out + '/b', client=client, report=False))"
        )[0]
        from rands_fast.studies.dispatch import REMOTE_SECONDS

        return {"Dask": {"ms a chunk": 1e3 * wall / 400, "worker threads": REMOTE_SECONDS / (wall / 400)}}


class Select(_Figures):
    """What `select` adds to each call of a simulator at k = 25, making its Generator included."""

    params = (["KN", "Rinott", "AdaptiveEllipse"], ["µs a call"])

    def setup_cache(self) -> Figures:
        figures, means, rng = {}, normal(25).means.tolist(), np.random.default_rng(1)

        def simulator(mean: float, rng: np.random.Generator) -> float:
            return rng.normal(mean)

        for name in self.params[0]:
            procedure = getattr(rf, name)(delta=DELTA)

            def driven(n: int, procedure: rf.Procedure = procedure) -> float:
                return sum(rf.select(procedure, simulator, means, seed=seed).observations for seed in range(n))

            ours, bare = nanoseconds([driven, lambda n: len([simulator(0.0, rng) for _ in range(n)])], threads=1)
            figures[name] = {"µs a call": (ours - bare) / 1e3}
        return figures


class Screen(_Figures):
    """`screen` of a CSV file of 50 correlated replications, with --paired and --delta, imports included."""

    params = (["k=1051", "k=10510"], ["s", "peak MB"])

    def setup_cache(self) -> Figures:
        figures = {}
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "table.csv")
            for case in self.params[0]:
                model = rf.Normal(np.linspace(20, 25, int(case[2:])), 25, correlation=0.5)
                np.savetxt(path, model.sample(50, 1).T, "%d", ",")
                began = time.perf_counter()
                peak = apart(f"found = len(rf.screen({str(path)!r}, paired=True, delta=1).kept)")[1]
                figures[case] = {"s": time.perf_counter() - began, "peak MB": peak}
        return figures


class Constants(_Figures):
    """The slowest of k = 2, 25 and 10⁶, P* = 0.9 and 0.9999, and n0 = 2, 20 and 10,000 (or θ = 1.2 and 2), uncached."""

    params = (["bechhofer", "equicorrelated_t", "rinott", "dudewicz_dalal", "ellipse_eta", "bem"], ["s"])

    def setup_cache(self) -> Figures:
        third = {"bechhofer": [()], "ellipse_eta": [()], "bem": [(1.2,), (2,)]}
        figures = {}
        for name in self.params[0]:
            function, others = getattr(rf.constants, name), third.get(name, [(2,), (20,), (10_000,)])
            function(4, 0.8, *others[0])
            sizes = (3 if name == "ellipse_eta" else 2, 25, 10**5 if name == "bem" else 10**6)
            cases = [(k, pcs, *rest) for k in sizes for pcs in (0.9, 0.9999) for rest in others]
            figures[name] = {"s": max(seconds(lambda: function(*case)) for case in cases)}  # noqa: B023
        return figures


class Reader(_Figures):
    """A long CSV table with 1,000 systems, and a wide one with 10 rows; in a process of its own and with imports."""

    params = (["1,000,000 rows", "100,000 columns"], ["s", "peak MB"])

    def setup_cache(self) -> Figures:
        values = np.random.default_rng(1).normal(20, 2, 1_000_000).tolist()
        long = "system,replication,wait\n" + "".join(f"plan {n // 1000},{n % 1000},{x}\n" for n, x in enumerate(values))
        rows = [[f"plan {n}" for n in range(100_000)], *(values[n::10] for n in range(10))]
        figures = {}
        with tempfile.TemporaryDirectory() as folder:
            for name, text in zip(
                self.params[0], (long, "\n".join(",".join(map(str, row)) for row in rows)), strict=True
            ):
                (path := Path(folder, "table.csv")).write_text(text)
                began = time.perf_counter()
                peak = apart(f"found = rf.read_replications({str(path)!r}).values.shape")[1]
                figures[name] = {"s": time.perf_counter() - began, "peak MB": peak}
        return figures
