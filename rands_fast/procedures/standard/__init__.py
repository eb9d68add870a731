"""Against a standard. They keep a standard unless an alternative is clearly better."""
