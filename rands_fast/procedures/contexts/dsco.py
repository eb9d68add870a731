"""DSCO: Li, Lam, Liang and Peng (2020)."""

from dataclasses import dataclass

from rands_fast.procedures.contexts.shared import StepwiseInContexts, spending


@dataclass(frozen=True, kw_only=True, repr=False)
class DSCO(StepwiseInContexts):
    """Find the best design in each context, by taking AOAP's step in the context with the least z².

    In a context b has the largest mean, v_i = s²_i/n_i and z²_i = (X̄_b - X̄_i)²/(v_b + v_i). It samples the design
    for which one more observation would most raise that least z². A system is a design in a context. Li, Lam, Liang
    and Peng (2020).
    """

    name = "dsco"
    facts = spending("Li, Lam, Liang and Peng (2020)")
