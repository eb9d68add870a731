"""The kernel around a user's function, with its parameters and its watchdog."""

import ctypes
import functools
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rands_kernels.base.jit import DONE, ENTRY, Kernel
from rands_kernels.base.struct import ReadOnlyInts, ReadOnlyMatrix, ReadOnlyReals, Struct
from rands_kernels.procedures.custom.procedure import sim as words
from rands_kernels.procedures.custom.procedure import summing
from rands_kernels.procedures.custom.procedure.methods import jitter
from rands_kernels.procedures.custom.procedure.service import serve
from rands_kernels.procedures.custom.procedure.sim import BROKEN, IDLE, PATIENCE, STOPPED, Contract, Sim, new_sim
from rands_kernels.procedures.custom.procedure.truth import new_truth
from rands_kernels.run import Run

__all__ = [
    "IDLE_SECONDS",
    "State",
    "build",
    "jitter",
    "kind_of",
]  # importing `jitter` puts its files in the cache's key

IDLE_SECONDS = 5.0
"""Of one core, without an observation, after which a function is taken never to end."""
_LOOK_EVERY = 0.02
_FIELDS = {
    "int": int,
    "bool": int,
    "float": float,
    "ints": ReadOnlyInts,
    "reals": ReadOnlyReals,
    "matrix": ReadOnlyMatrix,
}
_ADVANCE = """
def advance(run: Run, state: State) -> int:
    if run.phase:
        return DONE
    words.order(state.sim, words.START, 0.0)
    try:
        function(state.sim, {arguments})
    except Exception:
        words.order(state.sim, words.RAISE, 0.0)
    return words.order(state.sim, words.FINISH, 0.0)
"""


def kind_of(value: Any) -> str:
    """All values of one kind share their compiled code. Text and None are kinds of their own."""
    if isinstance(value, np.ndarray):
        return "matrix" if value.ndim == 2 else "ints" if value.dtype.kind == "i" else "reals"
    return repr(value) if value is None or isinstance(value, str) else type(value).__name__


@functools.cache
def _struct(kinds: tuple[str, ...]) -> Any:
    fields = {f"p{n}": _FIELDS[kind] for n, kind in enumerate(kinds) if kind in _FIELDS}
    name = "_".join(["State", *(kind if kind in _FIELDS else "fixed" for kind in kinds)])
    return type(name, (Struct,), {"__annotations__": {"sim": Sim, **fields}, "__module__": __name__})


def build(function: Callable[..., Any], kinds: tuple[str, ...]) -> Kernel:
    """The call is written out, since the number and the types of its arguments are the user's."""
    forms = {"bool": "state.p{} != 0"} | dict.fromkeys(_FIELDS.keys() - {"bool"}, "state.p{}")
    arguments = ", ".join(forms[kind].format(n) if kind in forms else kind for n, kind in enumerate(kinds))
    names = {
        "Run": Run,
        "State": _struct(kinds),
        "DONE": DONE,
        "words": words,
        "function": function,
        "__name__": __name__,
    }
    exec(compile(_ADVANCE.format(arguments=arguments), __file__, "exec"), names)
    return Kernel(names["advance"], allocates=True)


class State:
    """One thread's. It is completed by `attach`, since `sim` shows the run's own counts."""

    def __init__(self, values: Sequence[Any], contract: Contract) -> None:
        self.values = values
        self._contract = contract
        self._stretch = (-1, -1)  # the macro-replication and the total at which the watchdog was last asked
        self._began = self._looked = 0.0
        self._turns = PATIENCE
        watch = weakref.WeakMethod(self._watch)
        self._watchdog = ENTRY(lambda *_: watch()())  # type: ignore[misc]

    def attach(self, run: Run, stop: Any, block: Any = None, slack: Any = None) -> None:
        """`stop[0]` is set, by another thread, to end the run. The last two hold the truth, for a judge."""
        watchdog = ctypes.cast(self._watchdog, ctypes.c_void_p).value or 0
        truth = new_truth(run, self._contract.contexts, self._contract.for_the_judge, block, slack)
        self.sim = new_sim(run, self._contract, truth, serve.address, watchdog)
        self._stop = stop
        kinds = tuple(map(kind_of, self.values))
        fields = {f"p{n}": value for n, value in enumerate(self.values) if kinds[n] in _FIELDS}
        self._struct = _struct(kinds)(sim=self.sim, **fields)
        self.address: int = self._struct.address

    def draw_from(self, drive: Any, correlation: float) -> None:
        """In a simulation, after `attach`. Without it, sums are taken through the window."""
        if self._contract.takes_sums and len(self.sim.tolerances) == 0:
            self._summing = summing.new_summing(drive, correlation, self.sim._lanes)
            self.sim._add_up = summing.add_up.address
            self.sim._summing = self._summing.address

    def watch_with(self, kernel: int, state: int) -> None:
        """After `attach`. The kernel at that address is called whenever the function eliminates `run.asked`."""
        self.sim._on_leaving = kernel
        self.sim._watcher = state

    def trouble(self) -> tuple[int, float, int]:
        """After a fault: its line, from the function's first; its number; and how many systems must be kept."""
        return self.sim._line_at_fault, self.sim._culprit, self._contract.keeps

    def _watch(self) -> int:
        sim = self.sim
        now = time.thread_time()
        if (stretch := (sim._run.macrorep, sim.spent)) != self._stretch:
            self._stretch = stretch
            self._began = now
            self._turns = PATIENCE // 16
        elif now < self._looked + _LOOK_EVERY:
            self._turns *= 2
        self._looked = now
        sim._patience = self._turns
        if self._stop[0]:
            sim._end = STOPPED
            sim._pause = -1
        elif now > self._began + IDLE_SECONDS:
            sim._end = BROKEN
            sim._pause = -1
            sim._run.fault = IDLE
            sim._line_at_fault = sim._line
        return DONE
