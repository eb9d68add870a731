"""Figures of a study. `results` is a `StudyResult`, a data frame from `load_results`, or the path of either file.

`labels` is a dict that gives a procedure_label another name.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from rands_fast.drawing import style
from rands_fast.procedures.labels import in_print
from rands_fast.reports import curve_plots, marks
from rands_fast.reports.cells import Labels
from rands_fast.reports.results import Row, estimate, is_lower_bound, rows_of
from rands_fast.support import checks
from rands_fast.support.checks import InputError
from rands_fast.support.extras import require


def _rows(results: Any) -> list[Row]:
    return [row for row in rows_of(results) if row["status"] == "ok"]


def _series(results: Any, model: str | None) -> tuple[str, dict[str, list[Row]], dict[str, dict[str, Any]]]:
    """A model's label, its rows by procedure in order of k, and styles that are the same for every model."""
    rows = _rows(results)
    models = list(dict.fromkeys(row["model_label"] for row in rows))
    if model is None and len(models) != 1:
        raise InputError(f"model must say which to plot: one of {models}")
    model = models[0] if model is None else model if model in models else checks.choice("model", model, models)
    styles = {name: style.series(n) for n, name in enumerate(dict.fromkeys(row["procedure_label"] for row in rows))}
    grouped = defaultdict(list)
    for row in sorted((row for row in rows if row["model_label"] == model), key=lambda row: row["k"]):
        grouped[row["procedure_label"]].append(row)
    return model, grouped, styles


def _name(rows: list[Row], labels: Labels) -> str:
    label = rows[0]["procedure_label"]
    return _relabelled(label, labels) or f"{in_print(label)} ({rows[0]['guarantee']})"


def _relabelled(label: str, labels: Labels) -> str | None:
    if labels is not None and not isinstance(labels, Mapping):
        raise InputError(f"labels must be a dict from each procedure_label to its name; got {checks.show(labels)}")
    return str(labels[label]) if labels and label in labels else None


def _errors(rows: list[Row], name: str) -> Any:
    return marks.bars([estimate(row, name) for row in rows])


def _nominal(ax: Any, grouped: dict[str, list[Row]]) -> dict[str, Any]:
    levels = sorted({1 - row["alpha"] for rows in grouped.values() for row in rows})
    lines = [ax.axhline(level, color="0.4", linestyle=":") for level in levels]
    return {"nominal 1 - α": lines[0]}


def _title(model: str, grouped: dict[str, list[Row]]) -> str:
    lists = (row.get("broken_assumptions") for rows in grouped.values() for row in rows)
    broken = dict.fromkeys(word for words in lists if words and isinstance(words, str) for word in words.split("; "))
    lacks = [f"lacks {', '.join(broken)}"] if broken else []
    return "\n".join([style.shortened(model[:1].upper() + model[1:], 60), *lacks])


def _k_axis(ax: Any, grouped: dict[str, list[Row]], model: str) -> None:
    ks = sorted({row["k"] for rows in grouped.values() for row in rows})
    ax.set(xscale="log", xlabel="systems, k")
    style.title(ax, *_title(model, grouped).split("\n"))
    room = np.diff(np.log(ks)) / np.log(ks[-1] / ks[0]) if len(ks) > 1 else []
    if all(
        gap > (0.035 if style.is_narrow(ax) else 0.025) * len(f"{k:,}") for gap, k in zip(room, ks[1:], strict=True)
    ):
        ax.set_xticks(ks, [f"{k:,}" for k in ks])
        ax.minorticks_off()


def pcs_against_k(results: Any, model: str | None = None, *, labels: Labels = None, ax: Any = None) -> Any:
    """PCS with its 95% interval against k, and the nominal line. `model` is a model_label."""
    model, grouped, styles = _series(results, model)
    ax = style.axes(ax)
    entries = {}
    for name, rows in grouped.items():
        k = [row["k"] for row in rows]
        pcs = [row["pcs"] for row in rows]
        entries[_name(rows, labels)] = ax.errorbar(
            k, pcs, _errors(rows, "pcs"), capsize=2, markersize=6, fillstyle="none", **styles[name]
        )
    _k_axis(ax, grouped, model)
    ax.set_ylabel("PCS")
    style.legend(ax, entries | _nominal(ax, grouped))
    return ax


