"""A user's command line: split once, and filled in for each call. No shell ever sees it."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence

from rands_fast import _checks
from rands_fast._checks import InputError
from rands_fast.data import cells
from rands_fast.data.designs import RESERVED, Design

_WORD = r"[^\W\d][\w .-]*"


def _split(command: str) -> list[str]:
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", "" if os.name == "nt" else lexer.escape
    try:
        return list(lexer)
    except ValueError as error:
        raise InputError(f"cannot split the command into arguments: {str(error).lower()}") from None


def _pieces(argument: str, names: Sequence[str]) -> list[str]:
    """Text and names in turn. {{ and its }} stand for single braces, and braces around no word stay as they are."""
    placeholder = re.compile(rf"\{{({'|'.join([*map(re.escape, names), _WORD])})\}}")
    pieces, at, depth = [""], 0, 0
    while at < len(argument):
        if argument.startswith("{{", at) or (depth and argument.startswith("}}", at)):
            pieces[-1], depth, at = pieces[-1] + argument[at], depth + (1 if argument[at] == "{" else -1), at + 2
        elif match := placeholder.match(argument, at):
            name, at = cells.tidy(match[1]), match.end()
            if name not in names:
                known = ", ".join(f"{{{known}}}" for known in names)
                raise InputError(
                    f"unknown placeholder {match[0]} in the command; it can have {known}, and {{{match[0]}}} for "
                    "the text"
                )
            pieces += [name, ""]
        else:
            pieces[-1], at = pieces[-1] + argument[at], at + 1
    return pieces


class Command:
    def __init__(self, text: str, designs: Sequence[Design]) -> None:
        columns = [column for column, _ in designs[0]]
        self.arguments = [_pieces(argument, [*columns, *RESERVED]) for argument in _split(text)]
        used = {name for pieces in self.arguments for name in pieces[1::2]}
        if "seed" not in used:
            raise InputError("the command has no {seed}, so its replications could be neither independent nor repeated")
        for design in designs:
            for column, value in design:
                if column in used and (not value or "\0" in value):
                    raise InputError(f"the design {_checks.show(str(design))} has no value for {{{column}}}")
        self.tells_apart = len({tuple(pair for pair in design if pair[0] in used) for design in designs}) == len(
            designs
        )

    def filled(self, values: Mapping[str, str]) -> list[str]:
        return ["".join(values[piece] if n % 2 else piece for n, piece in enumerate(each)) for each in self.arguments]
