"""Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011) and the layout of its counter.

    key      the 64-bit seed
    word 0   the macro-replication
    word 2   the channel: what the numbers are for
    words 1 and 3   a 40-bit position in the stream, and above it the 24-bit system

Words 0 and 2 are the ones that the first round multiplies. They are the same in all lanes, so that round is nearly
free.
"""

from typing import Any

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import device, inline

LOW = 0xFFFFFFFF
SYSTEM_SHIFT = 40
COMMON = 2**23 - 1
"""The system number of draws that all systems share."""

PROCEDURE = COMMON - 1
"""And of a user's procedure's own."""
NOISE = 0
"""Channels from 0 up are a model's to use."""
PRIORITY = 2**30
INSTANCE = 2**30 + 1
START = 2**30 + 3
SCALAR = 2**31
"""Channels from here up serve users' models, four words each."""


ROUNDS = 10


@inline
def round_keys(seed: int, n: int) -> tuple[int, int]:
    return seed + n * 0x9E3779B9, (seed >> 32) + n * 0xBB67AE85


@inline
def products(c: Any) -> tuple[Any, Any]:
    return (c[0] & LOW) * 0xD2511F53, (c[2] & LOW) * 0xCD9E8D57


@inline
def one_round(c: Any, k0: int, k1: int) -> tuple[Any, Any, Any, Any]:
    """On int64 scalars or vectors. Only the low 32 bits of each argument and result mean anything.

    Leaving the high halves uncleared makes a round two multiplies, two shifts and two three-way XORs.
    """
    p0, p1 = products(c)
    return (p1 >> 32) ^ (c[1] ^ k0), p1, (p0 >> 32) ^ (c[3] ^ k1), p0


@inline
def philox(c0: int, c1: int, c2: int, c3: int, seed: int) -> tuple[int, int, int, int]:
    c = i64(c0), i64(c1), i64(c2), i64(c3)
    for n in range(ROUNDS):
        k0, k1 = round_keys(seed, n)
        c = one_round(c, k0, k1)
    return c


@device
def words(seed: int, macrorep: int, channel: int, system: int, position: int) -> tuple[int, int, int, int]:
    """The four 32-bit words at one counter."""
    place = (i64(system) << SYSTEM_SHIFT) + position
    a, b, c, d = philox(macrorep, place, channel, place >> 32, seed)
    return a & LOW, b & LOW, c & LOW, d & LOW


@inline
def to_uniform(high: int, low: int) -> float:
    """Two words as a 52-bit uniform strictly inside (0, 1)."""
    return ((high << 20) + (low >> 12) + 0.5) * 2.0**-52
