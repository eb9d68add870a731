"""Lists of systems in order of a value, best first, with exact ties going by priority; or in an order drawn by lot."""

from rands_kernels.base.casts import i64, u64
from rands_kernels.base.jit import device, inline
from rands_kernels.base.simd import LANES, bits, first_bit, largest, load, maximum
from rands_kernels.base.struct import Reals, Systems
from rands_kernels.run import Run, ahead, leader, outranks, ticket


@inline
def highest(run: Run, values: Reals) -> int:
    """`leader` where all survive, for values padded with -inf to whole vectors."""
    tops = load(values, 0)
    for i in range(LANES, run.k, LANES):
        tops = maximum(load(values, i), tops)
    top, found = largest(tops), -1
    for i in range(0, run.k, LANES):
        here = bits(load(values, i) == top)
        if here:
            if found >= 0 or here & (here - 1):
                return leader(run, values)
            found = i + first_bit(here)
    return found


@device
def split(run: Run, systems: Systems, values: Reals, n: int, m: int) -> None:
    """Move the best m of the first n to the front, in no order: Hoare's selection, in linear time."""
    first, stop = 0, n
    while first < m < stop:
        middle, last = u64((first + stop) >> 1), u64(stop - 1)
        pivot, systems[middle] = systems[middle], systems[last]
        value, before = values[pivot], first
        for p in range(first, stop - 1):
            i = systems[u64(p)]
            better = values[i] > value
            if values[i] == value:
                better = outranks(run, i, pivot, 0)
            systems[u64(p)], systems[u64(before)] = systems[u64(before)], i
            before += better
        systems[last] = systems[u64(before)]
        systems[u64(before)] = pivot
        first, stop = (before + 1, stop) if before < m else (first, before)


@inline
def _sink(run: Run, heap: Systems, values: Reals, at: int, i: int, size: int) -> None:
    child = 2 * at + 1
    while child < size:
        left, right = heap[u64(child)], heap[u64(min(child + 1, size - 1))]
        child += left != right and ahead(run, left, values[left], right, values[right])
        worse = heap[u64(child)]
        if ahead(run, worse, values[worse], i, values[i]):
            break
        heap[u64(at)], at, child = worse, child, 2 * child + 1
    heap[u64(at)] = i


@device
def sort(run: Run, systems: Systems, values: Reals, n: int) -> None:
    """Heapsort of the first n."""
    for at in range(n // 2 - 1, -1, -1):
        _sink(run, systems, values, at, systems[at], n)
    for size in range(n - 1, 0, -1):
        last, systems[size] = systems[size], systems[0]
        _sink(run, systems, values, 0, last, size)


@device
def draw_lots(run: Run) -> None:
    """Shuffle `alive`, by Fisher and Yates. Neighbours in a user's list are often alike, and so slow to tell apart."""
    for p in range(1, run.n_alive):
        q = u64(i64(ticket(run, p, 1)) * (p + 1) >> 32)
        run.alive[p], run.alive[q] = run.alive[q], run.alive[p]
