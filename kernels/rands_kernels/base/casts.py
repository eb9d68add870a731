"""Integer casts. An unsigned index spares the test for a negative one, which Numba would wrap around."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

i64, u32, u64 = (cast(Callable[[Any], int], kind) for kind in (np.int64, np.uint32, np.uint64))
