"""Slow, obvious NumPy versions of the kernels.

A procedure's twin takes its specification and a `Data`, and returns the selected system and each system's count.
"""
