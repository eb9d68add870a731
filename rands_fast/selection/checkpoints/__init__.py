"""A selection on disk, and whether its observations still hold."""