def rep_ratios(
    results: Any, model: str | None = None, *, baseline: str | None = None, labels: Labels = None, ax: Any = None
) -> Any:
    """REP over that of `baseline`, a procedure_label (by default the first), against k.

    The 95% intervals take the two as independent. Sharing a seed makes them less uncertain than that.
    """
    model, grouped, styles = _series(results, model)
    if baseline not in grouped:
        baseline = next(iter(grouped)) if baseline is None else checks.choice("baseline", baseline, grouped)
    ax = style.axes(ax)
    entries = {}
    notes: dict[str, Any] = {}
    base = {row["k"]: row for row in grouped[baseline]}
    for name, rows in grouped.items():
        pairs = [(row, base[row["k"]]) for row in rows if row["k"] in base]
        ratios = np.array([a["rep"] / b["rep"] for a, b in pairs])
        relative = [[estimate(row, "rep").se / row["rep"] for row in pair] for pair in pairs]
        spread = np.nan_to_num([1.96 * math.hypot(*pair) for pair in relative])
        k = [a["k"] for a, _ in pairs]
        errors = ratios * spread * (name != baseline)
        entries[_name(rows, labels)] = ax.errorbar(
            k, ratios, errors, capsize=2, markersize=6, fillstyle="none", **styles[name]
        )
        for side, direction in enumerate(("up", "down")):  # a baseline that was cut short makes the ratio too large
            is_cut = [name != baseline and is_lower_bound(pair[side], "rep") for pair in pairs]
            if marked := marks.lower_bounds(ax, k, ratios, is_cut, direction, styles[name]["color"]):
                notes[marks.TRUNCATED if direction == "up" else "baseline truncated: at most"] = marked[marks.TRUNCATED]
    _k_axis(ax, grouped, model)
    ax.set_ylabel(f"REP / REP of {style.literal(_relabelled(baseline, labels) or in_print(baseline), 24)}")
    style.legend(ax, entries | notes)
    return ax


def pcs_against_rep(results: Any, model: str | None = None, *, labels: Labels = None, ax: Any = None) -> Any:
    """PCS against REP with 95% intervals; a line joins each procedure's values of k."""
    model, grouped, styles = _series(results, model)
    ax = style.axes(ax)
    entries = {}
    notes: dict[str, Any] = {}
    for name, rows in grouped.items():
        rep = [row["rep"] for row in rows]
        pcs = [row["pcs"] for row in rows]
        errors = (_errors(rows, "pcs"), _errors(rows, "rep"))
        entries[_name(rows, labels)] = ax.errorbar(
            rep, pcs, *errors, capsize=2, markersize=6, fillstyle="none", linewidth=0.8, **styles[name]
        )
        is_cut = [is_lower_bound(row, "rep") for row in rows]
        notes |= marks.lower_bounds(ax, rep, pcs, is_cut, "right", styles[name]["color"])
    ax.set(xscale="log", xlabel="observations, REP", ylabel="PCS")
    style.title(ax, *_title(model, grouped).split("\n"))
    ticker = require("matplotlib.ticker", "plots")
    decades = np.ptp(np.log10(ax.get_xlim()))
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1,)))
    ax.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    style.legend(ax, entries | notes | _nominal(ax, grouped))
    return ax


def as_curves(rows: list[Row]) -> list[Row]:
    """The rows of procedures that have several budgets on one model, labelled without those."""
    curves = defaultdict(list)
    for row in rows:
        total = row["budget_each"] * row["k"] if row.get("budget_each", 0) > 0 else row.get("budget", 0)
        if total > 0:
            label = re.sub(r" budget(_each)?=\S+", "", row["procedure_label"])
            model = f"{row['model_label']}, k = {row['k']:,}"
            curves[label, model].append(row | {"procedure_label": label, "model_label": model, "budget": total})
    return [row for own in curves.values() if len(own) > 1 for row in sorted(own, key=lambda row: row["budget"])]


def draw_curves(
    rows: list[Row], model: str | None = None, measure: str = "pcs", *, labels: Labels = None, ax: Any = None
) -> Any:
    model, grouped, styles = _series(rows, model)
    ax = style.axes(ax)
    entries = {}
    notes: dict[str, Any] = {}
    for name, own in grouped.items():
        estimates = [estimate(row, measure) for row in own]
        entries[_relabelled(name, labels) or in_print(name)], marked = curve_plots.draw_band(
            ax, [row["budget"] for row in own], estimates, measure, styles[name]
        )
        notes |= marked
    curve_plots.label_axes(ax, measure, _title(model, grouped))
    style.legend(ax, entries | notes)
    return ax


def against_budget(
    results: Any,
    model: str | None = None,
    measure: str = "pcs",
    *,
    y: str | None = None,
    labels: Labels = None,
    ax: Any = None,
) -> Any:
    """The curves of a study whose budget is an axis, as `curve` draws them.

    `model` is a model_label with its k, such as ``"normal, k = 10"``.

    Parameters
    ----------
    y
        Another name for `measure`, as in `sweep`.
    """
    measure = measure if y is None else y
    if not (rows := as_curves(_rows(results))):
        raise InputError("no procedure in this study has several budgets")
    return draw_curves(rows, model, checks.choice("measure", measure, curve_plots.MEASURES), labels=labels, ax=ax)
