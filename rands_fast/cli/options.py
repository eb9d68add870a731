"""Flags that several commands share. Those of procedures and models come from the catalogue."""

import functools
import json
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from rands_fast import catalogue
from rands_fast.cli import parameters
from rands_fast.cli.parameters import DEFAULTS, MODEL_HELP, PROCEDURE_FIELDS
from rands_fast.models.base import Model
from rands_fast.procedures.base import Procedure, terms_of
from rands_fast.support.checks import InputError

OWN = "own_"
"""Begins the name under which a flag of a user's own procedure is kept."""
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


def completing(names: Iterable[str]) -> Any:
    """A `shell_complete` that offers them."""
    return lambda context, parameter, start: [name for name in names if name.startswith(start)]


def procedure_argument(name: str = "procedure", **more: Any) -> Decorator:
    return click.argument(name, shell_complete=completing(catalogue.PROCEDURES), **more)


class Flag(click.Option):
    """A parameter of some procedure or model. Help shows it only with one that takes it."""

    def __init__(self, *args: Any, kind: str, **more: Any) -> None:
        super().__init__(*args, **more)
        self.kind = kind


def value_flag(name: str, help: str, **more: Any) -> Decorator:
    more.setdefault("metavar", parameters.metavar(name))
    return click.option(f"--{name.replace('_', '-')}", type=VALUE, help=help, **more)


def _parameter_flag(kind: str, name: str, help: str, default: Any) -> Decorator:
    """One that is true or false works bare too."""
    if name in ("constraints", "aims"):
        return click.option(parameters.flag_of(kind, name), cls=Flag, kind=kind, multiple=True, help=help)
    is_switch = isinstance(default, bool) or name in parameters.SWITCHES
    bare: dict[str, Any] = {"is_flag": False, "flag_value": "true"} if is_switch else {}
    return click.option(parameters.flag_of(kind, name), cls=Flag, kind=kind, type=VALUE, help=help, **bare)


_MODEL_DEFAULTS = {
    name: default for cls in catalogue.MODELS.values() for name, default in catalogue.parameters(cls).items()
}
procedure_flags = together(
    *(
        _parameter_flag("procedure", name, field.metadata["help"], field.default)
        for name, field in PROCEDURE_FIELDS.items()
        if name != "variances"  # whose flag is that of known_variances
    )
)


def _reader_flags(option: Callable[..., Decorator]) -> Decorator:
    return together(
        option("--header/--no-header", default=None, help="Whether the table's first row names the systems."),
        option("--index/--no-index", default=None, help="Whether its first column labels the replications."),
        option("--layout", help="wide (a column for each system), long (a row for each observation) or rows."),
        option("--system-column", multiple=True, help="The systems' column. Repeat it for each factor."),
        option("--case-column", multiple=True, help="That of test problems or data sets. Repeatable."),
        option("--value-column", help="The column of output, or for rows a pattern such as 'y(*)'."),
        option("--replication-column", help="The column that numbers the replications."),
        option("--ignore-column", multiple=True, help="A column not to read or check. Repeatable."),
        option("--join/--no-join", default=None, help="Files or sheets are batches, or else systems."),
        option("--where", multiple=True, metavar="COLUMN=VALUE", help="Use only such rows. It may be repeated."),
        option("--reduce", help="One value from a replication's rows: last, mean, sum, min or max."),
        option("--keep-all-rows", is_flag=True, default=None, help="Keep rows that look like summaries or repeats."),
        option("--decimal", metavar="MARK", help="The decimal mark, . or ,"),
        option("--delimiter", help="The character between cells, or tab or space."),
        option("--encoding", help="The file's code page, such as cp1250."),
        option("--sheet", multiple=True, help="The sheet of an xlsx workbook. Repeatable."),
        option("--skip-rows", type=int, help="Lines to skip at the top."),
    )


reader_flags = _reader_flags(click.option)


def further_reader_flags(*besides: str) -> Decorator:
    """For a command whose help says that it takes those of screen."""

    def option(name: str, **more: Any) -> Decorator:
        return together() if name in besides else click.option(name, hidden=True, **more)

    return _reader_flags(option)


