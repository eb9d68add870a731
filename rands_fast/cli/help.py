"""Help that fits a screen: the parameters of whatever the line names, and then the common flags in groups."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from rands_fast import catalogue
from rands_fast.cli import parameters
from rands_fast.cli.options import OWN, VALUE, Flag
from rands_fast.support.checks import InputError

_GROUPS = {
    "The problem": "systems factor model minimize crn objective constraint aims cases earlier budgets",
    "The program": "command result_file pattern key jobs lookahead timeout retries on_failure dry_run",
    "The run": "macroreps precision max_observations time_limit seed macrorep threads checkpoint trust_checkpoint "
    "scheduler",
    "Reading a table": " ".join(catalogue.READER_KEYS),
    "Output": "out log shows_all csv report plot as_json progress",
}
_GROUP_OF = {name: title for title, names in _GROUPS.items() for name in names.split()}
_KNOWN_BY_NAME = ("The program", "Reading a table", "Output")  # to leave room for a procedure's own flags
_WIDEST_FLAG = 26
WORDS = "rands-fast words"
"""Under this key the context keeps the command's arguments, as they were typed."""
_LINE = "rands-fast line"


def describe(
    formatter: click.HelpFormatter, kind: str, made: Any, defaults: dict[str, Any], terse: bool = False
) -> None:
    """One procedure or model: its summary, its guarantee and its own parameters."""
    with formatter.section(f"{kind.capitalize()} {catalogue.name_of(made)}"):
        if not terse:
            formatter.write_text(next(iter(catalogue.description_of(made)), ""))
        if kind == "procedure" and hasattr(made, "facts"):
            formatter.write_text(catalogue.guarantee_of(made))
        if rows := list(parameters.rows(kind, made, defaults)):
            formatter.write_dl(rows, col_max=_WIDEST_FLAG)


class Command(click.Command):
    """It takes the flags of all procedures and models, and shows those of the ones that its line names."""

    def _named(self, ctx: click.Context) -> Iterator[tuple[str, Any]]:
        """Each kind, with its class or function. A name that is wrong is reported later, by the command."""
        takes_no_value = {
            flag for p in self.params if getattr(p, "is_flag", False) for flag in p.opts + p.secondary_opts
        }
        takes_no_value |= set(ctx.help_option_names)
        words = [part for word in ctx.meta.get(_LINE, ()) for part in re.sub("^(--model)=", "\\1\0", word).split("\0")]
        for before, word in zip(["", *words], words, strict=False):
            is_a_value = before.startswith("-") and "=" not in before and before not in takes_no_value
            if before == "--model" or not (is_a_value or word.startswith("-")):
                kind = "model" if before == "--model" else "procedure"
                with contextlib.suppress(InputError):
                    yield kind, catalogue.maker(kind, parameters.split_reference(word)[0], Path())

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[WORDS] = list(args)
        ctx.meta[_LINE] = list(args) if self._has("procedure") else []
        ctx.meta[OWN] = list(self._flags_of_own_procedures(ctx)) if not ctx.resilient_parsing else []
        return super().parse_args(ctx, args)

    def _has(self, kind: str) -> bool:
        return any(isinstance(p, Flag) and p.kind == kind for p in self.params)

    def _flags_of_own_procedures(self, ctx: click.Context) -> Iterator[click.Option]:
        taken = {flag for p in self.params for flag in p.opts} | set(ctx.help_option_names)
        if not any(".py:" in word for word in ctx.meta[_LINE]):
            return
        for made in [made for kind, made in self._named(ctx) if kind == "procedure"]:
            for name, default in catalogue.parameters(made).items():
                if (flag := parameters.flag_of("procedure", name)) not in taken:
                    taken.add(flag)
                    bare = {"is_flag": False, "flag_value": "true"} if isinstance(default, bool) else {}
                    yield Flag([flag, OWN + name], kind="procedure", type=VALUE, **bare)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *ctx.meta.get(OWN, ())]

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if not any(self._named(ctx)):
            super().format_help_text(ctx, formatter)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        named = list(dict.fromkeys(self._named(ctx)))
        defaults = parameters.DEFAULTS if self._has("model") else {}
        for kind, made in named:
            describe(formatter, kind, made, defaults)
        kinds = {kind for kind, _ in named}
        if self._has("model") and "model" not in kinds:
            describe(formatter, "model", catalogue.MODELS["normal"], defaults, terse=True)
        self._format_common_flags(formatter, ctx, _KNOWN_BY_NAME if "procedure" in kinds else ())
        if self._has("procedure") and "procedure" not in kinds:
            formatter.write_paragraph()
            formatter.write_text(
                f"Name a procedure{' or a --model' if self._has('model') else ''} to see its own flags, as in "
                f"'{ctx.command_path} kn --help'. 'rands-fast list' has all the names."
            )

    def _format_common_flags(self, formatter: click.HelpFormatter, ctx: click.Context, brief: tuple[str, ...]) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Options": [], **{title: [] for title in _GROUPS}}
        for option in self.params:
            if (
                not isinstance(option, Flag)
                and (record := option.get_help_record(ctx))
                and isinstance(option, click.Option)
            ):
                groups[_GROUP_OF.get(option.name or "", "Options")].append(record)
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    if title in brief:
                        formatter.write_text(", ".join(usage for usage, _ in records))
                    else:
                        formatter.write_dl(records, col_max=_WIDEST_FLAG)
