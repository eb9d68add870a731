"""Only a call's own processes are ended."""

from types import SimpleNamespace

import pytest

from rands_fast.selection.programs import processes


@pytest.fixture
def table(monkeypatch):
    """By number: the parent's number, and when it began."""
    rows = {10: (1, 50.0), 11: (10, 51.0), 12: (11, 52.0), 13: (10, 7.0), 14: (13, 8.0)}
    monkeypatch.setattr(processes, "_everybody", lambda: {pid: processes._Seen(pid, *row) for pid, row in rows.items()})
    monkeypatch.setattr(processes, "_session", lambda pid: None)


def test_an_older_process_whose_parent_had_the_same_number_is_a_stranger(table):
    assert processes.families([SimpleNamespace(pid=10, returncode=None)]) == [10, 11, 12]


def test_so_is_one_with_the_number_of_a_child_that_has_ended(table):
    assert processes.families([SimpleNamespace(pid=10, returncode=1)]) == []
