"""The compiled half of rands-fast. Private: nothing here is promised to stay."""

import numba

if numba.config.DISABLE_JIT:
    raise ImportError(
        "rands-fast cannot run with NUMBA_DISABLE_JIT set: its kernels exist only as compiled code. Unset it",
        name=__name__,
    )
