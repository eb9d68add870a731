"""`sim` for a function that Python runs itself, so that `print` and a debugger work. The numbers are the same."""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from rands_kernels.base.casts import i64
from rands_kernels.base.jit import DONE, ENTRY, FAILED, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.procedures.custom.procedure import sim as words
from rands_kernels.procedures.custom.procedure.service import serve
from rands_kernels.procedures.custom.procedure.sim import GOING, Sim
from rands_kernels.procedures.custom.procedure.state import State
from rands_kernels.run import NONE, REAL, TRUTH_VALUE, WHOLE
from rands_kernels.streams import scalar

_UNIFORM, _NORMAL, _EXPONENTIAL, _INTEGERS, _GAMMA, _POISSON, _STUDENT_T, _BETA = range(8)


class _Draw(Struct):
    what: int
    argument: float
    second: float
    result: float


@kernel
def _draw(rng: scalar.Stream, draw: _Draw) -> int:
    what = draw.what
    x = draw.argument
    if what == _UNIFORM:
        draw.result = scalar.uniform(rng)
    elif what == _NORMAL:
        draw.result = scalar.normal(rng)
    elif what == _EXPONENTIAL:
        draw.result = scalar.exponential(rng)
    elif what == _INTEGERS:
        draw.result = scalar.integers(rng, i64(x))
    elif what == _GAMMA:
        draw.result = scalar.gamma(rng, x)
    elif what == _STUDENT_T:
        draw.result = scalar.student_t(rng, x)
    elif what == _BETA:
        draw.result = scalar.beta(rng, x, draw.second)
    else:
        draw.result = scalar.poisson(rng, x)
    return DONE


class _Ended(BaseException):
    """The run was ended from outside."""


class _Rng:
    def __init__(self, stream: scalar.Stream) -> None:
        self._stream = stream

    def _next(self, what: int, argument: float = 0.0, second: float = 0.0) -> float:
        draw = _Draw(what=what, argument=argument, second=second)
        _draw(self._stream, draw)
        return draw.result

    def uniform(self, low: float = 0.0, high: float = 1.0) -> float:
        return low + (high - low) * self._next(_UNIFORM)

    def normal(self, loc: float = 0.0, scale: float = 1.0) -> float:
        return loc + scale * self._next(_NORMAL)

    def exponential(self, scale: float = 1.0) -> float:
        return scale * self._next(_EXPONENTIAL)

    def gamma(self, shape: float, scale: float = 1.0) -> float:
        return scale * self._next(_GAMMA, shape)

    def student_t(self, df: float) -> float:
        return self._next(_STUDENT_T, df)

    def beta(self, a: float, b: float) -> float:
        return self._next(_BETA, a, b)

    def poisson(self, mean: float) -> float:
        return self._next(_POISSON, mean)

    def integers(self, low: int, high: int | None = None) -> int:
        return int(self._next(_INTEGERS, low)) if high is None else low + int(self._next(_INTEGERS, high - low))


