"""The public interface helps in an editor."""

import dataclasses
import inspect
import re

import pytest

import rands_fast as rf
from tests.suite import ROOT

MODULES = (rf, rf.configs, rf.constants, rf.planning, rf.plots)
PUBLIC = {f"{module.__name__}.{name}": getattr(module, name) for module in MODULES for name in module.__all__}
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(inspect.unwrap(thing))]
CLASSES = [name for name, thing in PUBLIC.items() if inspect.isclass(thing) and "name" in vars(thing)]


def documented(thing):
    section = re.search(r"Parameters\n-+\n(.*?)(\n\n|$)", inspect.getdoc(thing), re.DOTALL)
    entries = re.findall(r"^([\w*][\w, *]*)", section[1] if section else "", re.MULTILINE)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", FUNCTIONS + CLASSES)
def test_every_parameter_is_documented(name):
    thing = PUBLIC[name]
    assert set(inspect.signature(thing).parameters) - documented(thing) == set()
    assert ("\nReturns\n-------\n" in inspect.getdoc(thing)) == (name in FUNCTIONS)


def test_required_parameters_have_no_default_that_a_type_checker_would_see():
    procedures = [PUBLIC[name] for name in CLASSES if issubclass(PUBLIC[name], rf.Procedure)]
    assert any(field.default is dataclasses.MISSING for cls in procedures for field in dataclasses.fields(cls))
    sources = (path for path in (ROOT / "rands_fast" / "procedures").rglob("*.py"))
    assert [path.name for path in sources if re.search(r"= option\(\s*REQUIRED", path.read_text("utf-8"))] == []
