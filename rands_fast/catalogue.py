"""Procedures and models by name, as the command line and study files spell them."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast import configs, procedures
from rands_fast.data.options import names
from rands_fast.data.replications import read_replications
from rands_fast.guarantees.guarantee import Guarantee
from rands_fast.models import (
    contexts,
    covariates,
    discrete,
    empirical,
    flow_line,
    inventory,
    laws,
    measures,
    normal,
    shaped,
    steady_state,
    wrappers,
)
from rands_fast.models.base import Model, brief
from rands_fast.procedures.base import Procedure, values_of
from rands_fast.procedures.facts import FAMILIES
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.printing import Table
from rands_fast.user_code import functions


def _by_name(base: type, *modules: Any) -> dict[str, Any]:
    classes = (item for module in modules for item in vars(module).values() if inspect.isclass(item))
    return {cls.name: cls for cls in classes if issubclass(cls, base) and "name" in vars(cls)}  # type: ignore[attr-defined]


def _family(folder: str) -> dict[str, type[Procedure]]:
    package = importlib.import_module(f"{procedures.__name__}.{folder}")
    modules = [
        importlib.import_module(f"{package.__name__}.{each.name}") for each in pkgutil.iter_modules(package.__path__)
    ]
    return {
        name: cls for name, cls in sorted(_by_name(Procedure, *modules).items()) if family_of(cls) == FAMILIES[folder]
    }


def family_of(cls: type[Procedure]) -> str:
    return FAMILIES[cls.__module__.split(".")[2]]


PROCEDURES: dict[str, type[Procedure]] = {name: cls for folder in FAMILIES for name, cls in _family(folder).items()}
MODELS: dict[str, type[Model]] = _by_name(
    Model, normal, shaped, steady_state, discrete, inventory, flow_line, empirical, wrappers, measures, covariates
)
del MODELS["batch-means"]  # any model takes `batch` instead

READER_KEYS = tuple(inspect.signature(read_replications).parameters)[1:]
CONTEXT_KEYS = ("contexts", "weights")
"""Any model of plain systems takes these, unless a user's procedure has a parameter of that name."""
SIZED = ("means", "variances", "p", "distribution", "covariance")
"""The parameters whose length, if they are lists, is k."""


def maker(kind: str, name: Any, folder: Path) -> Any:
    """A built-in class, or whatever "file.py:name" names: a procedure or model, or a function that makes one."""
    if isinstance(name, str) and ".py:" in name:
        made = functions.load(name, folder)
        if not (isinstance(made, Procedure if kind == "procedure" else Model) or callable(made)):
            raise InputError(f"{name} must be a {kind}, or a function that makes one")
        return made
    known: Mapping[str, Any] = PROCEDURES if kind == "procedure" else MODELS
    return known[checks.choice(kind, name, known)]


def name_of(made: Any) -> str:
    return str(getattr(made, "name", None) or made.__name__)


def description_of(made: Any) -> list[str]:
    """The paragraphs of its docstring, up to any example or list of parameters."""
    text = re.split(r">>>|\n\w+\n---", inspect.cleandoc(made.__doc__ or ""))[0].replace("``", "`")
    return [" ".join(paragraph.split()) for paragraph in text.split("\n\n") if paragraph.strip()]


def guarantee_of(made: Any) -> str:
    """In a sentence, with symbols for the parameters."""
    facts, symbols = made.facts, {name: name for name in parameters(made)} | {"pcs": "1 - alpha", "budget": "so many"}
    if "constraints" not in required(made):
        symbols.pop("constraints", None)
    claim = f"it {facts.promise.sentence(symbols, facts.guarantee == 'empirical')}"
    return str(Guarantee(facts.guarantee, claim, facts.assumes, conjunction=", "))


def parameters(made: Any) -> dict[str, Any]:
    """What can be set, with defaults. Those without one have `inspect.Parameter.empty`."""
    if isinstance(made, Model):
        return dict.fromkeys(("batch", *CONTEXT_KEYS))
    if isinstance(made, Procedure):
        return {key: value for key, value in values_of(made).items() if not callable(value)}
    found = {name: parameter.default for name, parameter in inspect.signature(made).parameters.items()}
    if inspect.isclass(made) and issubclass(made, Model):
        found = {name: default for name, default in found.items() if name not in ("noise", "reading")} | {"batch": None}
        if made is covariates.LinearCovariates:
            del found["batch"]
        elif not issubclass(made, measures.Measures):
            found |= dict.fromkeys(CONTEXT_KEYS)
        if "means" in found:
            found = {
                "k": None,
                "delta": None,
                **found,
                "means": "sc" if found["means"] is inspect.Parameter.empty else found["means"],
            }
        if made is empirical.Empirical:
            found |= dict.fromkeys(("measures", *READER_KEYS))
        if "p" in found:
            found = {"k": None, **found}
    return found


def required(made: Any) -> list[str]:
    return [name for name, default in parameters(made).items() if default is inspect.Parameter.empty]


def _make(kind: str, made: Any, values: dict[str, Any]) -> Any:
    name = name_of(made)
    for key in required(made):
        if key not in values:
            raise InputError(f"{kind} {name} needs a value for {key}")
    try:
        result = made(**values)
    except InputError:
        raise
    except Exception as error:
        if inspect.isclass(made):
            raise
        raise InputError(f"{functions.where(made)} raised {type(error).__name__}: {error}") from error
    if not isinstance(result, Procedure if kind == "procedure" else Model):
        raise InputError(f"{name} must return a {kind}; got {checks.show(result)}")
    return result


