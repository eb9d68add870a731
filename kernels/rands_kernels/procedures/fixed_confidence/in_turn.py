"""Equal allocation as a stepwise rule: one observation of each system in turn."""

from rands_kernels.base.jit import inline, kernel
from rands_kernels.base.struct import Struct
from rands_kernels.frames.stepwise import Steps, keeps_no_score, keeps_no_scores, new_steps, stepwise
from rands_kernels.run import Run


class State(Struct):
    steps: Steps


def init(k: int, n0: int, source: int) -> State:
    return State(steps=new_steps(k, n0, source))


@inline
def _choose(run: Run, state: State) -> int:
    return run.last + 1 if run.last + 1 < run.k else 0


_spend = stepwise(_choose, keeps_no_score, keeps_no_scores)


@kernel
def advance(run: Run, state: State) -> int:
    return _spend(run, state)
