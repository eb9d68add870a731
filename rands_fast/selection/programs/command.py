"""A user's command line: split once, and filled in for each call. No shell sees it, unless it names a batch file."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath

from rands_fast.data import cells
from rands_fast.data.designs import RESERVED, Design
from rands_fast.selection.driver import Request
from rands_fast.selection.record import Record
from rands_fast.selection.seeds import call_of, seed_of
from rands_fast.support import checks
from rands_fast.support.checks import InputError

_WORD = r"[^\W\d][\w .-]*"
_UNLESS_A_COLUMN = ("folder", "call")
_ON_WINDOWS = os.name == "nt"
_OBEYED_BY_CMD = re.compile(r'[&|<>^%!"\r\n]')  # no quoting holds, as a batch file reads its arguments again
_SPLIT_BY_CMD = re.compile(r"[\s,;=()]")


def _split(command: str) -> list[str]:
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    lexer.escape = "" if os.name == "nt" else lexer.escape
    try:
        return list(lexer)
    except ValueError as error:
        raise InputError(f"cannot split the command into arguments: {str(error).lower()}") from None


def _pieces(argument: str, names: Sequence[str]) -> list[str]:
    """Text and names in turn. {{ and its }} stand for single braces, and braces around no word stay as they are."""
    placeholder = re.compile(rf"\{{({'|'.join([*map(re.escape, names), _WORD])})\}}")
    pieces = [""]
    at = 0
    depth = 0
    while at < len(argument):
        if argument.startswith("{{", at) or (depth and argument.startswith("}}", at)):
            pieces[-1] = pieces[-1] + argument[at]
            depth = depth + (1 if argument[at] == "{" else -1)
            at = at + 2
        elif match := placeholder.match(argument, at):
            name = cells.tidy(match[1])
            at = match.end()
            if name not in names:
                known = ", ".join(f"{{{known}}}" for known in names)
                raise InputError(
                    f"unknown placeholder {match[0]} in the command; it can have {known}, and {{{match[0]}}} for "
                    "the text"
                )
            pieces += [name, ""]
        else:
            pieces[-1] = pieces[-1] + argument[at]
            at = at + 1
    return pieces


def _filled(pieces: Sequence[str], values: Mapping[str, str]) -> str:
    return "".join(values[piece] if n % 2 else piece for n, piece in enumerate(pieces))


def located(program: str) -> str | None:
    """As a shell would find it. On Windows that may add an ending such as .bat."""
    if not _ON_WINDOWS:
        return shutil.which(program)
    endings = os.environ.get("PATHEXT", ".COM;.EXE;.BAT;.CMD").upper().split(";")
    names = [program] if PurePath(program).suffix.upper() in endings else [program + ending for ending in endings]
    found = next(filter(None, map(shutil.which, names if os.path.dirname(program) else [program])), None)
    return found and os.path.abspath(found)


def _is_batch(program: str) -> bool:
    """Whether cmd.exe reads its arguments."""
    name = PurePath(program).name.lower().rstrip(". ")
    return _ON_WINDOWS and (name.endswith((".bat", ".cmd")) or name == "cmd.exe")


class Command:
    def __init__(
        self,
        text: str,
        designs: Sequence[Design],
        result_file: str | None = None,
        cases: Sequence[Design] = (),
        is_random: bool = True,
    ) -> None:
        columns = [column for row in (designs[0], *cases[:1]) for column, _ in row]
        self._own = {*RESERVED, *_UNLESS_A_COLUMN} - set(columns)
        names = [*columns, *sorted(self._own)]
        self.arguments = [_pieces(argument, names) for argument in _split(text)]
        self.result_pieces = _pieces(result_file, names) if result_file else []
        self._used = {name for pieces in self.arguments for name in pieces[1::2]}
        self.has_folder = "folder" in self._used & self._own
        self.has_seed = "seed" in self._used
        if is_random and not self.has_seed and "call" not in self._used & self._own:
            raise InputError(
                "the command has no {seed}, or {call} in its place, so its replications could be neither independent "
                "nor repeated"
            )
        if result_file is not None:
            self._require_within_the_folder(result_file)
        if cases and not self._used & dict(cases[0]).keys():
            raise InputError(f"the command has no column of the cases, such as {{{cases[0][0][0]}}}")
        self._require_values(designs, dict(cases[0]) if cases else {})
        self._require_values(cases, dict(designs[0]))
        seen = {tuple(pair for pair in design if pair[0] in self._used) for design in designs}
        self.tells_apart = len(seen) == len(designs)

    def _require_within_the_folder(self, result_file: str) -> None:
        if not self.has_folder:
            raise InputError("--result-file is read from the call's {folder}, so the command must pass that on")
        if not result_file or os.path.isabs(result_file) or ".." in PurePath(result_file).parts:
            raise InputError(f"--result-file must be a name within the call's folder; got {result_file!r}")

    def _require_values(self, designs: Sequence[Design], others: dict[str, str]) -> None:
        stand_ins = dict.fromkeys(self._own, "1") | {"folder": tempfile.gettempdir()} | others
        for design in designs:
            for column, value in design:
                if column in self._used and (not value or "\0" in value):
                    raise InputError(f"the row {checks.show(str(design))} has no value for {{{column}}}")
            values = stand_ins | dict(design)
            doubtful = [name for name in self._used if _ON_WINDOWS and _OBEYED_BY_CMD.search(values[name])]
            if doubtful and _is_batch(self._program(values)):
                raise InputError(
                    f'{{{doubtful[0]}}} would be {values[doubtful[0]]!r}, and Windows obeys any of & | < > ^ % ! " in '
                    "a batch file's arguments; change the value, or run the program that the batch file starts"
                )

    def _program(self, values: Mapping[str, str]) -> str:
        name = _filled(self.arguments[0], values)
        return located(name) or name

    def values(self, record: Record, request: Request, folder: str = "FOLDER") -> dict[str, str]:
        """What each placeholder becomes in one call."""
        own = {"seed": seed_of(record, *request), "call": call_of(record, *request), "replication": request.replication}
        return (
            {"folder": folder}
            | {name: str(value) for name, value in own.items()}
            | dict(record.design(request.system))
            | dict(record.case(*request) if record.cases else ())
        )

    def filled(self, values: Mapping[str, str]) -> list[str]:
        return [_filled(pieces, values) for pieces in self.arguments]

    def result_file(self, values: Mapping[str, str]) -> Path | None:
        return Path(values["folder"], _filled(self.result_pieces, values)) if self.result_pieces else None

    def for_the_system(self, values: Mapping[str, str]) -> list[str] | str:
        """For a batch file it is one line, with quotation marks around any value that would be split."""
        if not _ON_WINDOWS:
            return self.filled(values)
        arguments = [self._program(values), *self.filled(values)[1:]]
        if not _is_batch(arguments[0]):
            return arguments
        words = []
        for argument, pieces in zip(arguments, self.arguments, strict=True):
            word = subprocess.list2cmdline([argument])
            splits = any(_SPLIT_BY_CMD.search(values[name]) for name in pieces[1::2])
            words.append(f'"{word}"' if splits and not word.startswith('"') else word)
        return " ".join(words)
