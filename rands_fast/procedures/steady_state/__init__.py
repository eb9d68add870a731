"""Steady state. They work on one long, autocorrelated run of each system."""
