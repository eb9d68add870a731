"""Text survives PDF files, LaTeX tables and figures that TeX sets. None of this needs TeX."""

import io
import re

import matplotlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text

import rands_fast as rf
from rands_fast.drawing import style
from rands_fast.support import latex
from rands_fast.support.printing import Table

LABEL = "δ ≥ 5% & α_1 #2 {x} ~^\\ $"


def stops_tex(text):
    """Whether a character is left that is special to TeX, or unknown to it."""
    outside_commands = re.sub(r"\\ensuremath\{.\}|\\[a-z]+\{\}|\\\^\{\}|\\[&%$#_{}]|\{[][*]\}", "", text)
    outside_mathematics = re.sub(r"\$[^$%#&]+\$", "", outside_commands)
    return not text.isascii() or bool(re.search(r"[&%$#_{}^~\\]", outside_mathematics))


@pytest.mark.parametrize("fonttype", [3, 42])
def test_a_page_among_others_is_as_matplotlib_alone_would_write_it(fonttype):
    def pages(prepare):
        out = io.BytesIO()
        with matplotlib.rc_context({"pdf.fonttype": fonttype}), PdfPages(out, metadata={"CreationDate": None}) as file:
            figure = Figure()
            figure.text(0.5, 0.5, "−1 α")
            ax = figure.add_subplot()
            prepare(ax)
            ax.set_visible(False)
            file.savefig(figure)
        return out.getvalue()

    assert pages(style.axes) == pages(lambda ax: None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("δ ≥ α", r"$\delta$ $\geq$ $\alpha$"),
        ("σ² µ₁₀", r"$\sigma$$^{2}$ $\mu$$_{10}$"),
        ("10⁻⁹ −1", r"10$^{-9}$ $-$1"),
        ("μ̂ Wang–Kim", r"$\hat{\mu}$ Wang--Kim"),
        ("ᾱ α\u0304 ẋ Peña Żak", r"$\bar{\alpha}$ $\bar{\alpha}$ $\dot{x}$ Peña Żak"),
        ("𝔼 δᵀ", r"$\mathbf{E}$ $\delta$$^{T}$"),
        ("Müller 95%", r"Müller 95\%"),
    ],
)
def test_symbols_become_commands(text, expected):
    assert latex.escape(text) == expected
    assert expected in Table(["name"], [[text]]).latex()


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.text([*map(chr, [*range(32, 127), *range(0x3B1, 0x3CA), *range(0x391, 0x3A2)]), *"≤≥≠≈±×−∞→²₀√∈…"]))
def test_no_text_stops_tex(text):
    assert not stops_tex(latex.escape(text))


def test_figures_that_tex_sets_keep_all_their_text():
    model = rf.Normal([0.3, 0, 0])
    both = rf.compare([rf.KN(delta=0.3), rf.KN(delta=0.3, n0=5)], model, 20, 1)
    with matplotlib.rc_context({"text.usetex": True}):
        drawn = [
            rf.plots.result(both[0], labels=[LABEL], ax=Figure().add_subplot()),
            rf.plots.comparison(both, labels=[LABEL, "_b"], ax=Figure().add_subplot()),
            rf.plots.stopping_times(both, labels=[LABEL, "_b"], ax=Figure().add_subplot()),
            rf.plots.replay(rf.replay(both[0].procedure, model, 1, 0), ax=Figure().add_subplot()),
        ]
        texts = [text.get_text() for ax in drawn for text in ax.findobj(Text)]
    assert r"ended, with a 95\% band" in texts
    assert latex.escape(LABEL) in texts
    assert [text for text in texts if stops_tex(text)] == []
