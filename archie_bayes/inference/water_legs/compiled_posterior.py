"""The posteriors of the fits to a water-bearing interval, as `wet_line` states them."""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from archie_bayes.inference.sampling import densities
from archie_bayes.inference.sampling.compiled_tools import (
    STEP,
    as_arrays,
    compiled,
    density,
    error_code,
    unpack,
)
from archie_bayes.inference.water_legs import wet_line
from archie_bayes.inference.water_legs.wet_line import CONDUCTIVE, RESISTIVE

for _formula in (
    densities.log_prior,
    densities.normal,
    wet_line.outlier_shares,
    wet_line.pickett_parameters,
    wet_line.rwa_parameters,
):
    register_jitable(error_model="numpy", no_cfunc_wrapper=True)(_formula)


@compiled()
def _bell(deviation: float, variance: float) -> tuple[float, float, float]:
    """The normal density, and its slopes by the deviation and by the variance."""
    pull = deviation / variance
    value = math.exp(-0.5 * deviation * pull) / math.sqrt(2 * math.pi * variance)
    return value, -value * pull, 0.5 * value * (pull * pull - 1 / variance)


@compiled()
def _sample(residual: float, variance: float, shares: Any, by: Any) -> tuple[float, float, float]:
    """The log density and its two slopes. Adds the shares' slopes to `by`."""
    wet = _bell(residual, variance)
    above = _bell(residual - RESISTIVE[0], variance + RESISTIVE[1] ** 2)
    below = _bell(residual - CONDUCTIVE[0], variance + CONDUCTIVE[1] ** 2)
    rest = 1 - shares[0] - shares[1]
    total = rest * wet[0] + shares[0] * above[0] + shares[1] * below[0] + 1e-300
    by[0] += (above[0] - wet[0]) / total
    by[1] += (below[0] - wet[0]) / total
    return (
        math.log(total),
        (rest * wet[1] + shares[0] * above[1] + shares[1] * below[1]) / total,
        (rest * wet[2] + shares[0] * above[2] + shares[1] * below[2]) / total,
    )


@compiled()
def _pickett_samples(parameters: Any, samples: Any, centre: float, by: Any) -> float:
    scatter, m, at_centre = parameters[2], parameters[3], parameters[4]
    noise, real, total = parameters[5], parameters[6], 0.0
    for i in range(samples.shape[1]):
        offset = samples[0, i] - centre
        porosity = centre + real * offset
        variance = real * (noise / porosity) ** 2
        x = math.log(centre / porosity) + variance / 2
        spread = scatter * scatter + m * m * variance + wet_line.LEAST_VARIANCE
        value, by_residual, by_spread = _sample(
            samples[1, i] - at_centre - m * x, spread, parameters, by
        )
        by_log_variance = variance * m * (m * by_spread - by_residual / 2)
        by[2] += 2 * scatter * by_spread
        by[3] += 2 * m * variance * by_spread - x * by_residual
        by[4] -= by_residual
        by[5] += 2 * by_log_variance / noise
        by[6] += (
            by_log_variance / real + (m * by_residual - 2 * by_log_variance) * offset / porosity
        )
        total += value
    return total


@compiled()
def _rwa_samples(parameters: Any, samples: Any, by: Any) -> float:
    scatter, rw, rwb, total = parameters[2], parameters[3], parameters[4], 0.0
    for i in range(samples.shape[1]):
        free, bound = (1 - samples[0, i]) / rw, samples[0, i] / rwb
        residual = samples[1, i] + math.log(free + bound)
        spread = scatter * scatter + wet_line.LEAST_VARIANCE
        value, by_residual, by_spread = _sample(residual, spread, parameters, by)
        by[2] += 2 * scatter * by_spread
        by[3] -= by_residual * free / (rw * (free + bound))
        by[4] -= by_residual * bound / (rwb * (free + bound))
        total += value
    return total


@compiled(inline="always")
def _log_density(free: Any, data: Any, gradient: Any) -> float:
    """A Pickett fit has seven variables, and an Rwa trend five."""
    settings, samples, count = unpack(data, 0)[0], unpack(data, 1), len(free)
    # Row k is stepped in variable k. Its last entry is the log prior.
    stepped, rows = np.empty(count, np.complex128), np.empty((count, count + 1), np.complex128)
    for k in range(count):
        for j in range(count):
            stepped[j] = complex(free[j], STEP * (j == k))
        if count == wet_line.PICKETT_VARIABLES:
            for j, part in enumerate(wet_line.pickett_parameters(stepped, settings)):
                rows[k, j] = part
        else:
            for j, part in enumerate(wet_line.rwa_parameters(stepped, settings)):
                rows[k, j] = part
    parameters, by, weight = rows[0].real, np.zeros(count), settings[0]
    if count == wet_line.PICKETT_VARIABLES:
        total = _pickett_samples(parameters, samples, settings[1], by)
    else:
        total = _rwa_samples(parameters, samples, by)
    for k in range(count):
        gradient[k] = rows[k, count].imag / STEP
        for j in range(count):
            gradient[k] += weight * by[j] * rows[k, j].imag / STEP
    return weight * total + parameters[count]


@density
def log_density(size: int, at: Any, slopes: Any, value: Any, packed: Any) -> int:
    free, data, gradient = as_arrays(size, at, packed, slopes)
    try:
        value[0] = _log_density(free, data, gradient)
    except Exception:  # A wild step can divide a complex number by 0.
        return 1
    return error_code(value[0], gradient)
