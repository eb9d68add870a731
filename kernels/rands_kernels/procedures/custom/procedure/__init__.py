"""A user's function that reads from top to bottom, and asks for each observation when it wants it."""
