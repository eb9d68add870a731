"""Help fits a screen, and says what the line names."""

import pytest
from click.shell_completion import ShellComplete

from rands_fast import catalogue
from rands_fast.cli.main import cli
from tests.cli.test_cli import as_json, invoke

SCREEN = 60


def help_of(line):
    done = invoke(f"{line} --help")
    assert done.exit_code == 0, done.output
    assert len(done.output.splitlines()) < SCREEN, done.output
    return " ".join(done.output.split())


@pytest.mark.parametrize("name", cli.commands)
def test_each_command_alone(name):
    assert "--n0 N" not in help_of(name) or name in ("constant", "audit")


@pytest.mark.parametrize("name", catalogue.PROCEDURES)
def test_each_procedure_with_each_command(name):
    for command in ("run", "replay", "audit", "calibrate", "select", "ask"):
        text = help_of(f"{command} {name}")
        assert "Guarantee (" in text
        assert ("--n0 " in text) == ("n0" in catalogue.parameters(catalogue.PROCEDURES[name]))


@pytest.mark.parametrize("name", catalogue.MODELS)
def test_each_model(name):
    text = help_of(f"run kn --model {name}")
    assert (f"Model {name}:" in text, "--phi" in text) == (True, name == "ar1")
    assert f"Model {name}:" in invoke(f"list {name}").output


def test_defaults_are_shown_and_list_describes_one():
    assert "--n0 N First-stage observations of each system. Default 20." in help_of("run kn")
    assert "Required." in help_of("select kn")
    assert "Guarantee (proven)" in invoke("list KN").output
    assert [row["class"] for row in as_json("list kn")["procedures"]] == ["KN"]


def test_switches_work_bare_and_with_a_value():
    line = "run iz-free --delta 1 --macroreps 2 --model flow-line --rate 4 --buffer 3"
    for flags, value in (("--paired --steady-start", True), ("--paired false --steady-start=false", False)):
        found = as_json(f"{line} {flags}")
        assert (found["procedure"]["paired"], found["model"]["steady_start"]) == (value, value)


def test_completion_offers_the_names():
    def offered(*words):
        return [
            each.value for each in ShellComplete(cli, {}, "rands-fast", "").get_completions(list(words[:-1]), words[-1])
        ]

    assert (
        offered("run", "kn-")
        == offered("compare", "biz", "kn-")
        == offered("list", "kn-")
        == ["kn-known", "kn-plus-plus"]
    )
    assert offered("run", "kn", "--model", "flow") == ["flow-line"]
