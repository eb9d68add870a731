"""`advise`: choosing a procedure from a pilot. Private: use the names in `rands_fast`."""
