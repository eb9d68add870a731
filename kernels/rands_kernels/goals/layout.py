"""What a judge is told of the contexts. With m of them, design i in context j is the system i m + j."""

from typing import Any

from rands_kernels.base.struct import IntMatrix, Matrix, Reals, Struct


class Layout(Struct):
    weights: Reals  # one for each context, adding up to 1
    right: IntMatrix  # by the point of a curve, and by context or probe: the chunk's runs that were right there

    fit: Matrix  # under covariates, this turns a design's m means into its d coefficients
    probes: Matrix  # a grid of x, each with its leading 1
    low: Reals  # the box on which x is uniform
    high: Reals
    x: Reals  # room for one


def new_layout(**given: Any) -> Layout:
    """Whatever is not given is empty."""
    lists = dict.fromkeys(("weights", "low", "high", "x"), 0)
    tables = dict.fromkeys(("right", "fit", "probes"), (0, 0))
    return Layout(**lists | tables | given)
