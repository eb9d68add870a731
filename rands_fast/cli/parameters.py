"""The parameters of procedures and models, as the command line spells and explains them."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from typing import Any

from rands_fast import catalogue
from rands_fast.models.base import brief

DEFAULTS = {"delta": 0.3, "k": 25}
"""In a simulation."""
MODEL_HELP = {
    "k": "Number of systems.",
    "means": "sc, mdm, equal, or a list such as 0.3,0,0. For random-instances, one law or a list of laws.",
    "variances": "equal, inc, dec, one number, or a list.",
    "correlation": "The correlation of every pair.",
    "covariance": "A matrix, such as '1,0.5;0.5,2'.",
    "shape": "The shape.",
    "df": "Degrees of freedom.",
    "skew": "right or left, for all systems or for each.",
    "fraction": "The share that is contaminated.",
    "scale": "Its standard deviation.",
    "shift": "Its mean.",
    "distribution": "Any of scipy.stats, such as 'weibull_min(1.5)'.",
    "phi": "The lag-one correlation.",
    "service_rates": "One for each system.",
    "arrival_rates": "One, or one for each system.",
    "p": "The probabilities. With --k, two mean the best's and all the others'.",
    "policies": "handbook, grid, or pairs such as '20,40;20,80'.",
    "rate": "The total service rate.",
    "buffer": "The total of buffer places.",
    "observe": "time (T/50) or throughput (50/T).",
    "steady_start": "Draw the state after the warm-up, and not simulate it.",
    "binary": "Output of 0 or 1, with --means such as 'beta(2, 5)'.",
    "lead": "The least lead of the best system.",
    "sampling": "direct, or bridge, which is far quicker at small delta.",
    "crn": "Common random numbers, or their correlation.",
    "data": "A file of replications.",
    "measures": "Columns of the file, such as cost,wait; or for joined models, JSON with a model for each.",
    "epsilon": "How far the nearest means of y are from 0; by default delta.",
    "coefficients": "Each design's intercept and slopes, such as '1,1;0,1'.",
    "points": "The covariates at which designs are run, such as '0,0;0,1;1,0'; by default the box's corners.",
    "low": "The least value of each covariate.",
    "high": "And the greatest.",
    "contexts": "Read the systems as designs in so many contexts. Then --k counts designs.",
    "weights": "Of the contexts.",
    "batch": "Use means of batches of this size.",
}

_LISTS = ("means", "variances", "covariance", "p", "policies", "service_rates", "arrival_rates", "weights")
_WHOLE = "k contexts batch budget macroreps max_observations seed macrorep threads jobs lookahead retries n0 df"
_METAVARS = dict.fromkeys(_LISTS, "LIST") | dict.fromkeys(_WHOLE.split(), "N") | {"data": "FILE", "distribution": "LAW"}
_METAVARS |= {"constraints": "TEXT", "aims": "TEXT", "measures": "LIST", "known_variances": "[LIST]"}
_METAVARS |= {"prior_means": "LIST", "prior_variances": "LIST"}
_METAVARS |= dict.fromkeys(("coefficients", "points"), "LIST")
_METAVARS |= {"output": "WORD", "threshold": "WORD", "penalty": ""}
_SPELLINGS = {
    ("procedure", "variances"): "known-variances",
    ("procedure", "constraints"): "constraint",
    ("procedure", "aims"): "aim",
}
SWITCHES = ("known_variances", "penalty")
"""They work bare, whatever their defaults."""

_COMMON = ("minimize", *catalogue.READER_KEYS)


def _fields(made: Any) -> dict[str, Any]:
    return {field.name: field for field in dataclasses.fields(made)} if dataclasses.is_dataclass(made) else {}


PROCEDURE_FIELDS = {
    name: field for cls in reversed(catalogue.PROCEDURES.values()) for name, field in _fields(cls).items()
}


def flag_of(kind: str, name: str) -> str:
    return f"--{_SPELLINGS.get((kind, name), name.replace('_', '-'))}"


def metavar(name: str, default: Any = None, annotation: Any = None) -> str:
    """Nothing for a switch, N for a whole number and X for any."""
    if name in _METAVARS:
        return _METAVARS[name]
    if isinstance(default, bool):
        return ""
    if isinstance(default, str):
        return "WORD"
    if isinstance(default, tuple):
        return "LIST"
    return "N" if isinstance(default, int) or annotation in (int, int | None) else "X"


def _about_the_default(default: Any) -> str:
    if default is inspect.Parameter.empty:
        return "Required."
    if default in (None, ()) or default is False:
        return ""
    return f"Default {default if isinstance(default, str) else brief(default)}."


def rows(kind: str, made: Any, defaults: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Its flags, each with its help and its default."""
    fields = _fields(made)
    own = catalogue.parameters(made)
    for name, default in own.items():
        if kind == "model" and (name in _COMMON or name == "delta"):
            continue
        field = fields.get(name)
        text = field.metadata["help"] if field else MODEL_HELP.get(name, "") if kind == "model" else ""
        if default is inspect.Parameter.empty or (default is None and name == "k"):
            default = defaults.get(name, default)
        usage = f"{flag_of(kind, name)} {metavar(name, default, field and field.type)}"
        yield usage.rstrip(), f"{text} {_about_the_default(default)}".strip()
    if kind == "model" and own.keys() & set(catalogue.READER_KEYS):
        yield "...", "The flags for reading a table, as in 'rands-fast screen --help'."


def split_reference(text: str) -> tuple[str, str | None]:
    """NAME or FILE.py:NAME, and what follows a further colon."""
    match = re.fullmatch(r"(.+\.py:\w+|[^:]*)(?::(.*))?", text, re.DOTALL)
    assert match is not None
    return match[1], match[2]