model_flags = together(
    click.option(
        "--model",
        default="normal",
        metavar="NAME",
        help="From 'rands-fast list', or FILE.py:NAME.",
        shell_complete=completing(catalogue.MODELS),
    ),
    click.option("--minimize/--maximize", default=None, help="Which is better; by default the model says."),
    *(
        _parameter_flag("model", name, text, _MODEL_DEFAULTS.get(name))
        for name, text in MODEL_HELP.items()
        if name != "data"
    ),
    click.option("--data", cls=Flag, kind="model", help=MODEL_HELP["data"]),
    _reader_flags(functools.partial(click.option, cls=Flag, kind="model")),
)
seed = value_flag("seed", "By default one is drawn and shown.")
threads = value_flag("threads", "Default: all usable cores.")
progress = click.option("--progress/--no-progress", default=None, help="Show a bar; by default in a terminal.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
running = together(seed, threads, progress, as_json)


def given(flags: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: flags[name] for name in names if flags.get(name) is not None and flags[name] != ()}


def _reference(kind: str, text: str) -> tuple[Any, dict[str, Any]]:
    """NAME or FILE.py:NAME, and after a further colon any KEY=VALUE,KEY=VALUE."""
    name, settings = parameters.split_reference(text)
    maker = catalogue.maker(kind, name, Path())
    if not settings:
        return maker, {}
    values = {}
    for part in re.split(r",(?=\s*[\w-]+=)(?![^(]*\))", settings):
        key, equals, value = part.partition("=")
        if not equals:
            raise InputError(f"expected KEY=VALUE after the colon in {text!r}")
        values[key] = literal(value)
    return maker, catalogue.spelt(kind, maker, values)


def _flags_meant_for_procedures(
    makers: Sequence[Any], references: Sequence[str], flags: dict[str, Any]
) -> dict[str, Any]:
    """Takes out of `flags` those of a model that only a user's procedure has a use for."""
    own_names = {name for maker in makers for name in catalogue.parameters(maker)} - PROCEDURE_FIELDS.keys()
    taken = {}
    for name, value in given(flags, sorted(own_names)).items():
        flag = parameters.flag_of("procedure", name)
        how = f"the procedure's as in {parameters.split_reference(references[0])[0]}:{name}=VALUE"
        if name not in MODEL_HELP or "model" not in flags:
            click.echo(f"Note: {flag} is this command's own. Set {how}.", err=True)
        elif name in catalogue.parameters(_reference("model", flags["model"])[0]).keys() - catalogue.CONTEXT_KEYS:
            raise InputError(f"both the model and the procedure have {flag}; set {how}, and the model's likewise")
        else:
            taken[name] = value
            flags[name] = None
    return taken


def procedures_from(references: Sequence[str], flags: dict[str, Any], default_delta: bool = True) -> list[Procedure]:
    """A flag goes to each procedure that takes it, and must be taken by one."""
    names = {name: parameters.flag_of("procedure", name)[2:].replace("-", "_") for name in PROCEDURE_FIELDS}
    names |= {key.removeprefix(OWN): key for key in flags if key.startswith(OWN)}
    shared = {name: flags[key] for name, key in names.items() if given(flags, [key])}
    parsed = [_reference("procedure", text) for text in references]
    makers = [maker for maker, _ in parsed]
    shared |= _flags_meant_for_procedures(makers, references, flags)
    taken = {names.get(name, name) for maker in makers for name in catalogue.parameters(maker)}
    if unwanted := {name for name in shared if names.get(name, name) not in taken}:
        raise InputError(
            f"{parameters.flag_of('procedure', min(unwanted))} does not apply to {' or '.join(references)}; "
            "'rands-fast list NAME' shows each one's parameters"
        )
    made = []
    for maker, own in parsed:
        accepted = catalogue.parameters(maker)
        default = {"delta": DEFAULTS["delta"]} if default_delta and "delta" in catalogue.required(maker) else {}
        made.append(
            catalogue.make_procedure(maker, default | {key: shared[key] for key in shared if key in accepted} | own)
        )
    return made


def model_from(flags: dict[str, Any], procedure: Procedure) -> Model:
    maker, own = _reference("model", flags["model"])
    accepted = catalogue.parameters(maker)
    values = given(flags, [*MODEL_HELP, *catalogue.READER_KEYS])
    if unwanted := values.keys() - accepted.keys():
        raise InputError(
            f"--{min(unwanted).replace('_', '-')} does not apply to model "
            f"{flags['model']}; 'rands-fast list' shows its parameters"
        )
    values |= given(flags, accepted.keys() & {"minimize"}) | own
    if "delta" in accepted:
        values.setdefault("delta", flags["delta"] or terms_of(procedure).delta or DEFAULTS["delta"])
    if "k" in accepted and not any(isinstance(values.get(name), list) for name in catalogue.SIZED):
        values.setdefault("k", DEFAULTS["k"])
    return catalogue.make_model(maker, values, Path())


def emit(result: Any, flags: dict[str, Any]) -> None:
    click.echo(json.dumps(result.to_dict(), allow_nan=False) if flags.get("as_json") else repr(result))


def say(text: str, values: dict[str, Any], flags: dict[str, Any]) -> None:
    click.echo(json.dumps({"format": 1, **values}) if flags["as_json"] else text)
