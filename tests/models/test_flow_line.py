import math

import numpy as np
import pytest
from scipy import stats

import rands_fast as rf
from rands_fast.models import flow_line
from rands_kernels.base import cache
from tests.twins import streams


def twin(design, seed, macrorep, system, replication):
    """Job by job, from the same service times."""
    *rates, b_2, b_3 = design
    tile, lane = divmod(replication, 8)
    words = streams.words_at(seed, macrorep, 0, system, 2 * (tile * 8192 + np.arange(3 * 2050)) + lane // 4)
    service = -np.log((words[:, lane % 4] + 0.5) / 2**32).reshape(-1, 3) / rates
    d = np.zeros((2051, 3))
    for n, x in enumerate(service, 1):
        d[n, 0] = max(d[n - 1, 0] + x[0], d[max(n - b_2, 0), 1])
        d[n, 1] = max(max(d[n, 0], d[n - 1, 1]) + x[1], d[max(n - b_3, 0), 2])
        d[n, 2] = max(d[n, 1], d[n - 1, 2]) + x[2]
    return (d[2050, 2] - d[2000, 2]) / 50


def test_agrees_with_its_twin():
    line = rf.FlowLine(6, 5)
    x = line.sample(12, 3, 4)
    for system, replication in [(0, 0), (17, 5), (22, 11), (39, 8)]:
        assert x[system, replication] == pytest.approx(twin(line.designs[system], 3, 4, system, replication), rel=1e-5)
    np.testing.assert_allclose(rf.FlowLine(6, 5, observe="throughput").sample(12, 3, 4), 1 / x)


def test_published_throughputs():
    line = rf.FlowLine()
    best = line.throughputs.max()
    assert (line.k, best) == (3249, pytest.approx(5.776122, abs=1e-6))
    assert line.designs[line.throughputs == best].tolist() == [[6, 7, 7, 12, 8], [7, 7, 6, 8, 12]]
    assert [np.sum(line.throughputs >= best - gap) for gap in (0.01, 0.1, 1)] == [6, 21, 256]
    assert [len(flow_line._designs(n, n)) for n in (50, 128)] == [57_624, 1_016_127]
    line = rf.FlowLine(observe="throughput", steady_start=True)
    x = line._draw(line._block(1), 12_500, systems=np.array([line.throughputs.argmax()]))
    assert abs(x.mean() - 5.865) < 4 * math.sqrt(2) * 0.72 / math.sqrt(100_000)
    assert x.std() == pytest.approx(0.72, abs=0.012)


@pytest.mark.parametrize(("steady", "n"), [(False, 1000), (True, 20_000)])
def test_the_stated_means_and_variances_are_those_drawn(steady, n):
    line = rf.FlowLine(5, 6, steady_start=steady)
    x = line.sample(n, 1)
    squares = (x - line.means[:, None]) ** 2
    for z in (
        (x.mean(axis=1) - line.means) / x.std(axis=1),
        (squares.mean(axis=1) - line.variances) / squares.std(axis=1),
    ):
        assert np.abs(z).max() * math.sqrt(n) < 4
        assert abs(z.mean()) * math.sqrt(n * line.k) < 4


def test_common_random_numbers_and_limits():
    assert stats.pearsonr(*rf.FlowLine(5, 6, crn=True).sample(200, 1)[:2])[0] > 0.8
    with pytest.raises(rf.InputError, match="rate must be"):
        rf.FlowLine(rate=129)
    with pytest.raises(rf.InputError, match="steady_start would keep"):
        rf.FlowLine(128, 128, steady_start=True)


def test_a_damaged_table_of_true_values_is_computed_again():
    right = flow_line._true_values.__wrapped__(7, 9)
    path = cache.folder() / "flow-line-7-9.npz"
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    np.testing.assert_array_equal(flow_line._true_values.__wrapped__(7, 9), right)
