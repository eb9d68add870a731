"""Settings for every test, and the names that the examples in docstrings take as imported."""

import gc
import os
import signal

import numpy
import pytest
from hypothesis import HealthCheck, settings

import rands_fast

os.environ.setdefault("MPLBACKEND", "Agg")
gc.set_threshold(50_000)  # Numba and thousands of tests leave a million objects for each collection to walk
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Under nohup or in the background these are ignored, and children would inherit that. A handler is not inherited.
for name, handler in {"SIGINT": signal.default_int_handler, "SIGHUP": lambda *_: None}.items():
    if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_IGN:
        signal.signal(getattr(signal, name), handler)


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(rf=rands_fast, np=numpy)
