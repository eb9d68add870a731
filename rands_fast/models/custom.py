"""Users' own models."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rands_fast.models.base import MOST_MEASURES, Measure, Model
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError
from rands_fast.user_code import functions
from rands_fast.user_code.digests import Compiled
from rands_fast.user_code.travel import CarriesCode


def _named(means: Any, variances: Any) -> dict[str, Measure]:
    if not isinstance(means, Mapping):
        return {}
    checks.whole("the number of measures", len(means), 1, MOST_MEASURES)
    variances = variances if isinstance(variances, Mapping) else dict.fromkeys(means, variances)
    if variances.keys() != means.keys() or not all(isinstance(name, str) for name in means):
        raise InputError(f"means and variances must name the same measures; got {list(means)} and {list(variances)}")
    k = len(checks.per_system("means", next(iter(means.values()))))
    return {
        name: Measure(checks.per_system(f"the means of {name}", means[name], k), checks.variances(variances[name], k))
        for name in means
    }


class CustomModel(CarriesCode, Model):
    """Your own model, from a function that Numba can compile. See docs/research/custom.md.

    ``draw(stream, system, params)`` returns one observation. It must take all its randomness from `stream`:
    ``uniform()``, ``normal()``, ``exponential()``, ``gamma(shape)``, ``poisson(mean)``, ``integers(n)``,
    ``student_t(df)`` and ``beta(a, b)``.
    ``stream.index`` numbers the observation and ``stream.previous`` is the one before.

    Parameters
    ----------
    means, variances : the true values, against which selections are judged. If `draw` returns a tuple of measures,
        the objective first, they are dicts with an entry for each, in that order.
    params : a number or a row of numbers for each system; `draw` gets its system's row
    crn : whether all systems get the same stream
    asymptotic_variances : give these if observations depend on earlier ones
    normal, binary : declare normal output, or output of 0 and 1
    """

    name = "custom-model"

    def __init__(
        self,
        draw: Any,
        means: Any,
        variances: Any,
        *,
        params: Any = None,
        crn: bool = False,
        asymptotic_variances: Any = None,
        normal: bool = False,
        binary: bool = False,
        minimize: bool = False,
    ) -> None:
        self._named = _named(means, variances)
        if self._named:
            first = next(iter(self._named.values()))
            means = first.means
            variances = first.variances
        super().__init__(means, variances, minimize)
        self._function = functions.function("draw", draw)
        rows = np.zeros((self.k, 0)) if params is None else checks.floats("params", params)
        if rows.ndim not in (1, 2) or len(rows) != self.k:
            raise InputError(f"params must have a number or a row for each of {self.k} systems; got shape {rows.shape}")
        self._params = rows[:, None] if rows.ndim == 1 else rows
        self._independent = not checks.flag("crn", crn)
        self._iid = asymptotic_variances is None
        self._normal = checks.flag("normal", normal)
        self._binary = checks.flag("binary", binary)
        if not self._iid:
            self.asymptotic_variances = checks.variances(asymptotic_variances, self.k, "asymptotic_variances")
        self.skewness = checks.frozen(np.full(self.k, 0.0 if normal else np.nan))
        self._parameters = {
            "draw": self._function,
            **self._parameters,
            "params": None if params is None else rows,
            "crn": crn,
        }
        if self._named:
            self._parameters["means"] = {name: each.means for name, each in self._named.items()}

    def _measures(self) -> dict[str, Measure]:
        return self._named

    def _batch_variances(self, size: int) -> Array:
        """Exact for independent replications, and otherwise the limit for long batches."""
        return self.asymptotic_variances / size

    def _identity(self) -> Any:
        return self.to_dict(), Compiled(self._function), self.asymptotic_variances.tolist()

    def _failure(self, state: Any) -> str:
        from rands_kernels.models.custom import RAISED

        what = (
            "raised an exception or indexed out of bounds" if state.fault == RAISED else "returned NaN or an infinity"
        )
        return f"{functions.where(self._function)} {what} for system {state.system}, observation {state.stream.index}"

    def _bind(self) -> tuple[Any, Any]:
        from rands_kernels.models import custom

        signature = custom.signature(len(self._named))
        fill = functions.kernel(self._function, signature, ("stream", "system", "params"), custom.build)
        return fill, custom.init(self._params.copy(), not self._independent)
