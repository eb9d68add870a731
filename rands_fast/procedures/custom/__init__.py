"""Users' own procedures."""
