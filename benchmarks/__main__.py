"""Run the asv suite in this environment, then rewrite the tables and the plot of docs/methods/performance.md.

Arguments name the benchmarks to run, such as Baseline; by default all run.
"""

import json
import math
import re
import subprocess
import sys
from pathlib import Path

from rands_fast.drawing import style
from rands_fast.support.printing import Table

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "methods" / "performance.md"


def asv(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "asv", *arguments], cwd=ROOT, check=True)


def latest() -> dict[str, dict[str, dict[str, float]]]:
    """The newest results, by benchmark, case and figure."""
    path = max((ROOT / ".asv" / "results").glob("*/*-*.json"), key=lambda path: path.stat().st_mtime)
    found = {}
    for name, (values, (cases, figures), *_) in json.loads(path.read_text())["results"].items():
        numbers = (math.nan if value is None else value for value in values or [])
        found[name.split(".")[1]] = {c[1:-1]: {f[1:-1]: next(numbers, math.nan) for f in figures} for c in cases}
    return found


def table(rows: dict[str, dict[str, float]]) -> str:
    def cell(value: float) -> str:
        return "" if math.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    return Table(
        ["", *next(iter(rows.values()))], [[case, *map(cell, row.values())] for case, row in rows.items()]
    ).markdown()


def plot(rows: dict[str, dict[str, float]]) -> None:
    from matplotlib.figure import Figure

    ax, entries = style.axes(Figure(figsize=(7, 4.2), layout="constrained").add_subplot()), {}
    for n, name in enumerate(("WangKim SC-EQUAL", "KN SC-EQUAL", "Ellipse SC-EQUAL", "Ellipse SC-INC")):
        own = {int(case.partition("=")[2]): row for case, row in rows.items() if case.startswith(f"{name} ")}
        entries[name] = ax.loglog(list(own), [row["ns"] for row in own.values()], **style.series(n))[0]
        ax.loglog(
            list(own),
            [row["plain ns"] for row in own.values()],
            **style.series(n) | {"linestyle": ":"},
            fillstyle="none",
        )
    entries["plain Numba"] = ax.plot([], [], "k:")[0]
    ax.set(xlabel="systems, k", ylabel="ns of one core per observation")
    style.legend(ax, entries)
    ax.figure.savefig(PAGE.with_name("speed.png"), dpi=100)


def plot_growth(rows: dict[str, dict[str, float]]) -> None:
    """Those that cost most at the largest k are named, and the rest are grey."""
    from matplotlib.figure import Figure

    ax, entries = style.axes(Figure(figsize=(7, 4.2), layout="constrained").add_subplot()), {}
    lines = {name: {int(f[2:]): x for f, x in row.items() if f.startswith("k=")} for name, row in rows.items()}
    for n, name in enumerate(sorted(lines, key=lambda name: -max(lines[name].values()))):
        look = style.series(n) if n < 7 else {"color": "0.75", "linewidth": 0.7, "zorder": 1}
        entries[name if n < 7 else "the others"] = ax.loglog(list(lines[name]), list(lines[name].values()), **look)[0]
    ax.set(xlabel="systems, k", ylabel="time for an observation, in units")
    style.legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1))
    ax.figure.savefig(PAGE.with_name("growth.png"), dpi=100)


def main(names: list[str]) -> None:
    asv("machine", "--yes")
    commit = subprocess.run(["git", "rev-parse", "HEAD"], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    chosen = [f"--bench=\\.{name}\\." for name in names]
    asv("run", "--python=same", "--show-stderr", f"--set-commit-hash={commit.strip()}", *chosen)
    text = PAGE.read_text(encoding="utf-8")
    for name, rows in latest().items():
        if name in names or not names:
            text = re.sub(
                rf"(<!-- {name} -->\n).*?(<!-- end -->)", rf"\1{table(rows)}\n\2", text, count=1, flags=re.DOTALL
            )
            if name == "Baseline":
                plot(rows)
            if name == "Growth":
                plot_growth(rows)
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
