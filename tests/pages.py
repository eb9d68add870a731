"""The examples in the documentation. A `text` block straight after a `python` or `sh` block is what that prints.

A last line of "..." stands for the rest. `python -m tests.pages [PAGE ...]` rewrites the output in the pages,
and the page of each procedure.
Commands that install or take minutes are indented, not fenced, and are not run.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

from click.testing import CliRunner

from rands_fast.cli.main import cli
from tests.docs import model_table, procedure_pages
from tests.suite import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"^(```(python|sh|toml)\n((?s:.*?))^```\n)(?:\n```text\n((?s:.*?))^```\n)?", re.MULTILINE)
TABLES = {"procedures": procedure_pages.table, "models": model_table.markdown}


def _python(code, names):
    path = Path(f"example_{len(list(Path().glob('example_*.py')))}.py")  # Numba and the digests read the source
    path.write_text(code, encoding="utf-8")
    with contextlib.redirect_stdout(io.StringIO()) as out:
        exec(compile(code, str(path.resolve()), "exec"), names)
    assert out.getvalue(), code
    return out.getvalue()


def _shell(code, names):
    printed = ""
    for line in code.replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line)
        done = CliRunner().invoke(cli, arguments, prog_name=program)
        assert (program, done.exit_code, bool(done.stdout)) == ("rands-fast", 0, True), f"{line}\n{done.stderr}"
        printed += done.stdout
    return printed


def _study(code, names):
    """Saved under the name in its first line."""
    name = code.split()[1]
    Path(name).write_text(code, encoding="utf-8")
    return _shell(f"rands-fast study {name} --dry-run", names)


def as_run(page):
    """The page's text, with the output that its examples give now."""
    names = {"__name__": "page"}

    def run(match):
        whole, language, code, shown = match.groups()
        lines = {"python": _python, "sh": _shell, "toml": _study}[language](code, names).splitlines()
        if shown is None:
            return whole
        if shown.endswith("...\n"):
            lines = [*lines[: shown.count("\n") - 1], "..."]
        return f"{whole}\n```text\n" + "".join(f"{line.rstrip()}\n" for line in lines) + "```\n"

    search = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "examples", "examples")
        with mock.patch.dict(os.environ, COLUMNS="100", PATH=search):
            text = EXAMPLE.sub(run, page.read_text(encoding="utf-8"))
    for name, table in TABLES.items():
        before, mark, rest = text.partition(f"<!-- {name} -->\n")
        text = f"{before}{mark}{table()}\n{rest[rest.index('<!-- end -->') :]}" if mark else text
    return text


if __name__ == "__main__":
    procedure_pages.FOLDER.mkdir(exist_ok=True)
    for page, text in procedure_pages.pages().items():
        page.write_text(text, encoding="utf-8")
    for page in map(Path.resolve, map(Path, sys.argv[1:])) if sys.argv[1:] else PAGES:
        page.write_text(as_run(page), encoding="utf-8")
