"""A page for each procedure, from its specification and its row in the readings."""

import re

from rands_fast import catalogue, goals
from rands_fast.cli import parameters
from rands_fast.support.printing import Table
from tests.suite import ROOT

FOLDER = ROOT / "docs" / "reference" / "procedures"
_NEEDED = {"budget": "--budget 600", "theta": "--theta 2", "floor": "--floor 0.4", "delta": "--delta 0.3"}


_SYMBOLS = {
    r"\bk\b": "k is the number of systems",
    r"(?<![²\w])S_[a-z]": "S_i is the sum of system i's observations so far",
    r"S²_[a-z]\b|\bs²?_[a-z]\b": "S²_i, or s²_i, is the sample variance of system i",
    r"S²_il": "S²_il is the sample variance of the differences between systems i and l",
    "X̄": "X̄_i is the sample mean of system i",
    r"\bn_[a-z]": "n_i is its number of observations so far",
    r"\bN_[a-z]": "N_i is the number of observations that it is to have in all",
    r"\bd_i": "d_i is how far its mean is from the leader's",
    r"_b\b": "b is the leader, which has the largest mean",
    r"\br\b": "r is the stage, or number of observations of each survivor",
    r"\bn0\b": "n0 is the size of the first stage",
    "σ": "σ²_i is the true variance of system i",
    "δ": "δ is `delta`, the least difference worth detecting",
    "α": "α is `alpha`, one minus the promised probability",
    r"P\*": "P* is 1 - α",
    "η": "η is a constant that follows from k and α",
    r"\bh\b|h²": "h is the procedure's [constant](../../methods/constants.md)",
    "[Φφ]": "Φ and φ are the standard normal distribution function and density",
    r"\bkl\b": "kl is the Kullback-Leibler divergence between two probabilities",
}


def _symbols(cls):
    text = " ".join(catalogue.description_of(cls))
    used = [meaning for pattern, meaning in _SYMBOLS.items() if re.search(pattern, text)]
    return (
        [f"Here {'; '.join(used).replace('X̄_', 'X̄' + chr(92) + '_').replace('P*', 'P' + chr(92) + '*')}."]
        if used
        else []
    )


def _escaped(text):
    return re.sub(r"`[^`]*`|([*|<\[]|(?<!\w)_|_(?!\w))", lambda match: f"\\{match[1]}" if match[1] else match[0], text)


def example(cls):
    wanted = [
        name
        for name in _NEEDED
        if name in catalogue.required(cls)
        or (name == "delta" and cls.name in ("open-bracket", "context-bracket"))
        or (name == "budget" and (cls.facts.promise.measure is None))
    ]
    model = "--model bernoulli --p 0.7,0.4" if "0/1 output" in cls.facts.assumes else "--means sc"
    if "constraints" in catalogue.required(cls):
        model = "--model difficult --constraint 'y <= 0 +- 0.3'"
    if "aims" in catalogue.required(cls):
        model = "--model difficult --aim 'max x +- 0.5' --aim 'min y +- 0.5'"
    model += " --k 5 --contexts 3" if cls.facts.goal.needs_contexts else " --k 5"
    if cls.facts.goal is goals.POLICY:
        model = "--model linear-covariates --coefficients '0.3,1;0,1;0,1'"
    return " ".join(["rands-fast run", cls.name, *map(_NEEDED.get, wanted), model, "--macroreps 1000 --seed 1"])


def _readings(cls):
    text = (ROOT / "docs" / "methods" / "readings.md").read_text(encoding="utf-8")
    for names, reading in re.findall(r"^\| (`.*?) \| (.*) \|$", text, re.MULTILINE):
        if f"`{cls.__name__}`" in names:
            yield reading.replace("See below for `boundary`", "").rstrip(". ") + "."
    for title in re.findall(rf"^## ({cls.__name__}(?:'s .*)?)$", text, re.MULTILINE):
        yield f"See [{title}](../../methods/readings.md#{title.lower().replace(chr(39), '').replace(' ', '-')})."
    if cls.name == "bracket":
        yield "[Its own page](../../methods/bracket.md) has the proof, and says when to use it."
    if cls.facts.goal.needs_contexts:
        yield "[Designs in contexts](../../research/contexts.md) shows its use."
    elif cls.facts.is_open:
        yield "[The method's page](../../methods/open-bracket.md) has the proof, and says where it loses."


def page(cls):
    flags = Table(["Flag", "Meaning"], list(parameters.rows("procedure", cls, {})), labels=2).markdown()
    parts = [
        f"# {cls.__name__}",
        f"{catalogue.family_of(cls)}. `rf.{cls.__name__}` in Python, and `{cls.name}` in commands and studies.",
        "## The rule",
        *map(_escaped, catalogue.description_of(cls)),
        *_symbols(cls),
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
