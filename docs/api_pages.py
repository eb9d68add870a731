"""A Sphinx extension that makes the reference from `rands_fast.__all__`, the docstrings and the commands' help."""

import inspect
import re
from typing import Any, ClassVar

from sphinx.util.docutils import SphinxDirective

import rands_fast as rf


def _kind(thing: Any) -> str:
    if inspect.isclass(thing):
        bases = {"procedures": rf.Procedure, "models": rf.Model, "classes": object}
        return next(kind for kind, base in bases.items() if issubclass(thing, base))
    return "modules" if inspect.ismodule(thing) else "functions" if callable(thing) else "values"


class PublicNames(SphinxDirective):
    """`.. public-names:: KIND` documents every public name of that kind."""

    required_arguments: ClassVar[int] = 1

    def run(self) -> list[Any]:
        kind, text = self.arguments[0], ""
        for name in sorted(rf.__all__, key=str.lower):
            if _kind(getattr(rf, name)) != kind:
                continue
            if kind == "modules":
                text += f"rf.{name}\n{'-' * (len(name) + 3)}\n\n.. automodule:: rands_fast.{name}\n   :members:\n\n"
            elif kind == "functions":
                text += f".. autofunction:: rands_fast.{name}\n\n"
            else:
                text += f".. autoclass:: rands_fast.{name}\n   :members:\n\n"
        return self.parse_text_to_nodes(text, allow_section_headings=True)


def _entry(match: re.Match[str]) -> str:
    """In "name : words", the words are a type only if a sentence follows on the next line."""
    name, words, more = match.groups()
    return match[0] if re.match(r"\s+[A-Z]", more) and not words.endswith(".") else f"{name}\n    {words}{more}"


def _guarantee_of(cls: Any) -> str:
    return f"**Guarantee:** {cls.facts.guarantee}. **Assumes:** {', '.join(cls.facts.assumes) or 'nothing'}."


def _as_numpydoc(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """The docstrings are written for `help`, with plain formulas and short entries."""
    text, prompt, example = "\n".join(lines).partition(">>>")
    text = re.sub(r"^(\w[\w, ]*) : (.*)((?:\n +.*)*)", _entry, text, flags=re.MULTILINE)
    text = re.sub(r"`+[^`]*`+|([|*]|(?<=\w)_(?!\w))", lambda m: f"\\{m[1]}" if m[1] else m[0], text)
    if what == "class" and hasattr(thing, "facts") and issubclass(thing, rf.Procedure):
        text = text.replace("\nParameters\n", f"\n{_guarantee_of(thing)}\n\nParameters\n", 1)
    if prompt:
        text += f"\nExamples\n--------\n{prompt}{example}"
    lines[:] = [*text.splitlines(), ""]


def _as_literal_blocks(app: Any, context: Any, lines: list[str]) -> None:
    """The parts of a command's help that keep their lines."""
    text = re.sub(r"^\| (\S.*):\n", r"\1:\n\n.. code-block:: text\n\n", "\n".join(lines), flags=re.MULTILINE)
    lines[:] = [*re.sub(r"^\| ", " ", text, flags=re.MULTILINE).splitlines(), ""]


def setup(app: Any) -> None:
    app.add_directive("public-names", PublicNames)
    app.connect("autodoc-process-docstring", _as_numpydoc, priority=100)
    app.connect("sphinx-click-process-description", _as_literal_blocks)
