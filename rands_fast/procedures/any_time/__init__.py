"""Procedures that may be stopped at any time, and say what they have earned."""
