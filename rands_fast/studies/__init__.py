"""Grids of simulations, audits and calibration. Private: use the names in `rands_fast`."""
