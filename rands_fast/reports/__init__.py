"""A study's table of results, figures and the HTML report. Private: use `rands_fast.plots`."""
