"""Seeds for programs: from 1 to 2³¹ - 2, which every generator takes, and never the same twice in a selection."""

import functools
import hashlib

from rands_fast.selection.record import Record
from rands_fast.support.checks import InputError

_COUNT = 2**31 - 2
_MASK = 2**31 - 1
_OF_A_LATER_BATCH = 2**25  # calls. Each such batch takes its numbers from the top


@functools.lru_cache(maxsize=4)
def _keys(seed: int) -> list[int]:
    digest = hashlib.sha256(str(seed).encode()).digest()
    return [int.from_bytes(digest[at : at + 4], "little") for at in range(0, 16, 4)]


def call_of(record: Record, system: int, replication: int) -> int:
    """From 1, replication by replication. Under common random numbers all systems share it."""
    place = record.place(system)
    call = replication if record.crn else replication * place.size + place.number - place.first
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
            x = (x + key) * 0x2C1B3C6D & _MASK
            x ^= x >> 15
        if x < _COUNT:
            return x + 1
