"""The (s, S) inventory example of Kim and Nelson (2006), section 5."""

import math
from typing import Any

import numpy as np

from rands_fast.models.base import Measure, Model
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError

MONTHS, SETUP, UNIT, HOLDING, SHORTAGE, DEMAND = 30, 32.0, 3.0, 1.0, 5.0, 25.0
HANDBOOK = ((20, 40), (20, 80), (40, 60), (40, 100), (60, 100))
MOST_STOCK, MOST_POLICIES = 500, 50_000
_MOST_DEMAND = 75  # Poisson(25) exceeds it with probability 2e-16


def _demand() -> Array:
    chance = np.array([math.exp(d * math.log(DEMAND) - DEMAND - math.lgamma(d + 1)) for d in range(_MOST_DEMAND + 1)])
    return np.asarray(chance / chance.sum())


def _moments(policies: Any, months_short: bool) -> tuple[Array, Array, Array]:
    """The mean, variance and third central moment of the total cost, by recursion backwards from the last month.

    `ahead[n]` is the nth central moment (for n = 0, the mean) of the cost to come, from each position after ordering.
    """
    s, S = policies.T[:, :, None]
    start = np.arange(s.min(), S.max() + 1)
    end = np.arange(start[0] - _MOST_DEMAND, start[-1] + 1)
    gap = start - end[:, None]
    step = np.where((gap >= 0) & (gap <= _MOST_DEMAND), _demand()[np.clip(gap, 0, _MOST_DEMAND)], 0.0)
    stock, orders = np.maximum(HOLDING * end, -SHORTAGE * end), end < s
    ordering = np.where(orders, SETUP + UNIT * (S - end), 0.0)
    if months_short:  # which is the cost if each such month costs 1, and nothing else does
        stock, ordering = 1.0 * (end < 0), 0.0 * ordering
    top = (np.arange(len(s)), S[:, 0] - start[0])
    ahead = np.zeros((3, len(s), len(start)))
    at_end = np.zeros((3, len(s), len(end)))
    for month in range(MONTHS):
        at_end[:, :, _MOST_DEMAND:] = ahead
        np.copyto(at_end, ahead[:, top[0], top[1], None], where=orders)
        mean, second, third = at_end
        offset = ahead[0][top][:, None]  # keeps the powers small
        mean += stock - offset + (ordering if month else 0.0)  # nothing is ordered after the last month
        third += mean * (3 * second + mean * mean)
        second += mean * mean
        m1, m2, m3 = at_end @ step
        ahead = np.array([m1 + offset, m2 - m1 * m1, m3 - m1 * (3 * m2 - 2 * m1 * m1)])
    return ahead[0][top], ahead[1][top], ahead[2][top]


def _of_each(policies: Any, months_short: bool = False) -> Any:
    distinct, inverse = np.unique(policies, axis=0, return_inverse=True)  # so that copies tie exactly
    parts = [_moments(distinct[first : first + 128], months_short) for first in range(0, len(distinct), 128)]
    return np.concatenate(parts, axis=1)[:, inverse]


class Inventory(Model):
    """The mean monthly cost over 30 months of (s, S) policies, with exact true values. Smaller is better.

    Each month: if the position is below s, order up to S, for 32 + 3 a unit, delivered at once; meet or backlog a
    Poisson(25) demand; pay 1 a unit held or 5 a unit short. The first month starts at S. The measures are
    ``cost``, and ``short``, the share of months that end with a backlog.

    `policies` is a list of (s, S), ``"handbook"`` for the five of Kim and Nelson (2006), or ``"grid"`` for all 4,950
    with 1 <= s < S <= 100. With `crn`, all policies face the same demands.

    >>> rf.Inventory([(20, 40), (20, 80)]).means.round(3).tolist()
    [114.176, 112.742]
    """

    name = "inventory"

    def __init__(self, policies: Any = "handbook", *, crn: bool = False, minimize: bool = True) -> None:
        given = policies
        if isinstance(policies, str):
            given = checks.choice("list of policies", policies, ("handbook", "grid"))
            policies = HANDBOOK if given == "handbook" else np.transpose(np.triu_indices(100, 1)) + 1
        array = checks.floats("policies", policies)
        if (
            array.ndim != 2
            or array.shape[1] != 2
            or not np.all((array == np.round(array)) & (np.abs(array) <= MOST_STOCK))
        ):
            raise InputError(
                f"policies must be pairs (s, S) of whole numbers within ±{MOST_STOCK}; got {checks.show(policies)}"
            )
        checks.whole("k, the number of policies,", len(array), 2, MOST_POLICIES)
        array = array.astype(np.int64)
        self.policies: tuple[tuple[int, int], ...] = tuple((s, S) for s, S in array.tolist())
        for policy in self.policies:
            if policy[0] >= policy[1]:
                raise InputError(f"policies must have s < S; got (s, S) = {policy}")
        mean, second, third = _of_each(array)
        super().__init__(mean / MONTHS, second / MONTHS**2, minimize)
        self.skewness = checks.frozen(third / second**1.5)
        self._independent = not checks.flag("crn", crn)
        self._parameters = {"policies": given if isinstance(given, str) else array, "crn": crn}

    def _measures(self) -> dict[str, Measure]:
        mean, second, _ = np.maximum(_of_each(self.policies, months_short=True), 0)
        short = Measure(checks.frozen(mean / MONTHS), checks.frozen(second / MONTHS**2))
        return {"cost": Measure(self.means, self.variances), "short": short}

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models import inventory
        from rands_kernels.streams.block import CAPACITY

        cdf = np.append(np.cumsum(_demand())[:-1], 1.0)
        s, S = np.array(self.policies, float).T
        return inventory.fill, inventory.State(
            reorder_point=s,
            order_up_to=S,
            months=MONTHS,
            setup=SETUP,
            unit=UNIT,
            holding=HOLDING,
            shortage=SHORTAGE,
            cdf=cdf,
            guide=np.searchsorted(cdf, np.arange(inventory.GUIDE) / inventory.GUIDE),
            common=not self._independent,
            demand=(CAPACITY, 8),
            position=(CAPACITY, 8),
        )