def spelt(kind: str, made: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values under the parameters' own spellings. An unknown key is refused, with the nearest."""
    name, known = name_of(made), parameters(made)
    return {checks.choice(f"parameter of {kind} {name}", key, known): value for key, value in values.items()}


def make_procedure(made: Any, values: Mapping[str, Any]) -> Procedure:
    values = spelt("procedure", made, values)
    return dataclasses.replace(made, **values) if isinstance(made, Procedure) else _make("procedure", made, values)


def _number_of_systems(values: dict[str, Any]) -> Any:
    """From k, which is taken out, or from a list. With k, two values of p are the best's and all the others'."""
    k = values.pop("k", None)
    if "p" in values and k is not None and np.shape(values["p"]) == (2,):
        best, others = values["p"]
        values["p"] = np.r_[best, np.full(checks.systems(k) - 1, others)]
    listed = next((key for key in SIZED if isinstance(values.get(key), list | tuple)), None)
    if listed and k is not None and len(values[listed]) != k:
        raise InputError(f"k is {k}, but {listed} has length {len(values[listed])}")
    return len(values[listed]) if listed else k


def _expand_configurations(made: Any, values: dict[str, Any]) -> None:
    """Turn k, delta and names such as "sc" into arrays."""
    k, delta = _number_of_systems(values), values.pop("delta", None)
    if "means" not in parameters(made):
        return
    if k is None:
        raise InputError(f"model {made.name} needs k, or a list of means")
    if made is wrappers.RandomInstances:
        values["k"] = k
    elif not isinstance(values.get("distribution"), list | tuple):
        values.setdefault("means", "sc")
    for key, configuration in (("means", configs.means), ("variances", configs.variances)):
        if isinstance(values.get(key), str) and not laws.is_distribution(values[key]):
            if delta is None and values[key].lower() != "equal":
                raise InputError(f"{key} = {values[key]!r} needs delta")
            values[key] = configuration(values[key], k, 1.0 if delta is None else delta)


def _expand_designs(made: Any, values: dict[str, Any], m: int) -> None:
    """In m contexts k counts designs. A list may be of all the cells; what is said of a design holds in all of its."""
    k = checks.systems(values["k"])
    cells = checks.systems(k * m, "k times contexts")
    lists = {key: values[key] for key in SIZED if isinstance(values.get(key), list | tuple)}
    of_cells = {key: each for key, each in lists.items() if len(each) == cells}
    values |= {key: each[::m] for key, each in of_cells.items()}  # they stand in while names are expanded
    _expand_configurations(made, values)
    for key in SIZED:
        if isinstance(values.get(key), list | tuple | np.ndarray):
            values[key] = [each for each in values[key] for _ in range(m)]
    values |= of_cells
    if "k" in values:
        values["k"] = cells


def _parts(given: Any, folder: Path) -> dict[str, Any]:
    """The models of a `Measures`, from a table for each."""
    if not (
        isinstance(given, Mapping) and all(isinstance(each, Mapping) and "name" in each for each in given.values())
    ):
        example = '{"cost": {"name": "normal", "means": [1, 2]}, "wait": ...}'
        raise InputError(f"measures must give a named model for each, as in {example}; got {checks.show(given)}")
    return {
        measure: make_model(maker("model", own["name"], folder), {k: v for k, v in own.items() if k != "name"}, folder)
        for measure, own in given.items()
    }


def make_model(made: Any, given: Mapping[str, Any], folder: Path) -> Model:
    values = spelt("model", made, given)
    built_in = made in MODELS.values()
    size = values.pop("batch", None) if built_in or isinstance(made, Model) else None
    layout = {key: values.pop(key) for key in CONTEXT_KEYS if key in values and (built_in or isinstance(made, Model))}
    if layout and "contexts" not in layout:
        raise InputError("weights are those of contexts, so give contexts too")
    if layout and "k" in values:
        _expand_designs(made, values, checks.whole("contexts", layout["contexts"], 1, checks.MOST_SYSTEMS))
    elif made is measures.Measures:
        made = measures.Measures(**_parts(values.pop("measures", None), folder), **values)
    elif built_in and not issubclass(made, measures.Configuration):
        _expand_configurations(made, values)
    if made is empirical.Empirical and "data" in values:
        values["data"] = [folder / name for name in names(values["data"])]
        if "measures" in values:
            values["value_column"] = list(names(values.pop("measures")))
    model = made if isinstance(made, Model) else _make("model", made, values)
    model = model if size is None else wrappers.BatchMeans(model, size)
    return contexts.Contexts(model, **layout) if layout else model


def _signature(made: Any, hidden: tuple[str, ...]) -> str:
    shown = ((key, default) for key, default in parameters(made).items() if key not in hidden)
    return ", ".join(
        key if default in (None, inspect.Parameter.empty) else f"{key}={brief(default)}" for key, default in shown
    )


def procedure_table() -> Table:
    rows = [
        [
            cls.name,
            cls.__name__,
            family_of(cls),
            facts.guarantee,
            ", ".join(facts.assumes),
            _signature(cls, ("alpha",)),
            facts.source,
        ]
        for cls in PROCEDURES.values()
        for facts in [cls.facts]
    ]
    return Table(["name", "class", "family", "guarantee", "assumes", "parameters", "source"], rows, labels=7)


def model_table() -> Table:
    rows = [
        [cls.name, cls.__name__, _signature(cls, ("batch", "delta", *CONTEXT_KEYS, *READER_KEYS))]
        for cls in MODELS.values()
    ]
    return Table(["name", "class", "parameters"], rows, labels=3)
