"""Runs macro-replications and turns them into estimates. Private: use the names in `rands_fast`."""
