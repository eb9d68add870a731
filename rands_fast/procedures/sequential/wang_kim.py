"""WangKim: Wang and Kim (2012)."""

import math
from dataclasses import dataclass

from rands_fast.procedures.facts import (
    KNOWN_NORMAL,
    Facts,
)
from rands_fast.procedures.sequential.pairwise import Pairwise


def wang_kim_eta(k: int, alpha: float) -> float:
    beta = alpha / (k - 1)
    return -0.5 * math.log(beta / (1 - beta))


@dataclass(frozen=True, kw_only=True, repr=False)
class WangKim(Pairwise):
    """Procedure P: i leaves when S_l - S_i > η σ²_il / δ, with η = -½ ln(β / (1 - β)) and β = α / (k - 1).

    Wang and Kim (2012), as stated by Dieker and Kim (2012).
    """

    name = "wang-kim"
    facts = Facts("proven", KNOWN_NORMAL, "Wang and Kim (2012)")

    def _region(self, k: int) -> tuple[float, float]:
        return wang_kim_eta(k, self.alpha), 0.0
