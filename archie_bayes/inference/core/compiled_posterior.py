"""The log posterior of the laws given core plugs, and its gradient, compiled by Numba.

Its variables are those of `ResponsePosterior`. A test holds it to the PyMC model.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from archie_bayes.inference.core import coordinates, pooling
from archie_bayes.inference.core.compiled_likelihood import (
    B_FACTOR,
    SHARED,
    likelihood_and_gradient,
)
from archie_bayes.inference.sampling import densities
from archie_bayes.inference.sampling.compiled_tools import (
    STEP,
    as_arrays,
    compiled,
    density,
    error_code,
    unpack,
)
from archie_bayes.physics import laws

for _formula in (
    coordinates.law_parts,
    coordinates.level_in_scatters,
    coordinates.scatter_and_noise,
    coordinates.root_of_ratio,
    coordinates.prior_quantities,
    densities.log_prior,
    laws.law_value,
    pooling.field_value,
    pooling.group_value,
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
    return pooling.field_value(free, weights, pull, mean / len(estimate))


@compiled(inline="always")
def _response(free: Any, data: Any, first: int, b_factor: float, gradient: Any) -> Any:
    """Return the log density of F or I, its slope by the factor on B, and its variables' count."""
    settings, priors, guide = (
        unpack(data, first)[0],
        unpack(data, first + 1),
        unpack(data, first + 2),
    )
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
            at[g, c] = pooling.group_value(z, scatter, field, estimate[g], error[g])[0].real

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
    value, by = likelihood_and_gradient(
        parameters, betas, unpack(data, first + 3), unpack(data, first + 4)
    )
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
        mine, k = (
            slice(first_group + c * groups, first_group + (c + 1) * groups),
            count + spread_count + c,
        )
        value, gradient[c], by_scatter = _pooling(
            free[c],
            free[mine],
            spreads[spread_count + c],
            guide[2 * c :],
            by_at[:, c],
            gradient[mine],
        )
        gradient[k] += by_scatter * spreads[spread_count + c] * priors[4, k]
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
        value, prior, trust = pooling.group_value(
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


@density
def log_density(size: int, at: Any, slopes: Any, value: Any, packed: Any) -> int:
    """Fill in the log posterior and its gradient, as nutpie asks, and return an error code."""
    free, data, gradient = as_arrays(size, at, packed, slopes)
    try:
        value[0] = _log_density(free, data, gradient)
    except Exception:  # A wild step can divide a complex number by 0.
        return 1
    return error_code(value[0], gradient)
