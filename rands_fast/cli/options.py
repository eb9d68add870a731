"""Flags that several commands share. Those of procedures and models come from the catalogue."""

import dataclasses
import json
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from rands_fast import catalogue
from rands_fast._checks import InputError
from rands_fast.models.base import Model
from rands_fast.procedures.base import Procedure

DEFAULT_DELTA, DEFAULT_K = 0.3, 25
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def literal(text: str) -> Any:
    """A number, true or false, a list such as 1,2,3 or rows such as 20,40;20,80, JSON, or else the text itself."""
    text = text.strip()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float, json.loads):
        try:
            return kind(text)
        except (ValueError, RecursionError):
            continue
    for separator in ";,":
        if separator in re.sub(r"\([^)]*\)", "", text):
            return [literal(part) for part in re.split(rf"{separator}(?![^(]*\))", text) if part.strip()]
    return text


class _Literal(click.ParamType):
    name = "value"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return literal(value) if isinstance(value, str) else value


VALUE = _Literal()


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def value_flag(name: str, help: str, **more: Any) -> Decorator:
    return click.option(f"--{name.replace('_', '-')}", type=VALUE, help=help, **more)


def _procedure_help() -> dict[str, str]:
    found = {"delta": f"Indifference zone: the least difference worth detecting; default {DEFAULT_DELTA}."}
    found["batch_size"] = "Observations in a batch, for bracket, gsp, bi-pass and kn-plus-plus."
    for cls in catalogue.PROCEDURES.values():
        for field in dataclasses.fields(cls):
            found.setdefault("known_variances" if field.name == "variances" else field.name, field.metadata["help"])
    return found


_PROCEDURE_HELP = _procedure_help()
_MODEL_HELP = {
    "k": f"Number of systems; default {DEFAULT_K}.",
    "means": "sc (default), mdm, equal, or a list such as 0.3,0,0.",
    "variances": "equal (default), inc, dec, one number, or a list.",
    "correlation": "normal: the correlation of every pair.",
    "covariance": "normal: a matrix, such as '1,0.5;0.5,2'.",
    "shape": "gamma, lognormal: the shape.",
    "df": "student-t: degrees of freedom.",
    "skew": "right or left, for all systems or for each.",
    "fraction": "contaminated-normal: the share that is contaminated.",
    "scale": "contaminated-normal: its standard deviation.",
    "shift": "contaminated-normal: its mean.",
    "distribution": "distribution: any of scipy.stats, such as 'weibull_min(1.5)'.",
    "phi": "ar1: the lag-one correlation.",
    "service_rates": "mm1: one for each system.",
    "arrival_rates": "mm1: one, or one for each system.",
    "p": "bernoulli, multinomial: the probabilities. With --k, two mean the best's and all the others'.",
    "policies": "inventory: handbook, grid, or pairs such as '20,40;20,80'.",
    "rate": "flow-line: the total service rate; default 20.",
    "buffer": "flow-line: the total of buffer places; default 20.",
    "observe": "flow-line: time (T/50, the default) or throughput (50/T).",
    "steady_start": "flow-line: true to draw the state after the warm-up, and not simulate it.",
    "lead": "random-instances: the least lead of the best system.",
    "sampling": "normal, random-instances: direct (default), or bridge, which is far quicker at small delta.",
    "batch": "Use means of batches of this size.",
}

