"""Selection on the user's own simulator and data. Private: use the names in `rands_fast`."""
