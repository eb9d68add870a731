import contextlib
import os
import signal
import sqlite3
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import rands_fast as rf
from rands_fast.studies import grid, store
from tests.suite import COMMAND, KILL, ON_WINDOWS, ROOT, command, needs_posix, needs_signals

SMALL = {
    "seed": 1,
    "macroreps": 2000,
    "delta": 0.3,
    "procedures": [{"name": "kn"}, {"name": "ellipse", "rule": ["oracle", "max"]}],
    "models": [{"name": "normal", "k": [3, 5], "variances": "inc"}],
}
LONG = (
    'seed = 1\nmacroreps = 60_000\ndelta = 0.3\n[[procedures]]\nname = "wang-kim"\n'
    '[[models]]\nname = "normal"\nk = [3, 150, 200, 250]\n'
)
needs_a_local_cluster = pytest.mark.skipif(ON_WINDOWS, reason="it hangs under Wine, where Windows is tested")


def run(study, out, **options):
    return rf.run_study(study, out, report=False, **options)


def results(folder):
    return (folder / "results.csv").read_bytes()


def test_a_cell_is_a_simulation(tmp_path):
    run(SMALL, tmp_path)
    frame = rf.load_results(tmp_path)
    assert frame["procedure_label"].tolist() == ["kn", "ellipse rule=oracle", "ellipse rule=max"] * 2
    model = rf.Normal(rf.configs.means("sc", 5, 0.3), rf.configs.variances("inc", 5, 0.3))
    alone, row = rf.simulate(rf.Ellipse(delta=0.3), model, 2000, 1), frame.iloc[-1]
    assert (row.pcs, row.rep_se, row.eoc_high) == pytest.approx(
        (alone.pcs.value, alone.rep.se, alone.eoc.high), rel=1e-11
    )
    assert (row.k, row.variances, row.rule, row.seed, row.guarantee) == (5, "inc", "max", 1, "empirical")


def test_more_macroreps_and_more_cells_reuse_the_store(tmp_path):
    more = SMALL | {"macroreps": 3000, "procedures": [{"name": "paulson"}, *SMALL["procedures"]]}
    assert [run(study, tmp_path / "a").reused for study in (SMALL, more, more)] == [0, 12_000, 24_000]
    run(more, tmp_path / "b", threads=1)
    assert results(tmp_path / "a") == results(tmp_path / "b")
    fewer = SMALL | {"macroreps": 500}
    assert run(fewer, tmp_path / "a").rows == run(fewer, tmp_path / "c").rows


def test_nothing_stale_is_reused(tmp_path, monkeypatch):
    run(SMALL, tmp_path)
    for change in ({"seed": 2}, {"alpha": 0.1}, {"means": "mdm"}, {"max_observations": 200}, {"minimize": True}):
        assert run(SMALL | change, tmp_path).reused == 0
    monkeypatch.setattr(grid, "code_revision", lambda: "another")
    assert run(SMALL, tmp_path).reused == 0


def test_a_drawn_seed_is_kept_for_the_next_run(tmp_path):
    unseeded = {key: value for key, value in SMALL.items() if key != "seed"}
    assert run(unseeded, tmp_path).rows == run(unseeded, tmp_path).rows


def test_a_damaged_chunk_is_computed_again(tmp_path):
    whole = run(SMALL, tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / store.FILE)) as db, db:
        db.execute("UPDATE chunks SET tally = substr(tally, 1, 200) WHERE rowid = 1")
    again = run(SMALL, tmp_path)
    assert again.rows == whole.rows
    assert 0 < again.reused < 12_000


