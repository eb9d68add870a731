"""Selection constants, computed when asked for and cached."""

from rands_fast.constants.counts import bem
from rands_fast.constants.covariates import shen_hong_zhang
from rands_fast.constants.ellipse import ellipse_eta
from rands_fast.constants.means import bechhofer, dudewicz_dalal, equicorrelated_normal, equicorrelated_t, rinott

__all__ = [
    "bechhofer",
    "bem",
    "dudewicz_dalal",
    "ellipse_eta",
    "equicorrelated_normal",
    "equicorrelated_t",
    "rinott",
    "shen_hong_zhang",
]
