"""The three-station flow line: the standard problem for large k."""

import contextlib
import functools
import io
import zipfile
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from rands_fast.models.base import Model
from rands_fast.support import checks, machine
from rands_fast.support.checks import Array, InputError
from rands_fast.support.saving import write_whole

WARM_UP, TIMED, MOST = 2000, 50, 128
_MOST_START_STATES = 50_000_000
_SETTLED_BUFFER = 50


def _rates(rate: int) -> Any:
    return np.array([(a, b, rate - a - b) for a in range(1, rate - 1) for b in range(1, rate - a)])


def _designs(rate: int, buffer: int) -> Any:
    rates, b_2 = np.repeat(_rates(rate), buffer - 1, axis=0), np.tile(np.arange(1, buffer), len(_rates(rate)))
    return np.column_stack([rates, b_2, buffer - b_2])


def _solve(rates: Any, b_2: int, b_3: int, starts: bool) -> tuple[Array, ...]:
    """By row of rates: the throughput, the variance of T and, if wanted, the CDF of a replication's first state."""
    from rands_kernels.models import flow_chain

    groups, chain = -(-len(rates) // 8), flow_chain.new_chain(b_2, b_3)
    solved = flow_chain.Designs(
        rates=np.resize(rates, (8 * groups, 3)).T,
        throughput=(groups, 8),
        variance=(groups, 8),
        left=(groups * starts, len(chain.chance), 8),
    )
    flow_chain.solve(chain, solved)
    cdf = np.cumsum(solved.left, axis=1).transpose(0, 2, 1).reshape(-1, len(chain.chance))
    return tuple(part[: len(rates)] for part in (solved.throughput.ravel(), solved.variance.ravel(), cdf))


def _solve_all(rate: int, buffer: int) -> Array:
    rates, steps = _rates(rate), range(0, len(_rates(rate)), 256)  # short calls, between which Ctrl-C can act
    pool = ThreadPoolExecutor(machine.cores())
    try:
        futures = [
            [pool.submit(_solve, rates[first : first + 256], b_2, buffer - b_2, False) for first in steps]
            for b_2 in range(1, buffer)
        ]
        found = [np.concatenate([future.result()[:2] for future in row], axis=1) for row in futures]
    finally:
        pool.shutdown(cancel_futures=True)
    return np.array(found).transpose(1, 2, 0).reshape(2, -1)


@functools.lru_cache(maxsize=4)
def _true_values(rate: int, buffer: int) -> Array:
    """Throughputs and variances of T, kept beside the compiled kernels. The archive's checksum guards them."""
    from rands_kernels.base import cache

    folder = cache.folder()
    path = folder and folder / f"flow-line-{rate}-{buffer}.npz"
    with contextlib.suppress(
        OSError, ValueError, KeyError, EOFError, NotImplementedError, RuntimeError, zipfile.BadZipFile
    ):
        if path:
            with zipfile.ZipFile(path) as archive:
                return np.asarray(np.load(io.BytesIO(archive.read("values.npy"))))
    values, designs = _solve_all(rate, buffer), _designs(rate, buffer)
    mirror = np.lexsort(designs[:, [4, 1, 2]].T)  # the line reversed has the same throughput: make that tie exact
    values[0] = np.minimum(values[0], values[0][mirror])
    with contextlib.suppress(OSError):
        if path:
            np.savez(out := io.BytesIO(), values=values)
            write_whole(path, out.getvalue())
    return values


class FlowLine(Model):
    """Every way to share `rate` among three stations in series, and `buffer` places between the last two.

    Service is exponential, jobs never run out, and a finished job blocks its station while the next is full. A
    replication starts empty, lets 2,000 jobs through and takes the time T of the next 50. Pichitlamken, Nelson and
    Hong (2006); Ni et al. (2017).

    Parameters
    ----------
    rate, buffer : up to 128. At 20 there are 3,249 designs, at 50 there are 57,624, and at 128 there are 1,016,127.
    observe : ``"time"`` gives T/50, whose mean is 1/throughput, and smaller is better. ``"throughput"`` gives the
        literature's 50/T. Its mean is above the throughput, by which selections are judged all the same.
    steady_start : draw the state after the warm-up from the Markov chain, which is over 30 times as fast
    crn : whether all designs face the same service requirements

    Attributes
    ----------
    designs : array of shape (k, 5), with rows (r₁, r₂, r₃, b₂, b₃)
    throughputs : array of length k, exact

    >>> line = rf.FlowLine(rate=6, buffer=4)
    >>> line.k, line.designs[line.throughputs.argmax()].tolist()
    (30, [2, 2, 2, 2, 2])
    """

    name = "flow-line"

    def __init__(
        self,
        rate: int = 20,
        buffer: int = 20,
        *,
        observe: str = "time",
        steady_start: bool = False,
        crn: bool = False,
        minimize: bool | None = None,
    ) -> None:
        rate, buffer = checks.whole("rate", rate, 3, MOST), checks.whole("buffer", buffer, 2, MOST)
        observe = checks.choice("observe", observe, ("time", "throughput"))
        self._steady, self._independent = checks.flag("steady_start", steady_start), not checks.flag("crn", crn)
        self.designs = checks.frozen(_designs(rate, buffer))
        checks.systems(len(self.designs), "k, the number of designs,")
        states = np.prod(self.designs[:, 3:].astype(np.int64) + 2, axis=1) - 1
        if self._steady and states.sum() > _MOST_START_STATES:
            raise InputError(
                f"steady_start would keep {states.sum():,} states, over the limit of {_MOST_START_STATES:,}"
            )
        throughputs, variances = _true_values(rate, buffer)
        self.throughputs, self._reciprocal = checks.frozen(throughputs.copy()), observe == "throughput"
        means, variances = 1 / throughputs, variances / TIMED**2
        if self._reciprocal:
            means, variances = throughputs, variances * throughputs**4
            self._notes += (
                "Selections are judged by the exact throughputs. The mean of 50/T lies 1 to 2% above them, and its "
                "stated variances are approximate.",
            )
        if buffer > _SETTLED_BUFFER and not self._steady:
            self._notes += (
                "With large buffers 2,000 jobs are a short warm-up: the long-run means are off by up to 0.5%.",
            )
        super().__init__(means, variances, not self._reciprocal if minimize is None else minimize)
        self.skewness = checks.frozen(np.full(self.k, np.nan))
        self._parameters = {
            "rate": rate,
            "buffer": buffer,
            "observe": observe,
            "steady_start": steady_start,
            "crn": crn,
        }
        self._first_state, self._cdf = np.r_[0, np.cumsum(states)], np.zeros(1, np.float32)
        if self._steady:
            rows = [_solve(_rates(rate), b_2, buffer - b_2, True)[2].astype(np.float32) for b_2 in range(1, buffer)]
            self._cdf = np.concatenate([row / row[:, -1:] for row in rows], axis=1).ravel()

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models import flow_line

        return flow_line.fill, flow_line.State(
            designs=self.designs,
            warm_up=0 if self._steady else WARM_UP,
            common=not self._independent,
            reciprocal=self._reciprocal,
            inner=self._block(),
            **dict.fromkeys(("second", "third"), (flow_line.RING, 8)),
            cdf=self._cdf,
            first_state=self._first_state,
            served=(2, 8),
        )
