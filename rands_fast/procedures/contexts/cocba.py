"""COCBA: Gao, Du and Chen (2019)."""

from dataclasses import dataclass

from rands_fast.procedures.contexts.shared import StepwiseInContexts, spending


@dataclass(frozen=True, kw_only=True, repr=False)
class COCBA(StepwiseInContexts):
    """Find the best design in each context, by taking BOLD's step in the context with the least z².

    In a context b has the largest mean, v_i = s²_i/n_i and z²_i = (X̄_b - X̄_i)²/(v_b + v_i). It samples b there if
    n²_b/s²_b < Σ n²_i/s²_i over its rivals, and otherwise the rival with the least z². A system is a design in a
    context. Gao, Du and Chen (2019).
    """

    name = "cocba"
    facts = spending("Gao, Du and Chen (2019)")
