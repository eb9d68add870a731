"""Reading tables of replications. Private: use `rands_fast.read_replications`."""
