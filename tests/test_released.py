"""Released behaviour stays: seeded results bit for bit, and every public name, argument and flag."""

import json

import pytest

from tests.released.observe import interface, seeded
from tests.suite import ROOT

RELEASED = json.loads((ROOT / "tests" / "released" / "0.1.0.json").read_text())
RESULTS = ("Comparison", "Replay", "Result", "Screening", "Selection", "StudyResult")
"""Only the package makes these, so their constructors are its own."""


@pytest.mark.parametrize("name", sorted({case.partition("(")[0] for case in RELEASED["seeded"]}))
def test_seeded_results(name):
    pinned = {case: figures for case, figures in RELEASED["seeded"].items() if case.startswith(f"{name}(")}
    assert {case: seeded(case) for case in pinned} == pinned


def test_names_and_arguments():
    names = interface()[0]
    assert RELEASED["names"].keys() - names.keys() == set()
    for name, before in RELEASED["names"].items():
        if name.removeprefix("rf.") not in RESULTS:
            positional = [parameter for parameter in before if parameter[1] != "KEYWORD_ONLY"]
            assert names[name][: len(positional)] == positional, name
            assert [parameter for parameter in before if parameter not in names[name]] == [], name
            assert [
                new for new in names[name] if new not in before and new[2] is None and new[1] != "VAR_KEYWORD"
            ] == [], name


def test_commands_and_flags():
    flags = interface()[1]
    assert {name: set(before) - set(flags[name]) for name, before in RELEASED["flags"].items()} == {
        name: set() for name in RELEASED["flags"]
    }
