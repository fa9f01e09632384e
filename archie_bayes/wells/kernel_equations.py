"""The laws and the solvers for Sw in single precision, for the kernel's loops to vectorise.

A test holds these to `physics`, which is the readable statement of them. With u = −ln Sw and y =
ln(Rt / (F Rw)), the shaly equations reduce to g(u) − ln(1 + x exp(p)) = y, where g is the law for
ln I and p is u (dual water, Waxman-Smits) or g(u) − u (Simandoux).

The library's log and exp are calls, which force one value at a time, so these are made of
arithmetic alone and are good to about 1e-6. A tabulated law is held as (knot, realisation): at one
depth most realisations read the same few knots, which then stay in the cache.
"""

from functools import partial
from typing import Any

import numba
import numpy as np

from archie_bayes.common.arrays import Singles
from archie_bayes.common.compiling import cached
from archie_bayes.physics import laws, saturation
from archie_bayes.physics.laws import INTERVALS, KNOT_STEP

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
    """Return the natural logarithm of a positive, finite x."""
    bits = f32(x).view(np.int32)
    power = np.int32(np.int32(bits - ROOT_HALF_BITS) >> np.int32(23))
    mantissa = np.int32(bits - np.int32(power << np.int32(23))).view(f32)
    ratio = (mantissa - f32(1)) / (mantissa + f32(1))
    square = ratio * ratio
    series = f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7)))
    return f32(power) * LN2 + ratio * series


@inlined()
def exp(x: Any) -> Any:
    """Return e to the power x, which saturates beyond ±60."""
    x = clip(x, f32(-60), f32(60))
    power = np.floor(x * (f32(1) / LN2) + f32(0.5))
    r = x - power * LN2
    tail = f32(1 / 6) + r * (f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720)))
    scale = np.int32(np.int32(np.int32(power) + np.int32(127)) << np.int32(23)).view(f32)
    return (f32(1) + r * (f32(1) + r * (f32(0.5) + r * tail))) * scale


@inlined()
def clip(x: Any, low: Any, high: Any) -> Any:
    """Limit x to the range from `low` to `high`, without a branch."""
    return min(max(x, low), high)


def aligned_rows(rows: int, columns: int) -> Singles:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(rows * columns + 16, f32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + rows * columns].reshape((rows, columns))


STEP, PER_STEP, LAST = f32(KNOT_STEP), f32(1 / KNOT_STEP), f32(INTERVALS - 1)


def by_knot(table: Singles, columns: int) -> Singles:
    """Turn a law's table to (knot, realisation) and pad it. An untabulated law gets no rows."""
    turned = np.empty((0 if table.ndim == 1 else INTERVALS + 1, columns), np.float32)
    if table.ndim > 1:
        turned[:, : len(table)], turned[:, len(table) :] = table.T, table[:1].T
    return turned


@inlined()
def _at(table: Any, knot: Any, d: int) -> Any:
    # An unsigned index needs no check for a negative one, so the loop can use vector gathers.
    return table[np.uint32(np.int32(knot)), d]


@inlined()
def value_at(u: Any, table: Any, d: int) -> Any:
    """Interpolate realisation d of a tabulated law, and return y and dy/du."""
    knot = clip(np.floor(u * PER_STEP), f32(0), LAST)
    start = _at(table, knot, d)
    rise = _at(table, knot + f32(1), d) - start
    return start + rise * (u * PER_STEP - knot), rise * PER_STEP


@inner()
def look_up(y: Any, slope: Any, u: Any, table: Any) -> None:
    """Fill `y` and `slope` from a tabulated law, across the realisations."""
    for d in range(len(u)):
        y[d], slope[d] = value_at(u[d], table, d)


