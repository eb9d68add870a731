"""The Python driver: it feeds the user's observations to the same compiled `advance` that simulations use."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from rands_fast import _checks, _progress
from rands_fast._checks import InputError
from rands_fast.models.base import signed
from rands_fast.procedures.base import BINARY, Problem, Procedure
from rands_fast.procedures.setup import Setup, given_variances, require_procedure
from rands_fast.selection import checkpoint
from rands_fast.selection.result import Selection

MOST_PENDING = 50_000_000


class Request(NamedTuple):
    """An observation that is needed: the system's number in the list, and its replication, both from 0."""

    system: int
    replication: int


def _listed(systems: Any) -> Sequence[Any]:
    if isinstance(systems, Iterable) and not isinstance(systems, str):
        if hasattr(systems, "__len__"):
            _checks.systems(len(systems), "k, the number of systems,")  # type: ignore[arg-type]
        listed = list(systems)
        _checks.systems(len(listed), "k, the number of systems,")
        return listed
    return range(_checks.systems(systems, "systems, if it is not a list,"))


class Selector:
    """A selection that asks for observations and is told them, for simulators that Python cannot call.

    Parameters
    ----------
    systems : a list of anything, or their number
    minimize : whether smaller is better
    seed : breaks exact ties. Without one, one is drawn and recorded.
    max_observations : stop and take the leader rather than go beyond this many

    >>> selector = rf.Selector(rf.KN(delta=1.0, n0=5), systems=["a", "b"], seed=1)
    >>> while not selector.done:
    ...     for system, replication in selector.ask():
    ...         selector.tell(system, replication, 10.0 * system + replication % 2)
    >>> selector.result().best
    'b'
    """

    def __init__(
        self,
        procedure: Procedure,
        systems: Any,
        *,
        minimize: bool = False,
        seed: int | None = None,
        max_observations: int | None = None,
    ) -> None:
        require_procedure(procedure)
        self.procedure, self.systems = procedure, _listed(systems)
        self.minimize, self.seed, self._limit = _checks.flag("minimize", minimize), _checks.seed(seed), max_observations
        k = len(self.systems)
        problem = Problem(k, -1.0 if minimize else 1.0, given_variances(procedure, k))
        with _progress.announcing_compilation(None):
            self._setup = Setup(procedure, problem, max_observations)
            self._state, self._run = self._setup.plan.new_state(), self._setup.new_run(None, problem.variances)
            self._run.seed = signed(self.seed)
            self._binary = BINARY in procedure._facts.assumes
            self._crn: bool | None = None  # set by `select`
            self._values: list[list[float]] = [[] for _ in range(k)]
            self._early: dict[tuple[int, int], float] = {}  # told before an earlier replication of the same system
            self._waiting: dict[int, int] = {}  # the systems that lack observations, and how many they need in all
            self._done, self._busy = False, False
            self._advance()

    def _advance(self) -> None:
        """Feed the kernel what has been told, until it ends or needs something new."""
        from rands_kernels.base.jit import FAILED, MORE
        from rands_kernels.run import STAGES

        run, values, sign = self._run, self._values, self._setup.problem.sign
        if self._busy:  # Ctrl-C came in the middle of the last call. The observations are safe, so start again.
            run.phase = run.all_have = run.have[:] = run.used[:] = 0
        self._busy = True
        while True:
            if run.phase:
                if run.all_need:
                    needs = [(i, run.all_have, run.all_need) for i in run.alive[: run.n_asked].tolist()]
                else:
                    asked = run.asked[: run.n_asked]
                    needs = list(zip(asked.tolist(), run.have[asked].tolist(), run.need[asked].tolist(), strict=True))
                self._waiting = {i: need for i, _, need in needs if len(values[i]) < need}
                if self._waiting:
                    break
                window, width = run.window, run.window.shape[1]
                for i, have, need in needs:
                    stop = run.all_have = run.have[i] = min(need, have - have % STAGES + width)
                    for j in range(have, stop):
                        window[i, j % width] = sign * values[i][j]
            status = self._setup.plan.kernel(run, self._state)
            if status == FAILED:
                raise InputError(self.procedure._failure(run))
            if status != MORE:
                self._done, self._waiting = True, {}
                break
        self._busy = False

    @property
    def done(self) -> bool:
        if self._busy or not (self._waiting or self._done):
            self._advance()
        return self._done

    @property
    def observations(self) -> int:
        """How many have been told."""
        return sum(map(len, self._values)) + len(self._early)

    def ask(self) -> list[Request]:
        """The observations of the current stage that have not been told. The procedure will use every one."""
        if self.done:
            return []
        values, waiting = self._values, [(i, need) for i, need in self._waiting.items() if len(self._values[i]) < need]
        if not waiting:
            self._advance()
            return self.ask()
        pending = sum(need - len(values[i]) for i, need in waiting)
        if pending > MOST_PENDING:
            raise InputError(
                f"the next stage needs {pending:,} observations, over the limit of {MOST_PENDING:,}; raise delta"
            )
        return [Request(i, j) for i, need in waiting for j in range(len(values[i]), need) if (i, j) not in self._early]

    def _name(self, system: int, replication: int) -> str:
        return f"system {_checks.show(self.systems[system])}, replication {replication}"

    def _checked(self, system: int, replication: int, value: Any) -> float:
        try:
            number = float("nan") if isinstance(value, str | bytes) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = float("nan")
        if not abs(number) <= _checks.LARGEST_VALUE or (self._binary and number not in (0, 1)):
            allowed = "0 or 1" if self._binary else "a finite number"
            raise InputError(f"{self._name(system, replication)} gave {_checks.show(value)}, which is not {allowed}")
        return number

    def _record(self, system: int, replication: int, value: Any) -> None:
        number, values = self._checked(system, replication, value), self._values[system]
        if replication > len(values):
            self._early[system, replication] = number
            return
        values.append(number)
        while self._early and (system, len(values)) in self._early:
            values.append(self._early[system, len(values)])
            del self._early[system, len(values) - 1]
        if len(values) == self._waiting.get(system):
            del self._waiting[system]

    def tell(self, system: int, replication: int, value: float) -> None:
        """Give one observation that was asked for, in any order. Telling the same value again is harmless."""
        system = _checks.whole("system, its number in the list,", system, 0, len(self.systems) - 1)
        replication = _checks.whole("replication", replication, 0, _checks.MOST_OBSERVATIONS)
        values = self._values[system]
        known = values[replication] if replication < len(values) else self._early.get((system, replication))
        if known is not None:
            if known != self._checked(system, replication, value):
                raise InputError(f"{self._name(system, replication)} was told before as {known!r}, not {value!r}")
        elif self.done or replication >= self._waiting.get(system, 0):
            raise InputError(f"{self._name(system, replication)} has not been asked for")
        else:
            self._record(system, replication, value)

    def result(self) -> Selection:
        if not self.done:
            raise InputError("the selection is not finished: ask() lists the observations that it still needs")
        return Selection(self.procedure, self.systems, self._setup, self._run, self._values, self.seed, bool(self._crn))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings and every observation as versioned JSON. The file is replaced whole or not at all."""
        checkpoint.save(self, path)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, systems: Any = None, procedure: Procedure | None = None
    ) -> "Selector":
        """Go on from a saved file. It holds no code, so pass `procedure` again if it is your own.

        Systems come back as text, numbers and tuples of those; pass `systems` to get other objects back.
        """
        return checkpoint.load(cls, path, systems, procedure)
