"""The Parameters and Returns of the public names, so that a parameter that many share is explained once.

A procedure's come from its lines of help. What a docstring lists itself stays as it is.
"""

import dataclasses
import inspect
import re
from collections.abc import Iterable
from typing import Any

_MEANINGS = {
    "alpha": "One minus the promised probability.",
    "arrival_rates": "One, or one for each system.",
    "ax": "Matplotlib axes to draw on; by default those of a new figure.",
    "budgets": "Totals of observations.",
    "chunk_size": "Macro-replications that a thread takes at a time. It does not change the result.",
    "comparison": "What `compare` returned.",
    "correlation": "That of every pair.",
    "crn": "Whether the systems share their random numbers.",
    "curve": "What `curve` returned.",
    "data": "A file of replications, a list of files, a data frame, a dict of lists or an array.",
    "delta": "The least difference worth detecting.",
    "df": "Degrees of freedom.",
    "epsilon": "How far the nearest means of y are from 0; by default delta.",
    "k": "The number of systems.",
    "keep": "Whether to return each macro-replication's answer and total of observations too.",
    "labels": "Names in place of the procedures' own: a list, or for a study a dict by procedure_label.",
    "macroreps": "How many times to run the procedure.",
    "max_observations": "A run whose next stage would pass it is truncated.",
    "means": "The true mean of each system.",
    "measure": "What to draw, such as pcs or eoc.",
    "minimize": "Whether smaller is better.",
    "model": "What gives the observations, such as `Normal`.",
    "n0": "First-stage observations of each system.",
    "output": "normal, or bernoulli for output of 0 and 1.",
    "p": "The probability of each system.",
    "pcs": "The promised probability of correct selection, P*.",
    "precision": "Run until the half-width of the 95% interval for PCS is at most this.",
    "procedure": "A procedure, such as ``KN(delta=0.3)``.",
    "procedures": "A list of procedures.",
    "progress": "Whether to show a bar on long runs; by default in a terminal and in Jupyter.",
    "reading": "Any arguments of `read_replications`.",
    "results": "A `StudyResult`, a data frame from `load_results`, or the path of either file.",
    "rho": "The correlation of every pair.",
    "seed": "0 to 2⁶⁴ - 1. Without one, one is drawn and recorded in the result.",
    "service_rates": "One for each system.",
    "shape": "The distribution's shape.",
    "skew": "right or left, for all systems or for each.",
    "study": "A study file's path, or a dict of its contents.",
    "target": "The PCS to reach.",
    "theta": "The least ratio worth detecting.",
    "threads": "By default all usable cores. They do not change the result.",
    "variance": "That of every system.",
    "variances": "One for all systems, or one for each.",
}
_OF_A_STUDY = {"model": "A model_label, if the study has several."}
_OWN = {
    "audit": {"search": "Whether to search for the worst case too."},
    "calibrate": {"parameter": "The name of the one to tune."},
    "load_results": {"path": "A study's results.csv, or its folder."},
    "procedure": {"function": "Yours. It is given by the decorator."},
    "read_replications": {
        "header": "Whether the first row names the systems.",
        "index": "Whether the first column labels the replications.",
        "layout": "wide, long or rows.",
        "decimal": "The decimal mark.",
        "delimiter": "The character between cells.",
        "encoding": "The file's code page.",
        "skip_rows": "Lines to skip at the top.",
    },
    "replay": {
        "macrorep": "Its number, from 0.",
        "compiled": "False has Python itself run your own procedure.",
        "run": "What `replay` returned.",
    },
    "run_study": {"report": "Whether to write the report."},
    "screen": {
        "paired": "Whether each row shares its random numbers.",
        "constraints": "Such as 'wait <= 10', on other columns.",
        "show": "Further measures for the table.",
        "baseline": "The system from which to give each one's difference.",
        "aims": "Such as 'min cost'. With two or more it keeps those that could be on the front.",
        "ranks": "Whether to compare ranks within cases.",
        "each_case": "Whether to screen within every case too.",
    },
    "means": {"name": "sc, mdm or equal."},
    "variances": {"name": "equal, inc or dec."},
    "bechhofer_pcs": {"n": "Observations of each system."},
    "paulson_size": {"lam": "Paulson's λ; by default delta/2."},
    "result": {"result": "What `simulate` or `select` returned."},
    "screening": {"result": "What `screen` returned.", "constraint": "The number of the one to draw, from 0."},
    "rep_ratios": _OF_A_STUDY | {"baseline": "A procedure_label; by default the first."},
    **dict.fromkeys(("against_budget", "pcs_against_k", "pcs_against_rep"), _OF_A_STUDY),
    "AR1": {"phi": "The lag-one correlation."},
    "BatchMeans": {"size": "Observations in a batch."},
    "ContaminatedNormal": {
        "fraction": "The share that is contaminated.",
        "scale": "Its standard deviation.",
        "shift": "Its mean.",
    },
    "CustomModel": {"draw": "Your function."},
    "Distribution": {"distribution": "Any of scipy.stats, such as 'weibull_min(1.5)'."},
    "Inventory": {"policies": "handbook, grid, or pairs (s, S)."},
    "Measures": {"measures": "A model for each, by its name.", "correlation": "That of any two measures of a system."},
    **{name: {"correlation": "That of x and y."} for name in ("Difficult", "Monotone")},
}
_RETURNS = {
    "load_results": ("DataFrame", "A row for each cell."),
    "procedure": ("type", "A class of procedures, whose keyword arguments are the function's parameters."),
    "means": ("array", "The mean of each system."),
    "variances": ("array", "The variance of each system."),
    "optimal_shares": ("array", "Each system's share. They add up to 1."),
    "bechhofer_pcs": ("float", "The probability."),
}
_LISTED = re.compile(r"^Parameters\n-+\n(.*?)(?=\n\n|\Z)", re.DOTALL | re.MULTILINE)


