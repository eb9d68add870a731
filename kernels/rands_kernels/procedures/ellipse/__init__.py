"""Procedure E of Dieker and Kim (2012): the lowest of three leaves when Q >= (η/δ_s)²."""
