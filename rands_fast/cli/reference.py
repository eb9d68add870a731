"""list, constant and reproduce."""

import inspect
import json
from dataclasses import replace
from typing import Any

import click

from rands_fast import catalogue, constants
from rands_fast.cli import help, options
from rands_fast.cli.options import emit, given, value_flag
from rands_fast.cli.parameters import DEFAULTS
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.printing import Table

_CONSTANTS = {name.replace("_", "-"): getattr(constants, name) for name in constants.__all__}


def _describe(name: str) -> None:
    kind, made = (
        ("model", catalogue.MODELS[name]) if name in catalogue.MODELS else ("procedure", catalogue.PROCEDURES[name])
    )
    formatter = click.get_current_context().make_formatter()
    help.describe(formatter, kind, made, DEFAULTS)
    with formatter.section(f"In Python, rf.{made.__name__}"):
        for paragraph in catalogue.description_of(made)[1:]:
            formatter.write_text(paragraph)
    click.echo(formatter.getvalue(), nl=False)


def _list_by_family(procedures: Table, models: Table) -> None:
    heading = None
    for name, _, family, guarantee, assumes, parameters, source in procedures.rows:
        if family != heading:
            heading = family
            click.echo(f"\n{heading}")
        click.echo(f"  {name:<24}{guarantee}; {source}")
        click.echo(f"{'':26}assumes: {assumes or 'nothing'}")
        click.echo(f"{'':26}takes: {parameters}")
    click.echo("\nModels (all take batch)")
    for name, _, parameters in models.rows:
        click.echo(f"  {name:<24}{parameters}")


@click.command("list")
@click.argument("name", required=False, shell_complete=options.completing([*catalogue.PROCEDURES, *catalogue.MODELS]))
@click.option("--markdown", is_flag=True, help="Print Markdown tables.")
@options.as_json
def list_all(name: str | None, markdown: bool, as_json: bool) -> None:
    """List the procedures, with their guarantees, and the models; or describe the one with that NAME."""
    tables = {"procedures": catalogue.procedure_table(), "models": catalogue.model_table()}
    if name is not None:
        name = checks.choice("procedure or model", name, [*catalogue.PROCEDURES, *catalogue.MODELS])
        tables = {kind: replace(t, rows=[row for row in t.rows if row[0] == name]) for kind, t in tables.items()}
    if as_json:
        click.echo(
            json.dumps({kind: [dict(zip(t.header, row, strict=True)) for row in t.rows] for kind, t in tables.items()})
        )
    elif markdown:
        click.echo("\n\n".join(table.markdown() for table in tables.values() if table.rows))
    elif name is not None:
        _describe(name)
    else:
        _list_by_family(tables["procedures"], tables["models"])


@click.command()
@click.argument("name", shell_complete=options.completing(_CONSTANTS))
@value_flag("k", "Number of systems.", required=True)
@value_flag("pcs", "P*; default 0.95.", default="0.95")
@value_flag("n0", "rinott, dudewicz-dalal: the first stage's size.")
@value_flag("df", "equicorrelated-t: degrees of freedom.")
@value_flag("rho", "equicorrelated-normal, equicorrelated-t: the correlation; default 0.5.")
@value_flag("theta", "bem: the least ratio worth detecting.")
@value_flag("variances", "ellipse-eta: those of the best and of the other two; default 1,1,1.")
@options.as_json
def constant(name: str, as_json: bool, **flags: Any) -> None:
    """Compute a selection constant.

    NAME is bechhofer, rinott, dudewicz-dalal, equicorrelated-normal, equicorrelated-t, ellipse-eta or bem.

    \b
    Example:
      rands-fast constant rinott --k 10 --pcs 0.95 --n0 20
    """
    name = checks.choice("constant", name, _CONSTANTS)
    values = given(flags, flags)
    parameters = inspect.signature(_CONSTANTS[name]).parameters
    if unwanted := values.keys() - parameters.keys():
        raise InputError(f"--{min(unwanted)} does not apply to {name}")
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in values:
            raise InputError(f"{name} needs --{key}")
    value = _CONSTANTS[name](**values)
    click.echo(
        json.dumps({"constant": name, **values, "value": value})
        if as_json
        else f"{value:.{12 if isinstance(value, int) else 7}g}"
    )


@click.command()
@click.argument("name")
@value_flag("macroreps", "Macro-replications for each cell; by default from 400 to 100000, as its cost allows.")
@options.running
def reproduce(name: str, **flags: Any) -> None:
    """Repeat a published experiment, with the printed values beside ours.

    \b
    NAME is one of:
      dieker-kim          Tables 1 to 3 of Dieker and Kim (2012)
      inventory           the example of Kim and Nelson (2006)
      flow-line           KN, NSGS, GSP and Knockout on 3,249 designs of a production line
      garivier-kaufmann   Table 1 of Garivier and Kaufmann (2016), on fixed confidence
      shen-hong-zhang     TS and TS+ of Shen, Hong and Zhang (2021), on linear covariates
      bracket             Bracket, OpenBracket, KN, BIZ, GSP and Knockout on 13 problems
      adaptive-constants  the calibration behind adaptive-ellipse's empirical guarantee

    \b
    Example:
      rands-fast reproduce dieker-kim --seed 1
    """
    from rands_fast.reproduce.adaptive_constants import AdaptiveConstants
    from rands_fast.reproduce.bracket import BracketComparison
    from rands_fast.reproduce.dieker_kim import DiekerKim
    from rands_fast.reproduce.flow_line import FlowLineExample
    from rands_fast.reproduce.garivier_kaufmann import GarivierKaufmann
    from rands_fast.reproduce.inventory import InventoryExample
    from rands_fast.reproduce.shen_hong_zhang import ShenHongZhang

    experiments = {
        "dieker-kim": DiekerKim,
        "inventory": InventoryExample,
        "flow-line": FlowLineExample,
        "garivier-kaufmann": GarivierKaufmann,
        "shen-hong-zhang": ShenHongZhang,
        "bracket": BracketComparison,
        "adaptive-constants": AdaptiveConstants,
    }
    experiment = experiments[checks.choice("experiment", name, experiments)]
    wanted = given(flags, ["macroreps"]).get("macroreps", getattr(experiment, "MACROREPS", 100_000))
    macroreps = checks.whole("macroreps", wanted, 2, checks.MOST_MACROREPS)
    emit(experiment(macroreps, checks.seed(flags["seed"]), flags["threads"], flags["progress"]), flags)
