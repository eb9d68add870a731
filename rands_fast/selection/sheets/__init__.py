"""A selection as tables: the sheets that are filled in by hand, and the log of observations."""
