"""Procedures and models by name, as the command line and study files spell them."""

import dataclasses
import importlib
import inspect
import pkgutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rands_fast import _checks, _user_code, configs, procedures
from rands_fast._checks import InputError
from rands_fast._tables import Table
from rands_fast.data.options import names
from rands_fast.data.replications import read_replications
from rands_fast.models import discrete, empirical, flow_line, inventory, laws, normal, shaped, steady_state, wrappers
from rands_fast.models.base import Model, brief
from rands_fast.procedures.base import Procedure


def _by_name(base: type, *modules: Any) -> dict[str, Any]:
    classes = (item for module in modules for item in vars(module).values() if inspect.isclass(item))
    return {cls.name: cls for cls in classes if issubclass(cls, base) and "name" in vars(cls)}  # type: ignore[attr-defined]


PROCEDURES: dict[str, type[Procedure]] = _by_name(
    Procedure,
    *(
        importlib.import_module(f"{procedures.__name__}.{module.name}")
        for module in pkgutil.iter_modules(procedures.__path__)
        if module.name != "custom"  # those need a function, so they are named as FILE.py:NAME
    ),
)
MODELS: dict[str, type[Model]] = _by_name(
    Model, normal, shaped, steady_state, discrete, inventory, flow_line, empirical, wrappers
)
del MODELS["batch-means"]  # any model takes `batch` instead

READER_KEYS = tuple(inspect.signature(read_replications).parameters)[1:]
SIZED = ("means", "variances", "p", "distribution", "covariance")
"""The parameters whose length, if they are lists, is k."""
_FAMILIES = (
    "Sequential",
    "Best known rival",
    "Large k",
    "Single stage",
    "Two stage",
    "Fixed budget",
    "Steady state",
    "Against a standard",
)


def maker(kind: str, name: Any, folder: Path) -> Any:
    """A built-in class, or whatever "file.py:name" names: a procedure or model, or a function that makes one."""
    if isinstance(name, str) and ".py:" in name:
        made = _user_code.load(name, folder)
        if not (isinstance(made, Procedure if kind == "procedure" else Model) or callable(made)):
            raise InputError(f"{name} must be a {kind}, or a function that makes one")
        return made
    known: Mapping[str, Any] = PROCEDURES if kind == "procedure" else MODELS
    return known[_checks.choice(kind, name, known)]


def parameters(made: Any) -> dict[str, Any]:
    """What can be set, with defaults. Those without one have `inspect.Parameter.empty`."""
    if isinstance(made, Model):
        return {"batch": None}
    if isinstance(made, Procedure):
        return {key: value for key, value in made._values().items() if not callable(value)}
    found = {name: parameter.default for name, parameter in inspect.signature(made).parameters.items()}
    if inspect.isclass(made) and issubclass(made, Model):
        found = {name: default for name, default in found.items() if name not in ("noise", "reading")} | {"batch": None}
        if "means" in found:
            found = {
                "k": None,
                "delta": None,
                **found,
                "means": "sc" if found["means"] is inspect.Parameter.empty else found["means"],
            }
        if made is empirical.Empirical:
            found |= dict.fromkeys(READER_KEYS)
        if "p" in found:
            found = {"k": None, **found}
    return found


def required(made: Any) -> list[str]:
    return [name for name, default in parameters(made).items() if default is inspect.Parameter.empty]


def _make(kind: str, made: Any, values: dict[str, Any]) -> Any:
    name = getattr(made, "name", None) or made.__name__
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
        raise InputError(f"{_user_code.where(made)} raised {type(error).__name__}: {error}") from error
    if not isinstance(result, Procedure if kind == "procedure" else Model):
        raise InputError(f"{name} must return a {kind}; got {_checks.show(result)}")
    return result


def spelt(kind: str, made: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values under the parameters' own spellings. An unknown key is refused, with the nearest."""
    name, known = getattr(made, "name", None) or made.__name__, parameters(made)
    return {_checks.choice(f"parameter of {kind} {name}", key, known): value for key, value in values.items()}


def make_procedure(made: Any, values: Mapping[str, Any]) -> Procedure:
    values = spelt("procedure", made, values)
    return dataclasses.replace(made, **values) if isinstance(made, Procedure) else _make("procedure", made, values)


def _expand_configurations(made: Any, values: dict[str, Any]) -> None:
    """Turn k, delta and names such as "sc" into arrays."""
    k, delta = values.pop("k", None), values.pop("delta", None)
    lists = [key for key in SIZED if isinstance(values.get(key), list | tuple)]
    if "p" in values and k is not None and np.shape(values["p"]) == (2,):
        values["p"] = np.r_[
            values["p"][0], np.full(_checks.systems(k) - 1, values["p"][1])
        ]  # the best, and all the others
    elif lists and k is not None and len(values[lists[0]]) != k:
        raise InputError(f"k is {k}, but {lists[0]} has length {len(values[lists[0]])}")
    k = len(values[lists[0]]) if lists and k is None else k
    if "means" not in parameters(made):
        return
    if k is None:
        raise InputError(f"model {made.name} needs k, or a list of means")
    if made is wrappers.RandomInstances:
        values["k"] = k
    elif "distribution" not in lists:
        values.setdefault("means", "sc")
    for key, configuration in (("means", configs.means), ("variances", configs.variances)):
        if isinstance(values.get(key), str) and not laws.is_distribution(values[key]):
            if delta is None and values[key].lower() != "equal":
                raise InputError(f"{key} = {values[key]!r} needs delta")
            values[key] = configuration(values[key], k, 1.0 if delta is None else delta)


def make_model(made: Any, given: Mapping[str, Any], folder: Path) -> Model:
    values = spelt("model", made, given)
    built_in = made in MODELS.values()
    size = values.pop("batch", None) if built_in or isinstance(made, Model) else None
    if built_in:
        _expand_configurations(made, values)
    if made is empirical.Empirical and "data" in values:
        options = {key: values.pop(key) for key in READER_KEYS if key in values}
        values["data"] = read_replications([folder / name for name in names(values["data"])], **options)
    model = made if isinstance(made, Model) else _make("model", made, values)
    return model if size is None else wrappers.BatchMeans(model, size)


def _signature(made: Any, hidden: tuple[str, ...]) -> str:
    shown = ((key, default) for key, default in parameters(made).items() if key not in hidden)
    return ", ".join(
        key if default in (None, inspect.Parameter.empty) else f"{key}={brief(default)}" for key, default in shown
    )


def procedure_table() -> Table:
    def place(cls: type[Procedure]) -> int:
        return _FAMILIES.index(cls._facts.family) if cls._facts.family in _FAMILIES else len(_FAMILIES)

    rows = [
        [
            cls.name,
            cls.__name__,
            facts.family,
            facts.guarantee,
            ", ".join(facts.assumes),
            _signature(cls, ("alpha",)),
            facts.source,
        ]
        for cls in sorted(PROCEDURES.values(), key=place)
        for facts in [cls._facts]
    ]
    return Table(["name", "class", "family", "guarantee", "assumes", "parameters", "source"], rows, labels=7)


def model_table() -> Table:
    rows = [[cls.name, cls.__name__, _signature(cls, ("batch", "delta", *READER_KEYS))] for cls in MODELS.values()]
    return Table(["name", "class", "parameters"], rows, labels=3)
