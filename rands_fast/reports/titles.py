"""Models, parameters and outcomes as a paper writes them."""

import contextlib
import json
import re
from typing import Any

from rands_fast import catalogue
from rands_fast.engine.outcomes import LABELS, RECORDED
from rands_fast.models.base import Model, brief

_MODELS = {"AR1": "AR(1)", "MM1": "M/M/1", "StudentT": "Student t"}
_SYMBOLS = {
    "alpha": "α",
    "beta": "β",
    "delta": "δ",
    "epsilon": "ε",
    "eta": "η",
    "eta_scale": "η scale",
    "last_eta": "last η",
    "theta": "θ",
    "lam": "λ",
    "phi": "φ",
    "n0": "n₀",
    "crn": "CRN",
    "model_delta": "the means' δ",
    "budget_each": "budget per system",
}
_ALONG_AN_AXIS = {"k": "systems, k", "phi": "autocorrelation, φ", "n0": "first stage, n₀", "batch": "batch size"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CONFIGURATIONS = ("sc", "mdm", "inc", "dec")
COMPLEMENTS = {"error": "pcs", "1-pcs": "pcs", "1-pgs": "pgs"}
"""Outcomes that are one minus another."""


def _in_words(class_name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])[A-Z](?=[a-z])", lambda capital: f" {capital[0].lower()}", class_name)
    return _MODELS.get(class_name, spaced)


def title_of(model: Model) -> str:
    return f"{_in_words(type(model).__name__)}, k = {model.k:,}"


def model_in_print(name: str) -> str:
    """A user's own stays as it is."""
    return _in_words(catalogue.MODELS[name].__name__) if name in catalogue.MODELS else name


def symbol_of(axis: str) -> str:
    return _SYMBOLS.get(axis, axis.removeprefix("parameter_").replace("_", " "))


def axis_label(axis: str) -> str:
    return _ALONG_AN_AXIS.get(axis, symbol_of(axis))


def outcome_label(name: str) -> str:
    if name in COMPLEMENTS:
        return f"1 − {LABELS[COMPLEMENTS[name]]}"
    return (LABELS | {"counted_pcs": "counted PCS"}).get(name, name.removeprefix(RECORDED))


def is_a_list(value: Any) -> bool:
    """A study's rows hold lists and tables as JSON."""
    return isinstance(value, str) and value.startswith(("[", "{"))


def value_in_print(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        digits, _, power = f"{value:,.10g}".partition("e")
        if power:
            digits = f"{digits}×10{str(int(power)).translate(_RAISED)}".removeprefix("1×")
        return digits.replace("-", "−")
    if is_a_list(value):
        with contextlib.suppress(ValueError):
            return brief(json.loads(value)).replace("'", "")
    return value.upper() if value.lower() in _CONFIGURATIONS else value
