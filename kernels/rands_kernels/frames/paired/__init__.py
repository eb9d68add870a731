"""Bounds on the difference of two systems that share random numbers, beside those that `sequences` keeps on each."""
