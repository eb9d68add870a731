"""What every HTML page shares. It is one file, with no scripts and nothing to fetch."""

import base64
import io
import warnings
from collections.abc import Iterable
from html import escape
from typing import Any

from rands_fast.support.extras import require

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2rem } .scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th { border-bottom: 2px solid #444 } th, td { padding: .2rem .5rem } tbody tr:nth-child(even) { background: #f4f4f4 }"""


def document(title: str, style: str, parts: Iterable[str]) -> str:
    """`title` is plain text, `style` the page's own CSS, and `parts` are HTML."""
    head = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>\n<style>{_STYLE}{style}</style>\n<h1>{escape(title)}</h1>",
    ]
    return "\n".join([*head, *parts, "</html>\n"])


def paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>' if kind else f"<p>{escape(text)}</p>"


def image(figure: Any, description: str) -> str:
    """A Matplotlib figure, with the same bytes every time."""
    out = io.BytesIO()
    with require("matplotlib", "plots").rc_context({"svg.hashsalt": "rands-fast"}), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the font may lack a name's letters; the table has them
        figure.savefig(out, format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(out.getvalue()).decode()}"
    return f'<img alt="{escape(description)}" src="{source}">'
