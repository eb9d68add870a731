"""The flow line against a plain Numba loop, on one thread."""

import numba
import numpy as np

import rands_fast as rf
from benchmarks.measure import Figures, Runner, _Figures, nanoseconds, seconds
from rands_fast.models import flow_line


@numba.njit
def _plain(designs, replications):
    total, d = 0.0, np.zeros((2051, 3))
    for r_1, r_2, r_3, b_2, b_3 in designs:
        for _ in range(replications):
            for n in range(1, 2051):
                d[n, 0] = max(d[n - 1, 0] + np.random.exponential(1 / r_1), d[max(n - b_2, 0), 1])
                d[n, 1] = max(max(d[n, 0], d[n - 1, 1]) + np.random.exponential(1 / r_2), d[max(n - b_3, 0), 2])
                d[n, 2] = max(d[n, 1], d[n - 1, 2]) + np.random.exponential(1 / r_3)
            total += d[2050, 2] - d[2000, 2]
    return total


def _ours(line: rf.FlowLine, systems: np.ndarray) -> Runner:
    return lambda n: line._draw(line._block(1), n, systems=systems).size


class FlowLine(_Figures):
    params = (
        ["with the warm-up", "steady_start", "57,624 throughputs"],
        ["µs a replication", "times plain", "seconds"],
    )

    def setup_cache(self) -> Figures:
        lines, systems = [rf.FlowLine(steady_start=steady) for steady in (False, True)], np.arange(0, 3249, 200)

        def plain(n: int) -> float:
            _plain(lines[0].designs[systems], n)
            return n * len(systems)

        slow, *ours = nanoseconds([plain, *(_ours(line, systems) for line in lines)], 1)
        figures = {
            name: {"µs a replication": ns / 1000, "times plain": slow / ns}
            for name, ns in zip(self.params[0], ours, strict=False)
        }
        return figures | {self.params[0][2]: {"seconds": seconds(lambda: flow_line._solve_all(50, 50))}}
