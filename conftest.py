"""Names that the examples in docstrings take as imported."""

import os

import numpy
import pytest
from hypothesis import HealthCheck, settings

import rands_fast

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(rf=rands_fast, np=numpy)
