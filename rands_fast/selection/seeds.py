"""Seeds for programs: from 1 to 2³¹ - 2, which every generator takes, and never the same twice in a selection."""

import functools
import hashlib
from collections.abc import Iterable

from rands_fast.procedures.any_time.pairing import is_paired
from rands_fast.selection.record import Record
from rands_fast.support.checks import InputError

_COUNT = 2**31 - 2
_MASK = 2**31 - 1
_MULTIPLIER = 0x2C1B3C6D
_OF_A_LATER_BATCH = 2**25  # calls. Each such batch takes its numbers from the top


@functools.lru_cache(maxsize=4)
def _keys(seed: int) -> list[int]:
    digest = hashlib.sha256(str(seed).encode()).digest()
    return [int.from_bytes(digest[at : at + 4], "little") for at in range(0, 16, 4)]


def call_of(record: Record, system: int, replication: int) -> int:
    """From 1, replication by replication. Under common random numbers all systems share it."""
    if record.deterministic:
        return 1 + replication  # so that even a program that reads it depends on the case alone
    place, call = record.draw(system, replication)
    if not record.crn:
        first = 0 if is_paired(record.procedure) else place.first  # earlier systems visit a paired run's batch
        call = call * (place.first + place.size - first) + place.number - first
    if record.crn and not place.batch:
        call += record.history.spent_calls
    later_batches = max(len(record.history.batches) - 1, 0)
    room = _OF_A_LATER_BATCH if place.batch else _COUNT - later_batches * _OF_A_LATER_BATCH
    if call >= room:
        raise InputError(f"{record.name(system, replication)} is beyond the {room:,} different seeds that there are")
    return 1 + call + (_COUNT - place.batch * _OF_A_LATER_BATCH if place.batch else 0)


def seed_of(record: Record, system: int, replication: int) -> int:
    """A permutation of the calls' numbers, chosen by the selection's seed. Each step below is one-to-one."""
    x = call_of(record, system, replication) - 1
    while True:
        for key in _keys(record.seed):
            x = (x + key) * _MULTIPLIER & _MASK
            x ^= x >> 15
        if x < _COUNT:
            return x + 1


def call_with(seed: int, of_the_selection: int) -> int:
    """The number of the call that gets that seed: `seed_of` in reverse."""
    x = seed - 1
    while True:
        for key in reversed(_keys(of_the_selection)):
            x ^= x >> 15 ^ x >> 30
            x = x * pow(_MULTIPLIER, -1, _MASK + 1) - key & _MASK
        if x < _COUNT:
            return x + 1


def calls_spent(record: Record, seeds: Iterable[float]) -> int:
    """How many calls to pass over, so that common random numbers repeat none of an earlier table's seeds.

    A table that was made with this selection's seed, but with a call for each design, has gone through more calls than
    it has replications. Any other seeds belong to calls that are all over their range.
    """
    calls = [call_with(int(seed), record.seed) for seed in seeds if 1 <= seed <= _COUNT]
    ours = [call for call in calls if call <= _OF_A_LATER_BATCH]
    is_ahead = 2 * len(ours) > len(calls) and max(ours) > max(record.history.earlier)
    return max(ours) if is_ahead else 0
