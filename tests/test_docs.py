"""Every example in the documentation runs. Commands that install or take minutes are indented, not fenced."""

import os
import re
import runpy
import shlex
import shutil

import nbclient
import nbformat
import pytest

from rands_fast import catalogue
from tests.suite import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def named(paths):
    return pytest.mark.parametrize("path", paths, ids=[path.name for path in paths])


def blocks(path, language):
    return re.findall(rf"^```{language}\n(.*?)^```", path.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@named([page for page in PAGES if blocks(page, "(?:python|sh|toml)")])
def test_examples_in_the_pages(path, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    if blocks(path, "python"):
        (tmp_path / "page.py").write_text("\n".join(blocks(path, "python")), encoding="utf-8")
        runpy.run_path("page.py")
        assert capsys.readouterr().out
    lines = [line for block in blocks(path, "sh") for line in block.splitlines()]
    for n, study in enumerate(blocks(path, "toml")):
        (tmp_path / f"{n}.toml").write_text(study)
        lines.append(f"rands-fast study {n}.toml --dry-run")
    for line in lines:
        program, *arguments = shlex.split(line)
        done = command(*arguments)
        assert (program, done.returncode, bool(done.stdout)) == ("rands-fast", 0, True), f"{line}\n{done.stderr}"


@named(sorted((ROOT / "examples").glob("*.py")))
def test_example_files(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert "Guarantee (" in capsys.readouterr().out


@named(sorted((ROOT / "notebooks").glob("*.ipynb")))
def test_notebooks_are_stored_without_output_and_run(path):
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client = nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(path.parent)}})
    client.execute(env=environment | {"NOTEBOOK_SIZE": "small"})
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


def test_the_tables_for_choosing_are_the_catalogue():
    assert catalogue.procedure_table().markdown() in (ROOT / "docs" / "procedures.md").read_text(encoding="utf-8")
    assert catalogue.model_table().markdown() in (ROOT / "docs" / "models.md").read_text(encoding="utf-8")


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
