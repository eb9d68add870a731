"""Grids of simulations. Private: use the names in `rands_fast`."""
