"""GroupScreening: Nelson et al. (2001)."""

from dataclasses import dataclass

from rands_fast.procedures.options import count, option
from rands_fast.procedures.two_stage.nsgs import NSGS
from rands_fast.support import checks


@dataclass(frozen=True, kw_only=True, repr=False)
class GroupScreening(NSGS):
    """NSGS one group at a time, in the order of the list. Earlier survivors screen with their second-stage means.

    Its PCS depends on where the best system is listed: the later, the more rivals it meets.
    """

    name = "group-screening"

    group_size: int = option(10, count(1, checks.MOST_SYSTEMS), "Systems in each group.")

    def _group_size(self, k: int) -> int:
        return self.group_size
