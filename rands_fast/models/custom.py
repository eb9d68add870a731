"""Users' own models."""

from typing import Any

import numpy as np

from rands_fast.models.base import Model
from rands_fast.support import checks
from rands_fast.support.checks import Array, InputError
from rands_fast.user_code import functions
from rands_fast.user_code.digests import Compiled


class CustomModel(Model):
    """Your own model, from a function that Numba can compile. See docs/research/custom.md.

    ``draw(stream, system, params)`` returns one observation. It must take all its randomness from `stream`:
    ``uniform()``, ``normal()``, ``exponential()``, ``gamma(shape)``, ``poisson(mean)`` and ``integers(n)``.
    ``stream.index`` numbers the observation and ``stream.previous`` is the one before.

    Parameters
    ----------
    means, variances : the true values, against which selections are judged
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
        super().__init__(means, variances, minimize)
        self._function = functions.function("draw", draw)
        rows = np.zeros((self.k, 0)) if params is None else checks.floats("params", params)
        if rows.ndim not in (1, 2) or len(rows) != self.k:
            raise InputError(f"params must have a number or a row for each of {self.k} systems; got shape {rows.shape}")
        self._params = rows[:, None] if rows.ndim == 1 else rows
        self._independent, self._iid = not checks.flag("crn", crn), asymptotic_variances is None
        self._normal, self._binary = checks.flag("normal", normal), checks.flag("binary", binary)
        if not self._iid:
            self.asymptotic_variances = checks.variances(asymptotic_variances, self.k, "asymptotic_variances")
        self.skewness = checks.frozen(np.full(self.k, 0.0 if normal else np.nan))
        self._parameters = {
            "draw": self._function,
            **self._parameters,
            "params": None if params is None else rows,
            "crn": crn,
        }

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

        fill = functions.kernel(self._function, custom.SIGNATURE, ("stream", "system", "params"), custom.build)
        return fill, custom.init(self._params.copy(), not self._independent)
