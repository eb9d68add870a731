"""Picking the observation out of what a program printed."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from rands_fast import _checks
from rands_fast._checks import InputError
from rands_fast.data.cells import PLAIN


class Unreadable(Exception):
    pass


def _number(text: Any, where: str, advice: str = "") -> float:
    """Only a plain number will do: 1,234 could be either of two."""
    if isinstance(text, int | float) or (isinstance(text, str) and PLAIN.fullmatch(text.strip())):
        number = float(str(int(text) if isinstance(text, bool) else text))
        if abs(number) <= _checks.LARGEST_VALUE:
            return number
    raise Unreadable(f"{where} is {_checks.show(text)}, not a finite number{advice}")


def _last_line(output: str) -> float:
    if not output.strip():
        raise Unreadable("it printed nothing")
    return _number(output.strip().splitlines()[-1], "its last line", " (--pattern or --json-key can pick one out)")


def _documents(output: str) -> Iterator[Any]:
    """The JSON objects that begin a line, the last first."""
    found, end = [], 0
    for match in re.finditer(r"^[ \t]*(?=\{)", output, re.MULTILINE):
        if match.end() >= end:
            try:
                document, end = json.JSONDecoder().raw_decode(output, match.end())
            except (ValueError, RecursionError):
                document = None
            found.append(document)
    return reversed(found)


def _by_key(key: str, output: str) -> float:
    """Only the last object counts, or a run that was cut short would pass off an earlier step as its result."""
    value = next(_documents(output), None)
    for part in [key] if isinstance(value, dict) and key in value else key.split("."):
        if isinstance(value, list) and part.isdecimal() and int(part) < len(value):
            value = value[int(part)]
        elif isinstance(value, dict) and part in value:
            value = value[part]
        else:
            raise Unreadable(f"its output does not end with a JSON object that has {key!r}")
    return _number(value, f"its {key!r}")


def _by_pattern(pattern: re.Pattern[str], output: str) -> float:
    matches = list(pattern.finditer(output))
    if not matches:
        raise Unreadable(f"nothing in its output matches {pattern.pattern!r}")
    match = matches[-1]
    number, (start, end) = _number(match[pattern.groups], "what the pattern picks"), match.span(pattern.groups)
    before, after = output[max(start - 12, 0) : start], output[end : end + 12]
    if (end == match.end() and re.match(r"\.?\d|[eE][+-]?\d", after)) or (
        start == match.start() and re.search(r"(\d\.?|\d[eE][+-]?|(?<![\w-])-)\Z", before)
    ):
        raise Unreadable(f"the pattern picks only part of a number in {before + output[start:end] + after!r}")
    return number


def picker(pattern: str | None, key: str | None) -> Callable[[str], float]:
    if pattern is not None and key is not None:
        raise InputError("give --pattern or --json-key, not both")
    if key is not None:
        return lambda output: _by_key(key, output)
    if pattern is None:
        return _last_line
    try:
        compiled = re.compile(pattern, re.MULTILINE)
    except re.error as error:
        raise InputError(f"--pattern is not a regular expression: {error}") from None
    if compiled.groups > 1:
        raise InputError("--pattern may have one group, for the number; write any other as (?:...)")
    return lambda output: _by_pattern(compiled, output)