def test_a_folder_in_use_or_of_a_later_format_is_refused(tmp_path):
    with contextlib.closing(store.Store(tmp_path)), pytest.raises(rf.InputError, match="another run is using"):
        run(SMALL, tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / store.FILE)) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(rf.InputError, match="upgrade"):
        run(SMALL, tmp_path)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "study.toml").write_text(LONG)
    run(folder / "study.toml", folder)
    return folder


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("ending", [KILL, pytest.param(signal.SIGINT, marks=needs_signals)])
def test_a_killed_run_goes_on_to_the_same_bytes(tmp_path, unbroken, ending):
    path = tmp_path / store.FILE
    with subprocess.Popen(
        [*COMMAND, "study", unbroken / "study.toml", "--out", tmp_path], stderr=subprocess.PIPE, text=True
    ) as process:
        wait_for(lambda: path.exists() and path.stat().st_size > 100_000)
        process.send_signal(ending)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == (130 if ending == signal.SIGINT else 1 if ON_WINDOWS else -KILL)
    resumed = run(unbroken / "study.toml", tmp_path)
    assert results(tmp_path) == results(unbroken)
    assert (ending == KILL or resumed.reused > 0) and resumed.reused < 240_000


@needs_posix
def test_a_full_disk_is_a_message_and_the_run_goes_on(tmp_path, unbroken):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    failed = command("study", unbroken / "study.toml", "--out", tmp_path, preexec_fn=limit)
    assert (failed.returncode, "cannot write" in failed.stderr, "Traceback" in failed.stderr) == (2, True, False)
    run(unbroken / "study.toml", tmp_path)
    assert results(tmp_path) == results(unbroken)


@needs_a_local_cluster
def test_a_dask_cluster_that_loses_a_worker(tmp_path, unbroken):
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client, ThreadPoolExecutor(1) as background:
        pids = client.run(os.getpid)
        running = background.submit(run, unbroken / "study.toml", tmp_path, scheduler=cluster.scheduler_address)
        wait_for(lambda: any(client.processing().values()))
        os.kill(pids[next(worker for worker, tasks in client.processing().items() if tasks)], KILL)
        assert not running.result().failed
        assert results(tmp_path) == results(unbroken)
        own = ROOT / "examples" / "own_code.toml"
        assert run(own, tmp_path / "there", client=client).rows == run(own, tmp_path / "here").rows


@needs_a_local_cluster
def test_an_adaptive_cluster_is_asked_to_grow_and_an_empty_one_is_waited_for(tmp_path, capsys):
    from distributed import Client, Future, LocalCluster

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    study = SMALL | {"macroreps": 10**9, "procedures": [{"name": "wang-kim"}]}
    with (
        LocalCluster(n_workers=0, **options) as cluster,
        ThreadPoolExecutor(1) as background,
        Client(cluster) as client,
    ):
        running = background.submit(run, study, tmp_path, client=client)
        wait_for(lambda: "waiting for them" in capsys.readouterr().err)
        cluster.scale(1)
        wait_for(lambda: client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.adaptive_target()) >= 4)
        while not running.done():
            client.cancel([Future(key, client) for key in list(client.futures)])
        assert "workers were lost" in str(running.exception())


def test_a_scheduler_without_the_package_is_refused(tmp_path):
    class Bare:
        nthreads = dict

        def run_on_scheduler(self, function):
            return False

    with pytest.raises(rf.InputError, match="scheduler cannot import rands_fast"):
        run(SMALL, tmp_path, client=Bare())


def test_a_process_pool(tmp_path):
    with ProcessPoolExecutor(2) as pool:
        assert run(SMALL, tmp_path / "a", client=pool).rows == run(SMALL, tmp_path / "b").rows


def test_many_cells_do_not_flood_the_executor(tmp_path):
    class Counting(ThreadPoolExecutor):
        most = 0

        def submit(self, *arguments):
            self.most = max(self.most, self._work_queue.qsize())
            return super().submit(*arguments)

    study = {
        "macroreps": 5,
        "delta": np.linspace(1, 2, 500),
        "procedures": [{"name": "wang-kim"}],
        "models": [{"name": "normal", "k": 2}],
    }
    with Counting(2) as pool:
        assert len(run(study, tmp_path, client=pool).rows) == 500
    assert pool.most <= 6


