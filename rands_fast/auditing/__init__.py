"""`audit` and `calibrate`: testing a promise, and tuning to one. Private: use the names in `rands_fast`."""