procedure_flags = together(*(value_flag(name, text) for name, text in _PROCEDURE_HELP.items()))
real_procedure_flags = together(
    value_flag("delta", "The least difference worth detecting, in the unit of the output."),
    *(value_flag(name, text) for name, text in _PROCEDURE_HELP.items() if name != "delta"),
)
reader_flags = together(
    click.option("--header/--no-header", default=None, help="Whether the table's first row names the systems."),
    click.option("--index/--no-index", default=None, help="Whether its first column labels the replications."),
    click.option("--layout", help="wide (a column for each system), long (a row for each observation) or rows."),
    click.option("--system-column", multiple=True, help="The systems' column. Repeat it for each factor."),
    click.option("--value-column", help="The column of output, or for rows a pattern such as 'y(*)'."),
    click.option("--replication-column", help="The column that numbers the replications."),
    click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Use only such rows. It may be repeated."),
    click.option("--reduce", help="One value from a replication's rows: last, mean, sum, min or max."),
    click.option("--keep-all-rows", is_flag=True, default=None, help="Keep rows that look like summaries or repeats."),
    click.option("--decimal", metavar="MARK", help="The decimal mark, . or ,"),
    click.option("--delimiter", help="The character between cells, or tab or space."),
    click.option("--encoding", help="The file's code page, such as cp1250."),
    click.option("--sheet", multiple=True, help="The sheet of an xlsx workbook. Repeat it to make each a system."),
    click.option("--skip-rows", type=int, help="Lines to skip at the top."),
)
model_flags = together(
    click.option("--model", default="normal", help="A name from 'rands-fast list', or FILE.py:NAME; default normal."),
    *(value_flag(name, text) for name, text in _MODEL_HELP.items()),
    click.option(
        "--crn", type=VALUE, is_flag=False, flag_value="true", help="Common random numbers, or their correlation."
    ),
    click.option("--minimize/--maximize", default=None, help="Which is better; by default as the model says."),
    click.option("--data", help="empirical: a file of replications."),
    reader_flags,
)
seed = value_flag("seed", "The same seed gives the same result; by default one is drawn and shown.")
threads = value_flag("threads", "Default: all usable cores.")
progress = click.option(
    "--progress/--no-progress", default=None, help="Show progress on standard error; by default if that is a terminal."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
running = together(seed, threads, progress, as_json)


def given(flags: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: flags[name] for name in names if flags.get(name) is not None and flags[name] != ()}


def _reference(kind: str, text: str) -> tuple[Any, dict[str, Any]]:
    """NAME or FILE.py:NAME, and after a further colon any KEY=VALUE,KEY=VALUE."""
    match = re.fullmatch(r"(.+\.py:\w+|[^:]*)(?::(.*))?", text, re.DOTALL)
    assert match is not None
    maker, values = catalogue.maker(kind, match[1], Path()), {}
    for part in re.split(r",(?=\s*[\w-]+=)(?![^(]*\))", match[2]) if match[2] else ():
        key, equals, value = part.partition("=")
        if not equals:
            raise InputError(f"expected KEY=VALUE after the colon in {text!r}")
        values[key] = literal(value)
    return maker, catalogue.spelt(kind, maker, values)


def procedures_from(references: Sequence[str], flags: dict[str, Any], default_delta: bool = True) -> list[Procedure]:
    """A flag goes to each procedure that takes it, and must be taken by one."""
    shared = {
        "variances" if name == "known_variances" else name: value
        for name, value in given(flags, _PROCEDURE_HELP).items()
    }
    parsed = [_reference("procedure", text) for text in references]
    for name in shared.keys() - {name for maker, _ in parsed for name in catalogue.parameters(maker)}:
        flag = "known-variances" if name == "variances" else name.replace("_", "-")
        raise InputError(
            f"--{flag} does not apply to {' or '.join(references)}; 'rands-fast list' shows each one's parameters"
        )
    made = []
    for maker, own in parsed:
        accepted = catalogue.parameters(maker)
        default = {"delta": DEFAULT_DELTA} if default_delta and "delta" in catalogue.required(maker) else {}
        made.append(
            catalogue.make_procedure(maker, default | {key: shared[key] for key in shared if key in accepted} | own)
        )
    return made


def model_from(flags: dict[str, Any], procedure: Procedure) -> Model:
    maker, own = _reference("model", flags["model"])
    accepted, values = catalogue.parameters(maker), given(flags, [*_MODEL_HELP, "crn", "data", *catalogue.READER_KEYS])
    for name in values.keys() - accepted.keys():
        raise InputError(
            f"--{name.replace('_', '-')} does not apply to model "
            f"{flags['model']}; 'rands-fast list' shows its parameters"
        )
    values |= given(flags, accepted.keys() & {"minimize"}) | own
    if "delta" in accepted:
        values.setdefault("delta", flags["delta"] or getattr(procedure, "delta", None) or DEFAULT_DELTA)
    if "k" in accepted and not any(isinstance(values.get(name), list) for name in catalogue.SIZED):
        values.setdefault("k", DEFAULT_K)
    return catalogue.make_model(maker, values, Path())


def emit(result: Any, flags: dict[str, Any]) -> None:
    click.echo(json.dumps(result.to_dict(), allow_nan=False) if flags.get("as_json") else repr(result))


def say(text: str, values: dict[str, Any], flags: dict[str, Any]) -> None:
    click.echo(json.dumps({"format": 1, **values}) if flags["as_json"] else text)
