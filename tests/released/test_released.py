"""Released behaviour stays: seeded results bit for bit, and every public name, argument and flag."""

import json
import sys

import pytest

from tests.released.observe import interface, seeded
from tests.suite import ROOT

FOLDER = ROOT / "tests" / "released"
RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(FOLDER.glob("*.*.*.json"))}
CORRECTED = json.loads((FOLDER / "corrected.json").read_text())
"""These replace pins of 0.4.0, whose OpenBracket wrote off a system after a few equal values."""
LISTED = ("pcs", "pgs", "rep", "switches", "truncated", "runs")
"""What the pins before 0.4.0 hold, as a list. Gupta's MCB coverage was wrong in 0.4.0, so its pins are 0.3.0's."""
SEEDED = [
    (case, pin if isinstance(pin, dict) else dict(zip(LISTED, pin, strict=True)))
    for each in RELEASES.values()
    for case, pin in each["seeded"].items()
    if case not in CORRECTED
] + list(CORRECTED.items())
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)
RESULTS = ("Comparison", "Replay", "Result", "Screening", "Selection", "StudyResult")
"""Only the package makes these, so their constructors are its own."""


def depends_on_the_c_library(case):
    """The exception that docs/research/simulating.md names. The pins are from glibc."""
    return sys.platform != "linux" and case.startswith("ChickInoue(") and "tied(" in case


@pytest.mark.parametrize("name", sorted({case.partition("(")[0] for case, _ in SEEDED}))
def test_seeded_results(name):
    pinned = [pin for pin in SEEDED if pin[0].startswith(f"{name}(") and not depends_on_the_c_library(pin[0])]
    found = {case: seeded(case) for case in dict(pinned)}
    assert [(case, {name: found[case].get(name) for name in pin}) for case, pin in pinned] == pinned


@each_release
def test_names_and_arguments(released):
    names = interface()[0]
    assert released["names"].keys() - names.keys() == set()
    for name, before in released["names"].items():
        if name.removeprefix("rf.") not in RESULTS:
            positional = [parameter for parameter in before if parameter[1] not in ("KEYWORD_ONLY", "VAR_KEYWORD")]
            assert names[name][: len(positional)] == positional, name
            may_be_required = [[*new[:2], None] for new in names[name]]  # one that was required may gain a default
            assert [old for old in before if old not in names[name] + may_be_required] == [], name
            assert [
                new for new in names[name] if new not in before and new[2] is None and new[1] != "VAR_KEYWORD"
            ] == [], name


@each_release
def test_commands_and_flags(released):
    flags = interface()[1]
    assert {name: set(before) - set(flags[name]) for name, before in released["flags"].items()} == {
        name: set() for name in released["flags"]
    }
