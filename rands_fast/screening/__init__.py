"""`screen`: what finished replications say. Private: use the names in `rands_fast`."""
