"""Seeds for programs: from 1 to 2³¹ - 2, which every generator takes, and never the same twice in a selection."""

import functools
import hashlib

from rands_fast.selection.record import Record
from rands_fast.support.checks import InputError

_COUNT, _MASK = 2**31 - 2, 2**31 - 1


@functools.lru_cache(maxsize=4)
def _keys(seed: int) -> list[int]:
    digest = hashlib.sha256(str(seed).encode()).digest()
    return [int.from_bytes(digest[at : at + 4], "little") for at in range(0, 16, 4)]


def call_of(record: Record, system: int, replication: int) -> int:
    """From 1, replication by replication. Under common random numbers all systems share it."""
    return 1 + (replication if record.crn else replication * len(record.systems) + system)


def seed_of(record: Record, system: int, replication: int) -> int:
    """A permutation of the calls' numbers, chosen by the selection's seed. Each step below is one-to-one."""
    x = call_of(record, system, replication) - 1
    if x >= _COUNT:
        raise InputError(f"{record.name(system, replication)} is beyond the {_COUNT:,} different seeds that there are")
    while True:
        for key in _keys(record.seed):
            x = (x + key) * 0x2C1B3C6D & _MASK
            x ^= x >> 15
        if x < _COUNT:
            return x + 1
