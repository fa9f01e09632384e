"""The log posterior of the laws given core plugs, and its gradient, compiled by Numba.

Its variables are those of `ResponsePosterior`. A test holds it to the PyMC model.

Loops over the data have their gradients written out. The few formulas between the sampler's
variables and those loops are differentiated by a complex step, f'(x) = Im f(x + ih) / h, which is
exact to rounding and lets their NumPy statements be compiled as they are.
"""

import math
from functools import partial
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import register_jitable

from archie_bayes.common.arrays import Floats
from archie_bayes.common.compiling import cached
from archie_bayes.electrical import coordinates
from archie_bayes.electrical.likelihood import (
    BAD_NOISE,
    BAD_SCATTER,
    MOST_BENDS,
    ONE_DIMENSION,
    ROUNDING,
    TINY,
    log_shares,
)
from archie_bayes.physics import laws
from archie_bayes.sampling import densities
from archie_bayes.sampling.densities import HALF_LOG_TWO_PI, TAIL_FREEDOM

STEP = 1e-30
# nutpie's interface: (size, variables, gradient to fill, log density to fill, data) -> error code
_NUMBERS = types.CPointer(types.float64)
# Only compiled code may call these. With no wrapper and no cache of their own, they compile sooner.
compiled = partial(numba.njit, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


@compiled(inline="always")
def unpack(data: Any, position: int) -> Any:
    """Return one of the tables that `sampler.pack` joined."""
    start, rows, columns = int(data[3 * position]), data[3 * position + 1], data[3 * position + 2]
    return data[start : start + int(rows * columns)].reshape((int(rows), int(columns)))


@cached(numba.cfunc, types.int64(types.uint64, types.uint64, *[_NUMBERS] * 3))
def copy_draw(size: int, stored: int, free: Any, out: Any, data: Any) -> int:
    """Give nutpie the variables themselves to store for each draw."""
    for k in range(size):
        out[k] = free[k]
    return 0


law_value = compiled(inline="always")(laws.law_value)
compiled_log_shares = compiled(inline="always")(log_shares)
ODDS, B_FACTOR, SHARED = 3, 4, 5
"""The parameters start with those of `likelihood.Spreads` and the factor on B. Then come all the
groups' slopes, far slopes, crossovers and intercepts."""
U, Y, CLAY_MEASURED, CLAY_SATURATED, GROUP, ALONG = range(6)
DIRECTIONS = 1 + MOST_BENDS
SCORES = ALONG + DIRECTIONS + 1


@compiled()
def likelihood_and_gradient(
    parameters: Floats, betas: Floats, points: Floats, plugs: Floats
) -> tuple[float, Floats]:
    """Return the log likelihood, and its gradient by `parameters` and the covariates' `betas`.

    `points` has the rows of `likelihood.ReadingInputs` and then the covariates' scores. `plugs` has
    those of `likelihood.PlugInputs` and then each plug's weight.
    """
    groups, b_factor = (len(parameters) - SHARED) // 4, parameters[B_FACTOR]
    odds = parameters[ODDS] * plugs[10, 0]
    shares = compiled_log_shares(complex(odds, STEP * (odds > 0)))
    total, gradient, end = 0.0, np.zeros(len(parameters) + len(betas)), 0
    law, clean = np.empty(points.shape[1]), np.empty(points.shape[1])
    # Along each of a plug's directions: the law, the readings, the bends and the rough curve.
    parts = np.empty((4, DIRECTIONS))
    for k in range(plugs.shape[1]):
        start, end, directions = end, end + int(plugs[0, k]), 1 + int(plugs[2, k])
        for d in range(directions):
            parts[0, d], parts[1, d] = 0.0, 0.0
        factor = 1.0
        for c in range(len(betas)):
            factor *= math.exp(betas[c] * points[SCORES + c, start])
        for i in range(start, end):
            at = SHARED + int(points[GROUP, i])
            slope, far_slope = parameters[at], parameters[at + groups]
            crossover, intercept = parameters[at + 2 * groups], parameters[at + 3 * groups]
            law[i] = factor * law_value(points[U, i], slope, far_slope, crossover, intercept)
            clean[i] = points[Y, i]
            if points[CLAY_MEASURED, i]:
                clean[i] += math.log1p(b_factor * points[CLAY_MEASURED, i])
                clean[i] -= math.log1p(b_factor * points[CLAY_SATURATED, i])
            for d in range(directions):
                parts[0, d] += points[ALONG + d, i] * law[i]
                parts[1, d] += points[ALONG + d, i] * clean[i]

        size = parts[0, 0] + TINY
        along, stretch = parts[1, 0] - size, parts[1, 0] / size
        step = plugs[8, k] * stretch
        bend_square, bend_by_stretch, rest, rest_by_step = 0.0, 0.0, 0.0, 0.0
        for i in range(start, end):
            rough = clean[i] - step * law[i]
            rest, rest_by_step = rest + rough * rough, rest_by_step - 2 * rough * law[i]
        for d in range(directions):
            bend, smooth = parts[1, d] - stretch * parts[0, d], parts[1, d] - step * parts[0, d]
            parts[2, d], parts[3, d] = bend, smooth
            bend_square += bend * bend
            bend_by_stretch -= 2 * bend * parts[0, d]
            rest, rest_by_step = rest - smooth * smooth, rest_by_step + 2 * smooth * parts[0, d]
        value, by_size, by_along, by_bend, by_rest = _plug(
            (size, along * along, bend_square, rest), shares, parameters, plugs, k, gradient
        )
        total += value

        by_stretch = by_bend * bend_by_stretch + by_rest * rest_by_step * plugs[8, k]
        by_level = 2 * by_along * along + by_stretch / size
        by_size -= 2 * by_along * along + by_stretch * stretch / size
        for i in range(start, end):
            bend, noise = 0.0, clean[i] - step * law[i]
            for d in range(directions):
                bend += parts[2, d] * points[ALONG + d, i]
                noise -= parts[3, d] * points[ALONG + d, i]
            bend, noise = 2 * by_bend * bend, 2 * by_rest * noise
            by_law = by_size * points[ALONG, i] - stretch * bend - step * noise
            for c in range(len(betas)):
                gradient[len(parameters) + c] += by_law * law[i] * points[SCORES + c, i]
            by_law *= factor
            u, at = points[U, i], SHARED + int(points[GROUP, i])
            far = u / (parameters[at + 2 * groups] + u)
            gradient[at] += by_law * u * (1 - far)
            gradient[at + groups] += by_law * u * far
            gap = parameters[at] - parameters[at + groups]
            gradient[at + 2 * groups] += by_law * far * far * gap
            gradient[at + 3 * groups] += by_law
            measured, saturated = points[CLAY_MEASURED, i], points[CLAY_SATURATED, i]
            if measured:
                gradient[B_FACTOR] += (by_level * points[ALONG, i] + bend + noise) * (
                    measured / (1 + b_factor * measured) - saturated / (1 + b_factor * saturated)
                )
    return total, gradient


@compiled()
def _plug(
    sums: tuple[float, ...],
    shares: tuple[complex, complex],
    parameters: Floats,
    plugs: Floats,
    k: int,
    gradient: Floats,
) -> tuple[float, ...]:
    """The plug's log density and its slope by each sum. Adds the spreads' slopes to `gradient`."""
    size, along_square, bend_square, rest_square = sums
    scatter, noise, bend_scatter = parameters[0], parameters[1], parameters[2]
    bends, bend_constant, rest, rest_constant = plugs[2, k], plugs[3, k], plugs[4, k], plugs[5, k]
    reach, weight = plugs[9, k] * plugs[9, k], plugs[11, k]

    noise_variance, relative = noise * noise + ROUNDING**2, scatter * scatter + plugs[1, k]
    square = size * size
    along_variance = relative * square + noise_variance
    bend_variance = bend_scatter * bend_scatter * reach * square + noise_variance

    score = along_square / along_variance
    density = -0.5 * (score + math.log(along_variance)) - HALF_LOG_TWO_PI
    ordinary = (density, -0.5 / along_variance, 0.5 * (score - 1) / along_variance)
    wild = _student(along_square, along_variance + BAD_SCATTER**2 * square, 1.0, ONE_DIMENSION)
    bent = _student(bend_square, bend_variance, bends, bend_constant)
    wild_bent = _student(bend_square, bend_variance + BAD_NOISE**2, bends, bend_constant)
    noisy = _student(rest_square, noise_variance, rest, rest_constant)
    wild_noisy = _student(rest_square, noise_variance + BAD_NOISE**2, rest, rest_constant)

    usual_shape = plugs[6, k] + bent[0] + noisy[0]
    sound = usual_shape + shares[0].real + ordinary[0]
    outlier = usual_shape + shares[1].real + wild[0]
    bad = plugs[7, k] + wild[0] + wild_bent[0] + wild_noisy[0]
    most = max(sound, outlier, bad)
    sound, outlier, bad = math.exp(sound - most), math.exp(outlier - most), math.exp(bad - most)
    total = sound + outlier + bad
    if_sound = weight * sound / total
    if_outlier = weight * outlier / total
    if_bad = weight * bad / total
    if_far, if_smooth = if_outlier + if_bad, if_sound + if_outlier

    by_along_variance = if_sound * ordinary[2] + if_far * wild[2]
    by_bend_variance = if_smooth * bent[2] + if_bad * wild_bent[2]
    by_noise_variance = if_smooth * noisy[2] + if_bad * wild_noisy[2]
    gradient[ODDS] += (if_sound * shares[0].imag + if_outlier * shares[1].imag) / STEP
    gradient[0] += 2 * scatter * square * by_along_variance
    gradient[1] += 2 * noise * (by_noise_variance + by_along_variance + by_bend_variance)
    gradient[2] += 2 * bend_scatter * reach * square * by_bend_variance
    by_square = by_along_variance * relative + if_far * wild[2] * BAD_SCATTER**2
    by_square += by_bend_variance * bend_scatter * bend_scatter * reach
    return (
        weight * (most + math.log(total)),
        2 * size * by_square,
        if_sound * ordinary[1] + if_far * wild[1],
        if_smooth * bent[1] + if_bad * wild_bent[1],
        if_smooth * noisy[1] + if_bad * wild_noisy[1],
    )


@compiled()
def _student(
    square: float, variance: float, dimensions: float, constant: float
) -> tuple[float, float, float]:
    """The log density, and its slopes by the square and by the variance."""
    if dimensions == 0:
        return 0.0, 0.0, 0.0
    power, spread = TAIL_FREEDOM + dimensions, TAIL_FREEDOM * variance
    value = dimensions * math.log(variance) + power * math.log(1 + square / spread)
    by_square = -0.5 * power / (spread + square)
    return constant - 0.5 * value, by_square, -(0.5 * dimensions + by_square * square) / variance


for _formula in (
    coordinates.law_parts,
    coordinates.level_in_scatters,
    coordinates.scatter_and_noise,
    coordinates.root_of_ratio,
    coordinates.prior_quantities,
    densities.log_prior,
    laws.law_value,
    coordinates.field_value,
    coordinates.group_value,
):
    register_jitable(error_model="numpy", no_cfunc_wrapper=True)(_formula)
TABLES = 6


@compiled()
def _prior(logarithm: Any, priors: Any, k: int) -> Any:
    return densities.log_prior(logarithm, priors[0, k], priors[1, k], priors[2, k])


@compiled()
def _positive(free: float, priors: Any, k: int) -> tuple[float, float, float]:
    """A quantity sampled in its prior's own scale: its value, log prior and that prior's slope."""
    logarithm = priors[3, k] + priors[4, k] * free
    prior = _prior(complex(logarithm, STEP), priors, k)
    return math.exp(logarithm), prior.real, priors[4, k] * prior.imag / STEP


@compiled(inline="always")
def _stepped(at: Any, direction: int) -> Any:
    return (
        complex(at[0], STEP * (direction == 0)),
        complex(at[1], STEP * (direction == 1)),
        complex(at[2], STEP * (direction == 2)),
    )


@compiled()
def _pooled_field(free: Any, scatter: Any, estimate: Any, error: Any) -> Any:
    weights, pull, mean = 0 * scatter, 0 * scatter, 0 * free
    for g in range(len(estimate)):
        weight = 1 / (scatter * scatter + error[g] ** 2)
        weights, pull, mean = weights + weight, pull + weight * estimate[g], mean + estimate[g]
    return coordinates.field_value(free, weights, pull, mean / len(estimate))


@compiled(inline="always")
def _response(free: Any, data: Any, first: int, b_factor: float, gradient: Any) -> Any:
    """Return the log density of F or I, its slope by the factor on B, and its variables' count."""
    settings = unpack(data, first)[0]
    priors, guide = unpack(data, first + 1), unpack(data, first + 2)
    law, count, pooled = int(settings[0]), int(settings[1]), int(settings[2])
    pivot, reference, start, steps = settings[3], settings[4], settings[5], settings[9:]
    spread_count = int(settings[7])
    ridge_size, noise_share = settings[6], 0 * settings[6]
    score, scatter_score, power = complex(free[0]), complex(free[count]), settings[8]
    by_score = coordinates.level_in_scatters(score + 1j * STEP, scatter_score, power)
    by_spread = coordinates.level_in_scatters(score, scatter_score + 1j * STEP, power)
    free = free.copy()
    free[0] = by_score[0].real
    if ridge_size:
        free[count], free[count + 1], noise_share = coordinates.scatter_and_noise(
            free[count], free[count + 1], ridge_size, priors[:, count], priors[:, count + 1]
        )
    groups, first_group = guide.shape[1], count + spread_count + pooled
    spreads, parameters, total = np.empty(6), np.zeros(SHARED + 4 * groups), by_score[1].real
    for k in range(spread_count + pooled):
        spreads[k], prior, gradient[count + k] = _positive(free[count + k], priors, count + k)
        total += prior
    for k in range(spread_count):
        parameters[k] = spreads[k]
    parameters[B_FACTOR] = b_factor

    # The last row is the field's.
    at = np.zeros((groups + 1, 3))
    for c in range(count):
        for g in range(groups + 1):
            at[g, c] = start * (c == 0) + steps[c] * free[c]
    for c in range(pooled):
        scatter, estimate, error = spreads[spread_count + c] + 0j, guide[2 * c], guide[2 * c + 1]
        field = _pooled_field(free[c], scatter, estimate, error)[0]
        at[groups, c] = field.real
        for g in range(groups):
            z = free[first_group + c * groups + g]
            at[g, c] = coordinates.group_value(z, scatter, field, estimate[g], error[g])[0].real

    slopes = np.empty((groups, count, 4))
    for g in range(groups):
        for c in range(count):
            level, shape, turn = _stepped(at[g], c)
            parts = coordinates.law_parts(law, level, shape, turn, pivot)
            for k in range(4):
                parameters[SHARED + k * groups + g] = parts[k].real
                slopes[g, c, k] = parts[k].imag / STEP
    slope_priors, first_slope = unpack(data, first + 5), first_group + pooled * groups
    betas = np.empty(slope_priors.shape[1])
    for k in range(len(betas)):
        betas[k] = slope_priors[0, k] + slope_priors[1, k] * free[first_slope + k]
    points, plugs = unpack(data, first + 3), unpack(data, first + 4)
    value, by = likelihood_and_gradient(parameters, betas, points, plugs)
    total += value
    for k in range(len(betas)):
        z = free[first_slope + k]
        total -= 0.5 * z * z
        gradient[first_slope + k] = by[len(parameters) + k] * slope_priors[1, k] - z
    for k in range(spread_count):
        gradient[count + k] += by[k] * spreads[k] * priors[4, count + k]

    by_at = np.zeros((groups + 1, 3))
    for c in range(count):
        for g in range(groups):
            for k in range(4):
                by_at[g, c] += by[SHARED + k * groups + g] * slopes[g, c, k]
        level, shape, turn = _stepped(at[groups], c)
        quantities = coordinates.prior_quantities(law, level, shape, turn, pivot, reference)
        prior_of_law = quantities[3]
        for k in range(count):
            prior_of_law += _prior(quantities[k], priors, k)
        by_at[groups, c] = prior_of_law.imag / STEP
        total += prior_of_law.real * (c == 0)
        gradient[c] = 0.0
        for g in range(groups + 1):
            gradient[c] += steps[c] * by_at[g, c]

    for c in range(pooled):
        scores = slice(first_group + c * groups, first_group + (c + 1) * groups)
        k, spread = count + spread_count + c, spreads[spread_count + c]
        value, gradient[c], by_scatter = _pooling(
            free[c], free[scores], spread, guide[2 * c :], by_at[:, c], gradient[scores]
        )
        gradient[k] += by_scatter * spread * priors[4, k]
        total += value
    if ridge_size:
        widths = priors[4, count] / priors[4, count + 1]
        gradient[count] += gradient[count + 1] * widths
        gradient[count + 1] -= gradient[count] * noise_share / widths
    gradient[count] += (gradient[0] * by_spread[0] + by_spread[1]).imag / STEP
    gradient[0] *= by_score[0].imag / STEP
    return total, by[B_FACTOR], first_slope + len(betas)


@compiled()
def _pooling(
    free: float, scores: Any, scatter: Any, guide: Any, by_value: Any, gradient: Any
) -> tuple[float, float, float]:
    """The pooling's log density, and the whole density's slopes by the field's variable and by
    the scatter. `by_value` is the other terms' slope by each group's value, then the field's.
    """
    stepped = scatter + 1j * STEP
    field, sd = _pooled_field(free, stepped, guide[0], guide[1])
    total, by_field = np.log(sd), by_value[len(scores)]
    moved = by_field * field
    for g in range(len(scores)):
        value, prior, trust = coordinates.group_value(
            scores[g], stepped, field, guide[0, g], guide[1, g]
        )
        total, moved = total + prior, moved + by_value[g] * value
        by_deviation = by_value[g] - (value - field).real / scatter**2
        gradient[g] = by_deviation * guide[1, g] * math.sqrt(trust.real)
        by_field += by_value[g] - by_deviation * trust.real
    return total.real, by_field * sd.real, (total + moved).imag / STEP


@compiled(inline="always")
def _log_density(free: Any, data: Any, gradient: Any) -> float:
    """The first table holds B's prior, if there is clay, and the second the responses' count."""
    clay, total, b_factor, by_b, used = unpack(data, 0), 0.0, 0.0, 0.0, 0
    if clay.size:
        b_factor, total, gradient[-1] = _positive(free[-1], clay, np.intp(0))
    for response in range(int(unpack(data, 1)[0, 0])):
        value, slope, count = _response(
            free[used:], data, 2 + TABLES * response, b_factor, gradient[used:]
        )
        total, by_b, used = total + value, by_b + slope, used + count
    if clay.size:
        gradient[-1] += by_b * b_factor * clay[4, 0]
    return total


@cached(numba.cfunc, types.int64(types.uint64, *[_NUMBERS] * 4), error_model="numpy")
def log_density(size: int, at: Any, slopes: Any, value: Any, packed: Any) -> int:
    """Fill in the log posterior and its gradient, as nutpie asks.

    Return 1, which has the sampler reject the step, unless all is finite.
    """
    free, gradient = numba.carray(at, int(size)), numba.carray(slopes, int(size))
    data = numba.carray(packed, int(packed[0]) + 1)[1:]  # The data follow their own length.
    try:
        value[0] = _log_density(free, data, gradient)
    except Exception:  # A wild step can divide a complex number by 0.
        return 1
    checked = value[0]
    for slope in gradient:
        checked += 0 * slope
    return 0 if np.isfinite(checked) else 1
