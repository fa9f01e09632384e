"""What the compiled densities share.

Loops over the data have their gradients written out. The few formulas between the sampler's
variables and those loops are differentiated by a complex step, f'(x) = Im f(x + ih) / h, which is
exact to rounding and lets their NumPy statements be compiled as they are.
"""

from functools import partial
from typing import Any

import numba
import numpy as np
from numba import types

from archie_bayes.common.compiling import cached

STEP = 1e-30
# nutpie's interface: (size, variables, gradient to fill, log density to fill, data) -> error code
_NUMBERS = types.CPointer(types.float64)
density = cached(numba.cfunc, types.int64(types.uint64, *[_NUMBERS] * 4), error_model="numpy")
# Only compiled code may call these. With no wrapper and no cache of their own, they compile sooner.
compiled = partial(numba.njit, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


@compiled(inline="always")
def unpack(data: Any, position: int) -> Any:
    """Return one of the tables that `sampler.pack` joined."""
    start, rows, columns = int(data[3 * position]), data[3 * position + 1], data[3 * position + 2]
    return data[start : start + int(rows * columns)].reshape((int(rows), int(columns)))


@compiled(inline="always")
def as_arrays(size: int, free: Any, data: Any, gradient: Any) -> Any:
    """Return nutpie's pointers as arrays. The data follow their own length."""
    tables = numba.carray(data, int(data[0]) + 1)[1:]
    return numba.carray(free, int(size)), tables, numba.carray(gradient, int(size))


@compiled(inline="always")
def error_code(value: float, gradient: Any) -> int:
    """Return 1, which has the sampler reject the step, unless all is finite."""
    for slope in gradient:
        value += 0 * slope
    return 0 if np.isfinite(value) else 1


@cached(numba.cfunc, types.int64(types.uint64, types.uint64, *[_NUMBERS] * 3))
def copy_draw(size: int, stored: int, free: Any, out: Any, data: Any) -> int:
    """Give nutpie the variables themselves to store for each draw."""
    for k in range(size):
        out[k] = free[k]
    return 0
