"""Figures. Each function draws on `ax=`, or on a new figure, and returns the axes: ``ax.figure.savefig("x.pdf")``."""

from rands_fast.reports.curve_plots import curve
from rands_fast.reports.replay_plot import replay
from rands_fast.reports.result_plots import comparison, result, stopping_times
from rands_fast.reports.screening_plot import screening
from rands_fast.reports.study_plots import against_budget, pcs_against_k, pcs_against_rep, rep_ratios
from rands_fast.reports.sweep_plots import frontier, sweep

__all__ = [
    "against_budget",
    "comparison",
    "curve",
    "frontier",
    "pcs_against_k",
    "pcs_against_rep",
    "rep_ratios",
    "replay",
    "result",
    "screening",
    "stopping_times",
    "sweep",
]