@inner()
def invert(u: Any, y: Any, table: Any) -> None:
    """Bisection on the knots, one step at a time across the row. `u` holds the knot meanwhile."""
    u[:] = f32(0)
    step = f32(INTERVALS // 2)
    while step >= f32(1):
        for d in range(len(u)):
            u[d] += step if _at(table, u[d] + step, d) < y[d] else f32(0)
        step *= f32(0.5)
    for d in range(len(u)):
        start = _at(table, u[d], d)
        rise = max(_at(table, u[d] + f32(1), d) - start, f32(1e-6))
        u[d] = max(STEP * (u[d] + (y[d] - start) / rise), f32(0))


law_value = inlined()(laws.law_value)
law_slope = inlined()(laws.law_slope)
MOST_U = f32(-np.log(saturation.LOWEST_SW))
SCAN_STEPS = saturation.SCAN_STEPS
NEWTON_STEPS = 8
SETTLED = f32(3e-3)
"""Newton's error is about the square of its last step."""
LEAST_GRADIENT = f32(0.05)
ZERO, ONE = f32(0), f32(1)


@inlined()
def law_inverse(y: Any, slope: Any, far_slope: Any, crossover: Any) -> Any:
    """Return the u at which the crossover law reaches y."""
    y = max(y, ZERO)
    b = slope * crossover - y
    larger = abs(b) + np.sqrt(b * b + f32(4) * far_slope * y * crossover)
    stable = b > ZERO
    return (f32(2) * y * crossover if stable else larger) / (
        larger if stable else f32(2) * far_slope
    )


@inner()
def solve_clean(u: Any, y: Any, stretch: Any, law: Any, spare: Any) -> None:
    """Fill `u` with the root of stretch × g(u) = y. `stretch` is the rock's scatter on ln I."""
    n, n_prime, crossover, table = law
    if len(table):
        for d in range(len(u)):
            spare[d] = y[d] / (stretch[d] * n[d])
        invert(u, spare, table)
        return
    for d in range(len(u)):
        u[d] = law_inverse(y[d] / stretch[d], n[d], n_prime[d], crossover[d])


@inner()
def _ln_index(index: Any, slope: Any, u: Any, law: Any) -> None:
    """The law and its slope, before the rock's scatter."""
    n, n_prime, crossover, table = law
    if len(table):
        look_up(index, slope, u, table)
        for d in range(len(u)):
            index[d], slope[d] = n[d] * index[d], n[d] * slope[d]
        return
    for d in range(len(u)):
        index[d] = law_value(u[d], n[d], n_prime[d], crossover[d], ZERO)
        slope[d] = law_slope(u[d], n[d], n_prime[d], crossover[d])


@inlined()
def _misfit_given(index: Any, gradient: Any, u: Any, y: Any, x: Any, simandoux: Any) -> Any:
    clay = x * exp(simandoux * (index - f32(2) * u) + u)
    total = max(ONE + clay, f32(1e-6))
    clay_gradient = clay / total * (simandoux * (gradient - f32(2)) + ONE)
    return index - log(total) - y, gradient - clay_gradient


@inlined()
def _misfit(
    u: Any, y: Any, x: Any, n: Any, n_prime: Any, crossover: Any, simandoux: Any, table: Any, d: int
) -> Any:
    index, slope = law_value(u, n, n_prime, crossover, ZERO), law_slope(u, n, n_prime, crossover)
    if len(table):
        index, slope = value_at(u, table, d)
        index, slope = n * index, n * slope
    return _misfit_given(index, slope, u, y, x, simandoux)


@inner()
def solve_shaly(
    u: Any,
    roots: Any,
    y: Any,
    x: Any,
    limit: Any,
    stretch: Any,
    law: Any,
    simandoux: Any,
    spare: Any,
) -> None:
    """Fill `u` and `roots` by Newton's method, then search for the few roots that it leaves."""
    n, n_prime, crossover, table = law
    index, slope, start = spare
    for d in range(len(u)):
        start[d] = y[d] + log(max(ONE + x[d], f32(1e-6)))
    solve_clean(u, start, stretch, law, index)
    for d in range(len(u)):
        u[d] = min(u[d], limit[d])
    for _ in range(NEWTON_STEPS):
        moving = np.int32(0)
        _ln_index(index, slope, u, law)
        for d in range(len(u)):
            here, rise = index[d] * stretch[d], slope[d] * stretch[d]
            misfit, gradient = _misfit_given(here, rise, u[d], y[d], x[d], simandoux)
            wanted = u[d] - misfit / max(gradient, LEAST_GRADIENT)
            moved = clip(wanted, ZERO, limit[d])
            unsettled = abs(moved - u[d]) > SETTLED
            flat = (gradient < LEAST_GRADIENT) & (wanted > ZERO)
            moving = np.int32(moving + np.int32(unsettled & ~flat))
            roots[d] = (
                -ONE if unsettled | flat else (ZERO if wanted > limit[d] + f32(1e-5) else ONE)
            )
            u[d] = moved
        if moving == 0:
            break

    doubtful, may_turn = np.int32(0), np.int32(len(table))
    for d in range(len(u)):
        doubtful = np.int32(doubtful + np.int32(roots[d] < ZERO))
        may_turn = np.int32(may_turn + np.int32(min(n[d], n_prime[d]) * stretch[d] < ONE))
    for d in range(len(u) if doubtful else 0):
        if roots[d] < ZERO:
            near, far = n[d] * stretch[d], n_prime[d] * stretch[d]
            terms = (y[d], x[d], near, far, crossover[d], simandoux, table, d)
            u[d], roots[d] = _first_root(limit[d], terms)
    if may_turn and simandoux == ZERO:
        _ln_index(index, slope, limit, law)
        for d in range(len(u)):
            misfit = _misfit_given(index[d] * stretch[d], ZERO, limit[d], y[d], x[d], ZERO)[0]
            two = (roots[d] == ONE) & (u[d] > ZERO) & (misfit < f32(-1e-5))
            roots[d] = f32(2) if two else roots[d]


@inner()
def _first_root(limit: Any, terms: Any) -> Any:
    step, best, peak = limit / f32(SCAN_STEPS), _misfit(ZERO, *terms)[0], ZERO
    for k in range(1, SCAN_STEPS + 1):
        if best >= ZERO:
            break
        here = _misfit(f32(k) * step, *terms)[0]
        if here > best:
            best, peak = here, f32(k) * step
    start = max(peak - step, ZERO)
    if best < ZERO:
        low, high = start, min(peak + step, limit)
        for _ in range(16):
            peak = (low + high) * f32(0.5)
            low, high = (peak, high) if _misfit(peak, *terms)[1] > ZERO else (low, peak)
        if _misfit(peak, *terms)[0] < ZERO:
            return peak, ZERO
    low, high = start, peak
    for _ in range(16):
        middle = (low + high) * f32(0.5)
        low, high = (middle, high) if _misfit(middle, *terms)[0] < ZERO else (low, middle)
    return high, ONE
