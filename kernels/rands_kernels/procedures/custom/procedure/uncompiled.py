"""`sim` for a function that Python runs itself, so that `print` and a debugger work. The numbers are the same."""

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, ENTRY, FAILED, kernel
from rands_kernels.base.struct import Ints, Struct
from rands_kernels.procedures.custom.procedure import sim as compiled
from rands_kernels.procedures.custom.procedure.sim import GOING, Sim
from rands_kernels.procedures.custom.procedure.state import State
from rands_kernels.streams import scalar

_START, _SAMPLE, _OPEN, _SELECT, _FINISH, _UNIFORM, _NORMAL, _EXPONENTIAL, _INTEGERS, _GAMMA, _POISSON = range(11)


class _Order(Struct):
    what: int
    argument: float
    result: float


@kernel
def _obey(sim: Sim, order: _Order) -> int:
    what, x, rng = order.what, order.argument, sim.rng
    if what == _START:
        compiled.start(sim)
    elif what == _SAMPLE:
        order.result = compiled.next_observation(sim, i64(x))
    elif what == _OPEN:
        compiled.open_batch(sim, i64(x))
    elif what == _SELECT:
        compiled.select(sim, x)
    elif what == _FINISH:
        order.result = compiled.finish(sim)
    elif what <= _EXPONENTIAL:
        order.result = (
            scalar.uniform(rng)
            if what == _UNIFORM
            else scalar.normal(rng)
            if what == _NORMAL
            else scalar.exponential(rng)
        )
    elif what == _INTEGERS:
        order.result = scalar.integers(rng, i64(x))
    else:
        order.result = scalar.gamma(rng, x) if what == _GAMMA else scalar.poisson(rng, x)
    return DONE


class _Subset(Struct):
    systems: Ints


@kernel
def _keep(sim: Sim, subset: _Subset) -> int:
    compiled.keep(sim, subset.systems)
    return DONE


class _Ended(BaseException):
    """The run was ended from outside."""


class _Rng:
    def __init__(self, do: Callable[..., float]) -> None:
        self.uniform, self.normal, self.exponential = (
            lambda: do(_UNIFORM),
            lambda: do(_NORMAL),
            lambda: do(_EXPONENTIAL),
        )
        self.gamma, self.poisson = lambda shape: do(_GAMMA, shape), lambda mean: do(_POISSON, mean)
        self.integers = lambda n: int(do(_INTEGERS, n))


class PlainSim:
    def __init__(self, sim: Sim) -> None:
        self._sim, self._order, self.rng = sim, _Order(), _Rng(self._do)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._sim, name)

    def __repr__(self) -> str:
        return f"sim(spent={self.spent}, counts={self.counts}, means={self.means})"

    def _do(self, what: int, argument: float = 0.0) -> float:
        self._order.what, self._order.argument = what, argument
        _obey(self._sim, self._order)
        if self._sim._end != GOING and what != _FINISH:
            raise _Ended
        return self._order.result

    def sample(self, system: int) -> float:
        if not 0 <= operator.index(system) < self.k:
            raise IndexError(f"there is no system {system}; they are 0 to {self.k - 1}")
        return self._do(_SAMPLE, system)

    def sample_many(self, systems: Any) -> Any:
        self._do(_OPEN, len(systems))
        return np.array([self.sample(i) for i in systems], float)

    def sample_all(self, n: int) -> Any:
        return self.sample_many(np.repeat(np.arange(self.k), n)).reshape(self.k, n)

    def answer(self, value: Any) -> None:
        if value is None or np.ndim(value) == 0:
            self._do(_SELECT, math.nan if value is None else value)
        else:
            _keep(self._sim, _Subset(systems=np.array(value, np.int64)))


class Uncompiled:
    """In place of a `Kernel`. What the function raises is kept, since it cannot pass through the compiled driver."""

    def __init__(self, function: Callable[..., Any], state: State) -> None:
        self.function, self.state, self.error = function, state, list[BaseException]()
        self._entry = ENTRY(self._advance)
        self.address = ctypes.cast(self._entry, ctypes.c_void_p).value

    def _advance(self, *_: Any) -> int:
        sim = PlainSim(self.state.sim)
        try:
            sim._do(_START)
            sim.answer(self.function(sim, *self.state.values))
        except _Ended:
            pass
        except BaseException as error:
            self.error.append(error)
            sim._run.fault = compiled.RAISED
            return FAILED
        return int(sim._do(_FINISH))
