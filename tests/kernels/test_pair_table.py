"""KN's table of 16-bit bounds, against the distances that it bounds."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import distance

from rands_kernels.base.jit import DONE, Kernel
from rands_kernels.frames.pair_table import CEILING, SHORTS, first_row, tabulate
from rands_kernels.frames.pairs import Pairs, new_pairs
from rands_kernels.run import Run, new_run


def _tabulate(run: Run, pairs: Pairs) -> int:
    tabulate(run, pairs.table, pairs.y, pairs.n, pairs.scale, pairs.slope)
    return DONE


TABULATE = Kernel(_tabulate)


def entries_and_exact(y, alive):
    """For each pair of survivors, in the table's unit."""
    k, n = y.shape
    run, pairs = new_run(k, k, np.zeros(k), np.ones(k), 1, np.zeros(0)), new_pairs(k, n, 1e-70)
    run.alive[: len(alive)], run.n_alive = alive, len(alive)
    pairs.y[:, :n], pairs.n, pairs.scale = y, n, 0.7
    TABULATE(run, pairs)
    row, column = np.triu_indices(len(alive), 1)
    entries = pairs.table.entries[first_row.py_func(column // SHORTS) + row, column % SHORTS]
    assert (pairs.table.least.ravel()[first_row.py_func(column // SHORTS) + row] <= entries).all()
    return entries, 0.7 * distance.pdist(y[alive], "sqeuclidean") * pairs.table.unit


@given(
    st.integers(4, 140),
    st.sampled_from([2, 3, 8, 15, 20, 33, 256, 3000]),
    st.sampled_from([0, 1, 3, 20]),
    st.sampled_from([0, 1e6]),
    st.integers(0, 2**32),
)
@settings(max_examples=150)
def test_every_entry_is_a_lower_bound(k, n, orders, common, seed):
    """With deviations over many orders of magnitude, duplicates, opposites, constants and common noise."""
    rng = np.random.default_rng(seed)
    y = rng.normal(size=(k, n)) * 10 ** rng.uniform(-orders, orders, (k, 1))
    y = y[rng.integers(0, k, k)] * rng.choice([1, 1, -1, 0], (k, 1)) + common * rng.normal(size=n)
    entries, exact = entries_and_exact(y, np.sort(rng.permutation(k)[: rng.integers(4, k + 1)]))
    assert (entries <= exact).all()
    assert 0 <= entries.min() <= entries.max() < CEILING


def test_the_bounds_are_close_in_spite_of_an_outlier():
    y = np.random.default_rng(1).normal(size=(200, 20))
    entries, exact = entries_and_exact(y, np.arange(200))
    assert (entries > 0.98 * exact).all()
    y[0] *= 100
    entries, exact = entries_and_exact(y, np.arange(200))
    assert (entries[199:] > 0.8 * exact[199:]).all()
