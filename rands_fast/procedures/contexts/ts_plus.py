"""TSPlus: Shen, Hong and Zhang (2021)."""

from dataclasses import dataclass

from rands_fast import goals
from rands_fast.procedures.contexts.ts import ON_AVERAGE, SOURCE, ForCovariates
from rands_fast.procedures.facts import INDEPENDENT_NORMAL, Facts


@dataclass(frozen=True, kw_only=True, repr=False)
class TSPlus(ForCovariates):
    """TS for variances that depend on the covariates.

    Every design is run n0 times at each of m points. It then gets max(n0, ⌈h²S²/δ²⌉) at each point, by the sample
    variance S² there, and its coefficients are fitted to the m means. Its h is larger than that of TS.
    Shen, Hong and Zhang (2021).
    """

    name = "ts-plus"
    facts = Facts("proven", INDEPENDENT_NORMAL, SOURCE, ON_AVERAGE, goals.POLICY)
    _pools = False