class PlainSim:
    _sim: Sim

    _judge: Any

    def __init__(self, sim: Sim, judge: Any) -> None:
        vars(self).update(_sim=sim, _judge=judge, rng=_Rng(sim.rng))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._sim, name)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"sim.{name} can only be read")

    def __repr__(self) -> str:
        return f"sim(spent={self.spent}, counts={self.counts}, means={self.means})"

    def _order(self, what: int, argument: float = 0.0) -> int:
        self._sim._order = what
        self._sim._argument = argument
        reply = serve(self._sim, self._sim)
        if self._sim._end != GOING and what != words.FINISH:
            raise _Ended
        return reply

    def _order_on(self, what: int, listed: Any) -> int:
        self._sim._listed = listed.ctypes.data
        return self._order(what, listed.size)

    def sample(self, system: int) -> float:
        return float(self.sample_many([system])[0])

    def sample_many(self, systems: Any) -> Any:
        self._order(words.ALLOW, len(systems))
        for system in systems:
            if not 0 <= operator.index(system) < self.k:
                raise IndexError(f"there is no system {system}; they are 0 to {self.k - 1}")
        listed = np.array(systems, float)
        self._order_on(words.SAMPLE_LISTED, listed)
        return listed

    def sample_all(self, n: int) -> Any:
        self._order(words.ALLOW, self._sim._n_in * n)
        listed = np.empty((self.k, n))
        self._order_on(words.SAMPLE_ALL, listed)
        return listed

    def sample_sum(self, system: int, n: float) -> float:
        self._sim._amount = n
        self._order(words.SAMPLE_SUM, operator.index(system))
        return self._sim._amount

    def eliminate(self, systems: Any) -> None:
        listed = np.atleast_1d(systems)
        if listed.ndim > 1 or (listed.size and listed.dtype.kind not in "iub"):
            raise TypeError(words.WHAT_TO_ELIMINATE)
        if listed.dtype == bool:
            self._order(words.CHECK_MASK, len(listed))
            listed = np.flatnonzero(listed)
        for system in listed:
            self._order(words.ELIMINATE, system)
        self._order(words.TELL_WHO_LEFT)

    @property
    def alive(self) -> Any:
        return self._sim._run.alive[: self._order(words.LIST_ALIVE)].astype(np.int64)

    def best(self, scores: Any = None) -> int:
        listed = np.array(self.means if scores is None else scores, float)
        if listed.shape != (self.k,):
            raise ValueError(f"best takes one score for each of the {self.k} systems")
        return self._order_on(words.BEST_LISTED, listed)

    def record(self, name: str, value: float) -> None:
        keys = self._sim._record_keys.tolist()
        if words.key_of(name) not in keys or abs(value) > words.LARGEST_RECORD:
            self._order(words.BAD_QUANTITY, value)
        self._sim._run.recorded[keys.index(words.key_of(name))] = value

    def recommend(self, value: Any) -> None:
        self._sim._is_recommending = True
        self._answer(value)
        self._sim._is_recommending = False
        self._sim._has_recommended = True

    def _answer(self, value: Any) -> None:
        if value is None:
            self._order(words.NOTHING)
        elif self._judge:
            self._write_down(np.asarray(value))
            self._order(words.JUDGED, float(self._judge(value, self._sim._truth)))
        elif np.ndim(value) == 0:
            self._order(words.SELECT, value)
        else:
            self._keep(value)

    def _write_down(self, answer: Any) -> None:
        run = self._sim._run
        run.answer[: answer.size] = answer.ravel()[: len(run.answer)]
        run.answer_length = answer.size if answer.ndim else NONE
        run.answer_kind = {"b": TRUTH_VALUE, "i": WHOLE, "u": WHOLE}.get(answer.dtype.kind, REAL)

    def _keep(self, value: Any) -> None:
        is_a_mask = np.asarray(value).dtype == bool
        self._order(words.OPEN_SUBSET)
        for system in np.flatnonzero(value) if is_a_mask else value:
            self._order(words.KEEP, float(system))
        self._order(words.CLOSE_MASK if is_a_mask else words.CLOSE_SUBSET, len(value))


class Uncompiled:
    """In place of a `Kernel`. What the function raises is kept, since it cannot pass through the compiled driver."""

    def __init__(self, function: Callable[..., Any], judge: Any, state: State) -> None:
        self.function = function
        self._judge = judge
        self.state = state
        self.error: list[BaseException] = []
        self._entry = ENTRY(self._advance)
        self.address = ctypes.cast(self._entry, ctypes.c_void_p).value

    def _advance(self, *_: Any) -> int:
        sim = PlainSim(self.state.sim, self._judge)
        try:
            sim._order(words.START)
            sim._answer(self.function(sim, *self.state.values))
        except _Ended:
            pass
        except BaseException as error:
            self.error.append(error)
            sim._run.fault = words.RAISED
            return FAILED
        return sim._order(words.FINISH)
