"""What a study must not take from its store, though the user's code is the same."""

import os

import rands_fast as rf
from rands_fast.studies import grid


def study(procedure, folder):
    content = {"seed": 1, "macroreps": 20, "procedures": [procedure], "models": [rf.Normal([1, 0])]}
    return rf.run_study(content, folder, report=False)


def test_a_constant_that_reads_the_outside_world_goes_by_its_value(tmp_path, monkeypatch):
    def defined():
        @rf.procedure(constants={"n": lambda: int(os.getenv("REPLICATIONS"))})
        def fixed(sim, *, n):
            sim.sample_all(n)
            return 0

        return fixed()

    found = []
    for n in ("2", "3", "2"):
        monkeypatch.setenv("REPLICATIONS", n)
        done = study(defined(), tmp_path)
        found.append((done.rows[0]["rep"], done.reused))
    assert found == [(4, 0), (6, 0), (4, 20)]


def test_nothing_is_reused_where_our_own_source_is_in_doubt(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "code_revision", lambda: None)
    for module in ("dispatch", "worker"):
        monkeypatch.setattr(f"rands_fast.studies.{module}.code_revision", lambda: None)
    study(rf.KN(delta=1), tmp_path)
    again = study(rf.KN(delta=1), tmp_path)
    assert again.reused == 0
    assert "source of rands-fast" in again.notes[0]
