"""Run the named notebooks, or all, at full size and store them with their output."""

import base64
import io
import sys
from pathlib import Path

import nbclient
import nbformat
from PIL import Image

FOLDER = Path(__file__).parent


def with_a_palette(png: str) -> str:
    """The same figure in a third of the space."""
    out = io.BytesIO()
    Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB").quantize(256).save(out, "PNG", optimize=True)
    return base64.b64encode(out.getvalue()).decode()


def store(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    nbclient.execute(notebook, cwd=str(FOLDER), timeout=None, record_timing=False)
    for cell in notebook.cells:
        if cell.cell_type == "code":  # progress bars are on standard error
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
            for data in (output.data for output in cell.outputs if "image/png" in output.get("data", {})):
                data["image/png"] = with_a_palette(data["image/png"])
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]) if sys.argv[1:] else sorted(FOLDER.glob("*.ipynb")):
        store(path)
