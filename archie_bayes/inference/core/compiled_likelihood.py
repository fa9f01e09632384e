"""The plugs' log likelihood and its gradient, as `likelihood.plug_terms` states it."""

import math

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.inference.core.likelihood import (
    BAD_NOISE,
    BAD_SCATTER,
    MOST_BENDS,
    ONE_DIMENSION,
    ROUNDING,
    TINY,
    log_shares,
)
from archie_bayes.inference.sampling.compiled_tools import STEP, compiled
from archie_bayes.inference.sampling.densities import HALF_LOG_TWO_PI, TAIL_FREEDOM
from archie_bayes.physics import laws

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

    `points` has the rows of `likelihood.Readings` and then the covariates' scores. `plugs` has
    those of `likelihood.Plugs` and then each plug's weight.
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
            gradient[at + 2 * groups] += (
                by_law * far * far * (parameters[at] - parameters[at + groups])
            )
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
    sound, outlier = (
        usual_shape + shares[0].real + ordinary[0],
        usual_shape + shares[1].real + wild[0],
    )
    bad = plugs[7, k] + wild[0] + wild_bent[0] + wild_noisy[0]
    most = max(sound, outlier, bad)
    sound, outlier, bad = math.exp(sound - most), math.exp(outlier - most), math.exp(bad - most)
    total = sound + outlier + bad
    if_sound, if_outlier, if_bad = (
        weight * sound / total,
        weight * outlier / total,
        weight * bad / total,
    )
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
