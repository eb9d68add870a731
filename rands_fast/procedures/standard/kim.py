"""Kim: Kim (2005)."""

from dataclasses import dataclass

from rands_fast.constants.fabian import fabian_eta
from rands_fast.procedures.facts import (
    IID,
    KEEPS_STANDARD,
    NORMAL,
    Facts,
)
from rands_fast.procedures.plan import Plan, Problem
from rands_fast.procedures.sequential.kn import table_memory
from rands_fast.procedures.standard.shared import AgainstStandard


@dataclass(frozen=True, kw_only=True, repr=False)
class Kim(AgainstStandard):
    """KN in which the standard gains δ/2 a stage and its comparisons are made at δ/2.

    The standard is system `standard` (default 0), or the known `standard_value`, which results number k.
    Kim (2005); equation 22 of Kim and Nelson (2006).
    """

    name = "kim"
    facts = Facts("proven", (NORMAL, IID), "Kim (2005)", KEEPS_STANDARD)

    def _plan(self, problem: Problem) -> Plan:
        k, known, fields = self._roles(problem)
        memory, n0 = table_memory(self, problem.k, self.n0), self.n0
        from rands_kernels.procedures.standard import kim as kernel

        scale = fabian_eta(self.alpha / (k - 1), n0, 1) * (n0 - 1) / self.delta
        return Plan(
            kernel.advance,
            lambda: kernel.init(k, n0, scale, self.delta / 2, fields["standard"], known),
            memory=memory,
            **fields,
        )
