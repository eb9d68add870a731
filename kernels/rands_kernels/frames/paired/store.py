"""Memory that grows within a run, for what cannot be sized beforehand. It is the only such memory in any kernel.

Python's raw allocator needs no lock. The memory may move whenever some is taken, so places in it are offsets.
"""

import ctypes
import weakref

from numba import types

from rands_kernels.base.jit import device, inline
from rands_kernels.base.struct import Ints, Struct
from rands_kernels.run import NONE, Run

_reallocate = types.ExternalFunction("PyMem_RawRealloc", types.int64(types.int64, types.int64))
_free = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(("PyMem_RawFree", ctypes.pythonapi))


class Store(Struct):
    memory: Ints  # its address alone, which must outlive the struct to be freed
    room: int  # in reals
    taken: int


def new_store() -> Store:
    store = Store(memory=1)
    weakref.finalize(store, lambda memory: _free(int(memory[0])), store.memory).atexit = False
    return store


@inline
def address_in(store: Store, place: int) -> int:
    """Until more is taken."""
    return int(store.memory[0]) + 8 * place


@device
def take(run: Run, store: Store, n: int) -> int:
    """The place of n more reals. If the machine has none it is NONE, and the run has a fault."""
    if store.taken + n > store.room:
        room = 2 * (store.taken + n)
        memory = _reallocate(store.memory[0], 8 * room)
        if not memory:
            run.fault = True
            return NONE
        store.memory[0] = memory
        store.room = room
    store.taken += n
    return store.taken - n
