"""Picking the observation out of what a program printed."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from rands_fast.data.cells import PLAIN
from rands_fast.selection.measures import allowed_for
from rands_fast.support import checks
from rands_fast.support.checks import InputError

_DECODER = json.JSONDecoder()
_GROUPING = "[,'’_ \u00a0\u202f]"


class Unreadable(Exception):
    pass


def _number(text: Any, where: str, advice: str = "") -> float:
    """Only a plain number will do: 1,234 could be either of two."""
    if isinstance(text, int | float) or (isinstance(text, str) and PLAIN.fullmatch(text.strip())):
        number = float(str(int(text) if isinstance(text, bool) else text))
        if abs(number) <= checks.LARGEST_VALUE:
            return number
        raise Unreadable(f"{where} is {checks.show(text)}, not {allowed_for(number)}")
    raise Unreadable(f"{where} is {checks.show(text)}, not a finite number{advice}")


def _last_line(output: str) -> float:
    if not output.strip():
        raise Unreadable("it printed nothing")
    return _number(output.strip().splitlines()[-1], "its last line", " (--pattern or --json-key can pick one out)")


def _document(output: str, start: int) -> tuple[Any, int]:
    """The JSON value there and its end, or None. Whole lines are decoded, twice as many each time, since an error
    takes time in proportion to all the text before it.
    """
    length = 0
    while True:
        stop = output.find("\n", start + 2 * length) + 1 or len(output)
        text = output[start:stop]
        try:
            document, end = _DECODER.raw_decode(text)
        except json.JSONDecodeError as error:
            if error.pos < len(text.rstrip()) or stop == len(output):
                return None, start + min(error.pos, len(text.rstrip()))
        except (ValueError, RecursionError):
            return None, stop
        else:
            return document, start + end
        length = len(text)


def _last_document(output: str) -> Any:
    """The last JSON object that begins a line. Those within one that is cut short do not count."""
    document = None
    end = 0
    for match in re.finditer(r"^[ \t]*(?=\{)", output, re.MULTILINE):
        if match.end() >= end:
            document, end = _document(output, match.end())
    return document


def _at_key(key: str, output: str) -> Any:
    """Only the last object counts, or a run that was cut short would pass off an earlier step as its result."""
    value = _last_document(output)
    for part in [key] if isinstance(value, dict) and key in value else key.split("."):
        if isinstance(value, list) and part.isdecimal() and int(part) < len(value):
            value = value[int(part)]
        elif isinstance(value, dict) and part in value:
            value = value[part]
        else:
            raise Unreadable(f"its output does not end with a JSON object that has {key!r}")
    return value


def _leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """What is in a JSON object and in the objects within it, under names such as results.wait."""
    for key, item in value.items():
        yield from _leaves(item, f"{path}{key}.") if isinstance(item, dict) else [(path + key, item)]


def _goes_on(number: str, after: str, pattern: str) -> bool:
    """Whether the text after a number continues it."""
    if re.match(r"\.?\d|[eE][+-]?\d|[dD][+-]\d|:\d\d", after):
        return True
    if re.fullmatch(r"[+-]?\d{1,3}", number) and re.match(rf"{_GROUPING}\d{{3}}(?!\d)", after):
        return True
    could_be_whole = re.fullmatch(r"[+-]?(\d+|\d{1,3}\.\d{3})", number)
    return bool(could_be_whole and re.match(r",\d+(?!\d|\.\d)", after) and ")," not in pattern)  # a decimal comma


def _began_earlier(before: str, number: str, pattern: str) -> bool:
    """Whether the text before a number is its beginning. A separator that the pattern spells out is not."""
    if re.search(r"(\d|\d\.|\d[eEdD][+-]|\d[eE]|(?<![\w.])\.)\Z", before) and number[0] not in "+-":
        return True
    if before and f"{before[-1]}(" in pattern:
        return False
    is_group = re.search(rf"(?<![\w.])\d{{1,3}}{_GROUPING}\Z", before) and re.match(r"\d{3}(?!\d)", number)
    is_fraction = re.search(r"\d[,:]\Z", before) and number.isdigit()
    return bool(is_group or is_fraction or re.search(r"(?<![\w-])[-−]\Z", before))


def _whole_number(match: re.Match[str], group: int | str) -> float:
    output = match.string
    pattern = match.re.pattern
    number = _number(match[group], "what the pattern picks")
    (start, end) = match.span(group)
    start, end = start + len(match[group]) - len(match[group].lstrip()), start + len(match[group].rstrip())
    before = output[max(start - 12, 0) : start]
    picked = output[start:end]
    after = output[end : end + 12]
    if _goes_on(picked, after, pattern) or _began_earlier(before, picked, pattern):
        raise Unreadable(f"the pattern picks {picked!r}, which is only part of a number in {before + picked + after!r}")
    return number


def _compiled(pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern, re.MULTILINE)
    except re.error as error:
        raise InputError(f"--pattern is not a regular expression: {error}") from None


def _require_named_groups(patterns: list[re.Pattern[str]], needs: Sequence[str]) -> None:
    names = [name for pattern in patterns for name in pattern.groupindex]
    all_have_one = all(pattern.groupindex for pattern in patterns)
    are_unique = len(set(names)) == len(names)
    if not (all_have_one and are_unique and all(checks.matching(name, names) for name in needs)):
        example = " ".join(f"--pattern '{name}: (?P<{name}>\\S+)'" for name in needs)
        raise InputError(f"each measure needs one group of its name in a pattern, as in {example}")


def _groups(patterns: list[re.Pattern[str]], needs: Sequence[str]) -> dict[str, tuple[re.Pattern[str], int | str]]:
    """Where each measure is; a bare number is under ""."""
    if len(needs) < 2 and len(patterns) == 1 and not (needs and patterns[0].groupindex):
        if patterns[0].groups > 1:
            raise InputError("--pattern may have one group, for the number; write any other as (?:...)")
        return {"".join(needs): (patterns[0], patterns[0].groups)}
    if patterns:
        _require_named_groups(patterns, needs)
    groups: dict[str, tuple[re.Pattern[str], int | str]] = {
        name: (pattern, name) for pattern in patterns for name in pattern.groupindex
    }
    as_needed = {checks.matching(name, groups): name for name in needs}
    return {as_needed.get(name, name): place for name, place in groups.items()}


class Picker:
    """The last line, the last match of a pattern, or a key of the last JSON object.

    Where it `needs` named measures, they are patterns' named groups, or the keys of that object or of the one at `key`.
    """

    def __init__(self, patterns: Sequence[str], key: str | None, needs: Sequence[str] = ()) -> None:
        if patterns and key is not None:
            raise InputError("give --pattern or --json-key, not both")
        patterns = patterns if needs else patterns[-1:]
        self.settings = repr((tuple(patterns) if needs else next(iter(patterns), None), key))
        self._groups = _groups(list(map(_compiled, patterns)), needs)
        self._key = key
        self._needs = needs
        self._most_matches = 0

    def _by_pattern(self, output: str) -> dict[str, float]:
        found = {}
        for name, (pattern, group) in self._groups.items():
            matches = [
                match for match in pattern.finditer(output) if isinstance(group, int) or match[group] is not None
            ]
            if matches:
                found[name] = _whole_number(matches[-1], group)
            elif name in self._needs or not name:
                raise Unreadable(f"nothing in its output matches {pattern.pattern!r}")
            self._most_matches = max(self._most_matches, len(matches))
        return found

    def _measures(self, output: str) -> Any:
        is_bare = len(self._needs) == 1 and PLAIN.fullmatch(output.strip().rpartition("\n")[2].strip())
        if self._key is None and is_bare:
            return _last_line(output)
        document = _last_document(output) if self._key is None else _at_key(self._key, output)
        if self._key is not None and len(self._needs) == 1 and not isinstance(document, dict):
            return _number(document, f"its {self._key!r}")
        found = dict(_leaves(document)) if isinstance(document, dict) else {}
        for name in self._needs:
            if (key := checks.matching(name, found)) is None:
                has = f"; it has {checks.first_few(list(map(repr, found)), 8)}" if found else " (or see --pattern)"
                raise Unreadable(f"its output does not end with a JSON object that has {name!r}{has}")
            found[key] = _number(found[key], f"its {key!r}")
        return found

    def __call__(self, output: str) -> Any:
        """A number, or a dict of measures."""
        if self._groups:
            found = self._by_pattern(output)
            return found.get("", found)
        if self._needs:
            return self._measures(output)
        return _last_line(output) if self._key is None else _number(_at_key(self._key, output), f"its {self._key!r}")

    def why_constant(self) -> str | None:
        if self._most_matches < 2:
            return None
        return (
            f"The pattern matched more than once in a call's output ({self._most_matches:,} times), and the last match "
            "counts: it may not be the result. Make the pattern match only that."
        )
