"""A page for each procedure, from its specification and its row in the readings."""

import re

from rands_fast import catalogue
from rands_fast.cli import parameters
from rands_fast.support.printing import Table
from tests.suite import ROOT

FOLDER = ROOT / "docs" / "reference" / "procedures"
_NEEDED = {"budget": "--budget 600", "theta": "--theta 2", "floor": "--floor 0.4", "delta": "--delta 0.3"}


def _escaped(text):
    return re.sub(r"`[^`]*`|([*|<\[]|(?<!\w)_|_(?!\w))", lambda match: f"\\{match[1]}" if match[1] else match[0], text)


def example(cls):
    wanted = [
        name
        for name in _NEEDED
        if name in catalogue.required(cls) or (name == "budget" and catalogue.family_of(cls) == "Fixed budget")
    ]
    model = "--model bernoulli --p 0.7,0.4" if "0/1 output" in cls.facts.assumes else "--means sc"
    if "constraints" in catalogue.required(cls):
        model = "--model difficult --constraint 'y <= 0 +- 0.3'"
    return " ".join(["rands-fast run", cls.name, *map(_NEEDED.get, wanted), model, "--k 5 --macroreps 1000 --seed 1"])


def _readings(cls):
    text = (ROOT / "docs" / "methods" / "readings.md").read_text(encoding="utf-8")
    for names, reading in re.findall(r"^\| (`.*?) \| (.*) \|$", text, re.MULTILINE):
        if f"`{cls.__name__}`" in names:
            yield reading.replace("See below for `boundary`", "").rstrip(". ") + "."
    for title in re.findall(rf"^## ({cls.__name__}(?:'s .*)?)$", text, re.MULTILINE):
        yield f"See [{title}](../../methods/readings.md#{title.lower().replace(chr(39), '').replace(' ', '-')})."
    if cls.name == "bracket":
        yield "[Its own page](../../methods/bracket.md) has the proof, and says when to use it."


def page(cls):
    flags = Table(["Flag", "Meaning"], list(parameters.rows("procedure", cls, {})), labels=2).markdown()
    parts = [
        f"# {cls.__name__}",
        f"{catalogue.family_of(cls)}. `rf.{cls.__name__}` in Python, and `{cls.name}` in commands and studies.",
        "## The rule",
        *map(_escaped, catalogue.description_of(cls)),
        "## Guarantee",
        _escaped(catalogue.guarantee_of(cls)),
        f"Source: {cls.facts.source}.",
        "## Our reading",
        "\n\n".join(_readings(cls)) or "The rule above, with the common [conventions](../../methods/readings.md).",
        "## Parameters",
        flags,
        "## Example",
        f"    {example(cls)}",
    ]
    return "\n\n".join(parts) + "\n"


def pages():
    return {FOLDER / f"{name}.md": page(cls) for name, cls in catalogue.PROCEDURES.items()}


def table():
    rows = (
        f"| [{cls.__name__}](../reference/procedures/{name}.md) | {catalogue.family_of(cls)} | {cls.facts.guarantee} |"
        for name, cls in catalogue.PROCEDURES.items()
    )
    return "\n".join(["| Procedure | Family | Guarantee |", "|---|---|---|", *rows])
