"""The flow line's Markov chain, solved for eight designs at a time that differ only in their rates.

State x (b_3 + 2) + y has x jobs that are done at station 1 but not at 2, and y that are done at 2 but not at 3. At
y = b_3 + 1 station 2 is blocked, and the job that it holds leaves room for one fewer in x.
"""

from rands_kernels.base.jit import DONE, device, inline, kernel
from rands_kernels.base.simd import LANES, Vector, load, splat, store
from rands_kernels.base.struct import Cube, Matrix, Struct
from rands_kernels.models.flow_line import TIMED


class Chain(Struct):
    b_2: int
    b_3: int
    band: Cube  # [s, w + t - s] is the rate from state s to state t, for w = b_3 + 2
    chance: Matrix
    moments: Cube  # of the time to so many departures, by state: the first and second, for this many and one fewer


class Designs(Struct):
    rates: Matrix  # a row for each station
    throughput: Matrix  # a row for each eight designs
    variance: Matrix  # of T
    left: Cube  # the distribution of the state that a departure leaves, if it has a row for each eight


def new_chain(b_2: int, b_3: int) -> Chain:
    n = (b_2 + 2) * (b_3 + 2) - 1
    return Chain(b_2=b_2, b_3=b_3, band=(n, 2 * b_3 + 5, LANES), chance=(n, LANES), moments=(4, n + b_3 + 3, LANES))


@inline
def _rates(chain: Chain, designs: Designs, at: int, x: int, y: int) -> tuple[Vector, Vector, Vector]:
    """Of the three stations in that state. They lead to the states w higher, w - 1 lower and 1 lower."""
    first, second = x + (y > chain.b_3) <= chain.b_2, x > 0 and y <= chain.b_3
    rates = designs.rates
    return (
        load(rates, (0, at)) * (1.0 if first else 0.0),
        load(rates, (1, at)) * (1.0 if second else 0.0),
        load(rates, (2, at)) * (1.0 if y > 0 else 0.0),
    )


@device
def _solve(chain: Chain, designs: Designs, at: int) -> None:
    """Grassmann, Taksar and Heyman's elimination, which subtracts nothing and so loses no digits."""
    band, chance, w, n = chain.band, chain.chance, chain.b_3 + 2, len(chain.chance)
    band[:] = 0.0
    for s in range(n):
        up, across, down = _rates(chain, designs, at, s // w, s % w)
        store(band, (s, 2 * w), up)
        store(band, (s, 1), across)
        store(band, (s, w - 1), down)
    for s in range(n - 1, 0, -1):
        reach, out = min(s, w), splat(0.0)
        for d in range(1, reach + 1):
            out += load(band, (s, w - d))
        for e in range(1, reach + 1):
            share = load(band, (s - e, w + e)) / out
            store(band, (s - e, w + e), share)
            for d in range(1, reach + 1):
                store(band, (s - e, w + e - d), load(band, (s - e, w + e - d)) + share * load(band, (s, w - d)))
    store(chance, 0, splat(1.0))
    for s in range(1, n):
        inflow = splat(0.0)
        for e in range(1, min(s, w) + 1):
            inflow += load(chance, s - e) * load(band, (s - e, w + e))
        store(chance, s, inflow)


@device
def _time_moments(chain: Chain, designs: Designs, at: int) -> None:
    """Backwards from the last departure. Until the next one, y rises, or x does while y stays."""
    moments, w, n = chain.moments, chain.b_3 + 2, len(chain.chance)
    moments[:] = 0.0
    for departures in range(1, TIMED + 1):
        now, then = 2 * (departures & 1), 2 - 2 * (departures & 1)
        for y in range(w - 1, -1, -1):
            for x in range((n - 1 - y) // w, -1, -1):
                up, across, down = _rates(chain, designs, at, x, y)
                s, stay = x * w + y, 1.0 / (up + across + down)
                one, two, three = s + w, max(s - w + 1, 0), max(s - 1, 0)
                mean = up * load(moments, (now, one)) + across * load(moments, (now, two))
                mean = (1.0 + mean + down * load(moments, (then, three))) * stay
                square = up * load(moments, (now + 1, one)) + across * load(moments, (now + 1, two))
                store(moments, (now, s), mean)
                store(moments, (now + 1, s), (2.0 * mean + square + down * load(moments, (then + 1, three))) * stay)


@kernel
def solve(chain: Chain, designs: Designs) -> int:
    chance, w, last = chain.chance, chain.b_3 + 2, 2 * (TIMED & 1)
    for group in range(len(designs.throughput)):
        at = LANES * group
        _solve(chain, designs, at)
        _time_moments(chain, designs, at)
        every = busy = mean = square = splat(0.0)
        for s in range(len(chance)):
            every += load(chance, s)
            if s % w:
                busy += load(chance, s)
        for s in range(len(chance)):
            if s % w:
                left = load(chance, s) / busy
                mean += left * load(chain.moments, (last, s - 1))
                square += left * load(chain.moments, (last + 1, s - 1))
                if len(designs.left) > group:
                    store(designs.left, (group, s - 1), left)
        store(designs.throughput, group, load(designs.rates, (2, at)) * (busy / every))
        store(designs.variance, group, square - mean * mean)
    return DONE