def test_a_failing_cell_and_an_edited_function(tmp_path):
    source = "import rands_fast as rf\ndef draw(s, i, p):\n    return s.normal() / p[0] + {}\ndef model(scale):\n"
    source += "    return rf.CustomModel(draw, [0, 0], 1, params=[scale, scale])\n"
    text = (
        'macroreps = 50\n[[procedures]]\nname = "kn"\ndelta = 1\n[[models]]\nname = "mine.py:model"\nscale = [0, 1]\n'
    )
    (tmp_path / "study.toml").write_text(text)
    (tmp_path / "mine.py").write_text(source.format(0))
    done = command("study", tmp_path / "study.toml", "--out", tmp_path)
    assert (done.returncode, "1 of 2 cells failed" in done.stderr) == (1, True)
    assert [status[:26] for status in rf.load_results(tmp_path)["status"]] == ["failed: your function draw", "ok"]
    assert run(tmp_path / "study.toml", tmp_path).reused == 50
    (tmp_path / "mine.py").write_text(source.format(1))
    assert run(tmp_path / "study.toml", tmp_path).reused == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"macrorep": 5}, "unknown key 'macrorep' .did you mean 'macroreps'"),
        ({"theta": 2}, "'theta' is not a parameter of any"),
        ({"procedure": [{"name": "kn"}]}, "did you mean 'procedures'"),
        ({"procedures": [{"name": "elipse"}]}, "number 1: unknown procedure 'elipse' .did you mean 'ellipse'"),
        ({"procedures": [{"name": "kn", "no": 5}]}, "did you mean 'n0'"),
        ({"procedures": [{"name": "ocba"}]}, "needs a value for budget"),
        (
            {"models": [{"name": "normal", "k": [2, 30]}], "alpha": 0.6},
            r"cannot run:\n  kn.* on normal\(.*k=2\): alpha must be",
        ),
        ({"models": [{"name": "normal", "k": []}]}, "empty list"),
        ({"models": []}, "at least one"),
        ({"alpha": [0.1] * 1000, "n0": range(2, 200)}, "the number of cells"),
        ({"format": 2}, "upgrade"),
    ],
)
def test_the_whole_study_is_checked_before_any_work(tmp_path, change, message):
    with pytest.raises(rf.InputError, match=message):
        run(SMALL | change, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_in_any_letter_case(tmp_path, encoding):
    text = (
        'Seed = 1\nMACROREPS = 2000\nDelta = 0.3\n[[Procedures]]\nName = "KN"\n'
        '[[MODELS]]\nname = "Normal"\nK = 3\nvariances = "inc"\n'
    )
    (tmp_path / "s.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert run(tmp_path / "s.toml", tmp_path / "a").rows[0] == run(SMALL, tmp_path / "b").rows[0]


def test_an_unmarked_code_page_is_refused_unless_only_comments_need_it(tmp_path):
    path = tmp_path / "s.toml"
    path.write_bytes(f"# Zürich\n{LONG}".encode("cp1252"))
    assert len(grid.load_grid(path).cells) == 4
    path.write_bytes(f'title = "Zürich"\n{LONG}'.encode("cp1252"))
    with pytest.raises(rf.InputError, match="save it as UTF-8"):
        grid.load_grid(path)


def test_lists_of_numbers_that_are_one_value_and_shared_axes(tmp_path):
    models = [
        {"name": "normal", "means": [0.3, 0], "variances": [[1, 2], [2, 1]]},
        {"name": "inventory", "policies": [[20, 40], [20, 80]]},
        rf.Bernoulli([0.5, 0.2]),
    ]
    plan = rf.plan_study({"delta": [1, 2], "procedures": [{"name": "kn"}], "models": models})
    assert [(cell["model"], cell["delta"]) for cell in plan.cells] == [
        (name, d) for d in (1, 2) for name in ("normal", "normal", "inventory", "bernoulli")
    ]
    assert plan.seconds > 0


@pytest.mark.parametrize("name", ["dieker_kim", "robustness"])
def test_the_example_studies_are_valid(name):
    assert len(grid.load_grid(ROOT / "examples" / f"{name}.toml").cells) == {"dieker_kim": 96, "robustness": 54}[name]
