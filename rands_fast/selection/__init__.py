"""Selection on the user's own simulator. Private: use the names in `rands_fast`."""
