"""Run the named notebooks, or all, at full size and store them with their output."""

import sys
from pathlib import Path

import nbclient
import nbformat

FOLDER = Path(__file__).parent


def store(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    nbclient.execute(notebook, cwd=str(FOLDER), timeout=None, record_timing=False)
    for cell in notebook.cells:
        if cell.cell_type == "code":  # progress bars are on standard error
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]) if sys.argv[1:] else sorted(FOLDER.glob("*.ipynb")):
        store(path)
