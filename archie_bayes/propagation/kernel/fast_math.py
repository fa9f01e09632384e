"""Single-precision log and exp made of arithmetic alone, so that loops over them vectorise.

The library versions are calls, which force one value at a time. These are good to about 1e-6.
"""

from functools import partial
from typing import Any

import numba
import numpy as np

from archie_bayes.common.arrays import Singles
from archie_bayes.common.compiling import cached

f32 = np.float32
compiled = partial(
    cached,
    numba.njit,
    nogil=True,
    fastmath=True,
    error_model="numpy",
    boundscheck=False,
    no_cfunc_wrapper=True,
    # Nothing here allocates. Counting references to some sixty arrays doubles the compile time.
    _nrt=False,
)
inlined = partial(compiled, forceinline=True)
# For what only compiled code calls: a call from Python would crash. The wrappers that unpack some
# sixty arrays for such a call take longer to compile than the loops do.
inner = partial(compiled, no_cpython_wrapper=True)
LN2 = f32(np.log(2))
ROOT_HALF_BITS = np.int32(0x3F3504F3)


@inlined()
def log(x: Any) -> Any:
    """For positive, finite x."""
    bits = f32(x).view(np.int32)
    power = np.int32(np.int32(bits - ROOT_HALF_BITS) >> np.int32(23))
    mantissa = np.int32(bits - np.int32(power << np.int32(23))).view(f32)
    ratio = (mantissa - f32(1)) / (mantissa + f32(1))
    square = ratio * ratio
    series = f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7)))
    return f32(power) * LN2 + ratio * series


@inlined()
def exp(x: Any) -> Any:
    """Saturates beyond ±60."""
    x = clip(x, f32(-60), f32(60))
    power = np.floor(x * (f32(1) / LN2) + f32(0.5))
    r = x - power * LN2
    tail = f32(1 / 6) + r * (f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720)))
    scale = np.int32(np.int32(np.int32(power) + np.int32(127)) << np.int32(23)).view(f32)
    return (f32(1) + r * (f32(1) + r * (f32(0.5) + r * tail))) * scale


@inlined()
def clip(x: Any, low: Any, high: Any) -> Any:
    return min(max(x, low), high)


def aligned_rows(rows: int, columns: int) -> Singles:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(rows * columns + 16, f32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + rows * columns].reshape((rows, columns))
