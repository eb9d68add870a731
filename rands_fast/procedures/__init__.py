"""Procedures. Private: use the names in `rands_fast`."""
