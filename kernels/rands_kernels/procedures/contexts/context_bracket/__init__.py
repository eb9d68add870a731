"""ContextBracket: OpenBracket's bounds on every cell, with a certificate for each of two goals."""

from rands_kernels.base.jit import inline, kernel
from rands_kernels.frames.sequences import rounds
from rands_kernels.procedures.contexts.context_bracket import each, worst
from rands_kernels.procedures.contexts.context_bracket.state import State, init
from rands_kernels.run import Run

__all__ = ["advance", "init"]


@inline
def _plan(run: Run, state: State, all_changed: bool) -> bool:
    if state.is_for_each:
        each.plan(run, state, all_changed)
    else:
        worst.plan(run, state, all_changed)
    state.is_finished = state.n_chosen == 0
    return state.n_chosen > 0


@inline
def _settle(run: Run, state: State) -> None:
    if state.is_for_each:
        each.settle(run, state)
    else:
        worst.settle(run, state)


_advance = rounds(_plan, _settle)


@kernel
def advance(run: Run, state: State) -> int:
    return _advance(run, state)
