"""What an answer about the user's own systems may claim: the guarantee, its assumptions, and their checks."""
