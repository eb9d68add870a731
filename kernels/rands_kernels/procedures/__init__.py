"""Procedures: each `advance(run, state)` consumes what has arrived and says what it needs next."""