def _meanings(thing: Any) -> dict[str, str]:
    if dataclasses.is_dataclass(thing):
        return {field.name: field.metadata["help"] + _about(field.default) for field in dataclasses.fields(thing)}
    return _MEANINGS | _OWN.get(thing.__name__, {})


def _about(default: Any) -> str:
    return " Required." if default is dataclasses.MISSING else "" if default is None else f" Default {default!r}."


def _returned(function: Any) -> tuple[str, str]:
    if function.__name__ in _RETURNS:
        return _RETURNS[function.__name__]
    if "ax" in inspect.signature(function).parameters:
        return "Axes", "Those that it drew on."
    kind = inspect.signature(function).return_annotation
    if kind in (int, float):
        return kind.__name__, "The value described above."
    return kind.__name__, "What it found. Print it, or see that class for its attributes."


def _complete(thing: Any) -> None:
    text, prompt, example = inspect.cleandoc(thing.__doc__).partition(">>>")
    listed = _LISTED.search(text)
    entries = [listed[1].rstrip()] if listed else []
    known = {
        name.strip(" *") for line in re.findall(r"^[\w*][\w, *]*", "".join(entries), re.M) for name in line.split(",")
    }
    meanings = _meanings(thing)
    lacking = (name for name in inspect.signature(thing).parameters if name not in known and name in meanings)
    entries += [f"{name}\n    {meanings[name]}" for name in lacking]
    parts = [_LISTED.sub("", text).strip(), "\n".join(["Parameters", "-" * 10, *entries])]
    if not inspect.isclass(thing):
        parts.append("Returns\n-------\n{}\n    {}".format(*_returned(thing)))
    thing.__doc__ = "\n\n".join([*parts, prompt + example]).rstrip()


def complete(things: Iterable[Any]) -> None:
    """The functions, procedures and models among them."""
    for thing in things:
        is_named = inspect.isclass(thing) and "name" in vars(thing)
        if thing.__doc__ and (is_named or inspect.isfunction(inspect.unwrap(thing))):
            _complete(thing)
