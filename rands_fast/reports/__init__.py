"""Figures and the HTML report. Private: use `rands_fast.plots`."""
