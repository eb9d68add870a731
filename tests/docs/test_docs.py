"""Every example in the documentation runs, and prints what the page shows."""

import os
import re
import runpy
import shlex

import nbclient
import nbformat
import pytest
from click.testing import CliRunner

import rands_fast as rf
from rands_fast import catalogue
from rands_fast.cli.main import cli
from tests.docs import model_table, procedure_pages
from tests.pages import EXAMPLE, PAGES, as_run
from tests.suite import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def named(paths):
    return pytest.mark.parametrize("path", paths, ids=[path.name for path in paths])


def has_plot(notebook):
    return any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


@named([page for page in PAGES if EXAMPLE.search(page.read_text(encoding="utf-8"))])
def test_examples_in_the_pages(path):
    assert as_run(path) == path.read_text(encoding="utf-8"), "to update it, run: python -m tests.pages"


@named([path for path in sorted((ROOT / "examples").glob("*.py")) if "import rands_fast" in path.read_text("utf-8")])
def test_example_files(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert "Guarantee (" in capsys.readouterr().out


@named(NOTEBOOKS)
def test_notebooks_are_stored_with_their_output(path):
    assert has_plot(nbformat.read(path, 4))
    assert path.stat().st_size <= 300_000


@named(NOTEBOOKS)
def test_notebooks_run(path):
    notebook = nbformat.read(path, 4)
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client = nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(path.parent)}})
    client.execute(env=environment | {"NOTEBOOK_SIZE": "small"})
    assert has_plot(notebook)


def test_the_generated_tables_and_pages_are_the_catalogue():
    assert procedure_pages.table() in (ROOT / "docs" / "start" / "procedures.md").read_text(encoding="utf-8")
    assert model_table.markdown() in (ROOT / "docs" / "research" / "models.md").read_text(encoding="utf-8")
    assert {
        path: path.read_text(encoding="utf-8") for path in procedure_pages.FOLDER.iterdir()
    } == procedure_pages.pages()


@pytest.mark.parametrize("name", catalogue.PROCEDURES)
def test_the_example_on_each_procedures_page(name):
    done = CliRunner().invoke(cli, shlex.split(procedure_pages.example(catalogue.PROCEDURES[name]))[1:])
    assert (done.exit_code, "Guarantee (" in done.output) == (0, True), done.output


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {rf.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
