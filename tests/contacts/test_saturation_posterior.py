"""The fit of Sw against height: its density against PyMC's, its sampler against exact answers."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.special import logsumexp, ndtr

from archie_bayes.contacts.height_model import (
    LEAST_MISFIT,
    SCORES,
    LoggedSw,
    LogMisfit,
    SaturationDraws,
    saturation_model,
    zone_scatter,
)
from archie_bayes.contacts.height_posterior import HeightPosterior, fit_saturation
from archie_bayes.sampling import tempering
from tests.field.test_against_pymc import as_normal, density

UNIFORM_LEVEL = 2050 + 40 * ndtr(SCORES)[None]


def two_wells(levels):
    """Both have two zones, and the second crosses the level."""
    rng, well, half = np.random.default_rng(1), np.repeat([0, 1], 8), np.tile(np.arange(8) // 4, 2)
    depth = np.tile(2020 + 3.0 * np.arange(8), 2) + 24.2 * well
    sw = np.maximum(2060 - depth, 1) ** -0.4 * rng.lognormal(0, 0.1, 16)
    thickness, quality = np.full(16, 3.0), rng.normal(0, 0.5, 16)
    return LoggedSw(depth, quality, sw, well, half, half, 0 * well, levels, 2, thickness=thickness)


@pytest.mark.parametrize("levels", [np.full((1, len(SCORES)), 2060.0), UNIFORM_LEVEL])
def test_the_density_is_that_of_the_pymc_model(levels):
    readings, rng = two_wells(levels), np.random.default_rng(2)
    posterior, logp = HeightPosterior(readings), density(saturation_model(readings))
    differences, low, high, columns = [], np.log(1e-4), 2, readings.columns
    for length, wells, layers in [(0, 0, 1), (2, 1, 2), (1, 1, 0)]:
        points = 0.7 * posterior.draw_prior(1, rng)
        points[:, columns.levels] = rng.normal(-0.65, 0.05)
        values = posterior.parameters(points)
        draws, score = SaturationDraws.at(readings, values), values[0, columns.zone_scatter.start]
        point = {
            "curve_score": values[0, columns.curve],
            "ln_sw_in_water": draws.water[0],
            "zone_scatter_log__": np.log(zone_scatter(score)),
            "zone_effect": draws.by_zone[0],
            "bed_length_choice": length,
            "well_scatter_choice": wells,
            "layer_scatter_choice": layers,
        }
        if readings.free.size:
            point |= {
                "level_score": values[0, columns.levels],
                "depth_error": draws.depth_errors[0],
            }
        # The density in the misfits' size is a power of it times a Gaussian, which two sizes fix.
        sizes = np.array([0.2, 0.5])
        at_sizes = [
            as_normal(
                lambda x, p=point, s=size: logp(
                    p
                    | {"well_effect": x[:2], "layer_effect": x[2:]}
                    | {"ln_misfit_interval__": np.log((np.log(s) - low) / (high - np.log(s)))}
                ),
                4,
            )[0]
            for size in sizes
        ]
        constant, square = np.linalg.solve(
            np.c_[[1, 1], -0.5 / sizes**2], at_sizes + 16 * np.log(sizes)
        )
        grid = np.linspace(low, high, 2000)
        evidence = logsumexp(constant - 16 * grid - square / 2 * np.exp(-2 * grid))
        per_score = np.log(np.diff(zone_scatter(score + np.array([-1e-4, 1e-4])))[0])
        fits = posterior.evaluate(points).fits
        by_choice = posterior.misfit.log_densities(fits.T)[:, 0]
        assert posterior.log_likelihood(fits, 1.0) == approx(logsumexp(by_choice))
        fast = by_choice[6 * length + 3 * wells + layers] + posterior.log_prior(points)[0]
        differences.append(evidence + per_score - fast)
    assert np.ptp(differences) < 0.01


def test_the_moves_keep_the_posterior():
    """Importance sampling from the prior is exact, and precise on logs that tell so little."""
    readings = replace(two_wells(UNIFORM_LEVEL), sw=np.resize([0.1, 0.9, 0.3], 16))
    posterior, rng = HeightPosterior(readings), np.random.default_rng(0)
    points = posterior.draw_prior(100_000, rng)
    weights = np.exp(posterior.log_likelihood(posterior.evaluate(points).fits, 1.0))
    mean = np.average(points, axis=0, weights=weights)
    sd = np.sqrt(np.average((points - mean) ** 2, axis=0, weights=weights))
    assert weights.sum() ** 2 / np.sum(weights**2) > 1000

    chains = posterior.evaluate(points[rng.choice(len(points), 2000, p=weights / weights.sum())])
    for _ in range(15):
        steps = rng.normal(0, sd[posterior.shared :], (2000, len(sd) - posterior.shared))
        chains = posterior.move_locals(chains, steps, 1.0, rng)
    sampled = np.concatenate(tempering.sample(posterior, 5, rng).points)
    for draws in (chains.points, sampled):
        assert (draws.mean(axis=0) - mean) / sd == approx(0, abs=0.15)
        assert draws.std(axis=0) == approx(sd, rel=0.12)


def test_the_misfit_is_a_multivariate_normal():
    readings, rng = two_wells(UNIFORM_LEVEL), np.random.default_rng(3)
    misfit, (well, layer) = rng.normal(0, 1, (16, 1)), (readings.well, readings.layer)
    beds = np.exp(-np.abs(readings.depth[:, None] - readings.depth) / 16)
    covariance = (well[:, None] == well) * (beds + 1.5**2) + 3.0**2 * (layer[:, None] == layer)
    fast = LogMisfit(readings)
    squares = (misfit.T @ np.linalg.solve(covariance, misfit))[0]
    assert fast.squares(misfit)[-1] == approx(squares + 16 * LEAST_MISFIT**2)
    assert fast.volumes[-1] == approx(np.linalg.slogdet(covariance)[1] / 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_sharp_contact_is_found_with_the_whole_depth_error(seed):
    rng, contacts = np.random.default_rng(seed), np.array([2060.9, 2058.7, 2060.4])
    well, depth = np.repeat(np.arange(3), 25), np.tile(np.arange(2045.5, 2070), 3)
    in_oil = np.clip(contacts[well] - depth + 0.5, 0, 1)
    sw = np.minimum((1 - 0.75 * in_oil) * rng.lognormal(0, 0.03, 75), 1)
    layer, zeros = (depth - 2045).astype(int) // 5 + well, 0 * well
    draws = fit_saturation(
        LoggedSw(depth, 0.0 * well, sw, well, layer, zeros, zeros, UNIFORM_LEVEL), rng
    )
    assert draws.diagnostic.converged
    # Blocks of a metre can hide an entry height of a few tenths, by which the level lies deeper.
    entry = draws.levels - np.exp(draws.common.ln_entry)[:, None]
    assert entry.mean() == approx(contacts.mean(), abs=0.15)
    assert draws.levels.mean() == approx(contacts.mean(), abs=0.25)
    assert draws.levels.std() == approx(3**-0.5, rel=0.06)
    assert np.median(entry - draws.depth_errors, axis=0) == approx(contacts, abs=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_a_short_log_with_no_noise_converges(seed):
    zeros, depth = np.zeros(3, int), np.array([2041.0, 2050, 2059])
    level = np.full((1, len(SCORES)), 2200.0)
    readings = LoggedSw(depth, 0.0 * zeros, np.full(3, 0.25), zeros, *[zeros] * 3, level)
    assert fit_saturation(readings, np.random.default_rng(seed)).diagnostic.converged


class RidgeAndTwoModes:
    shared = 3

    def draw_prior(self, count, rng):
        return rng.standard_normal((count, 3))

    def log_prior(self, points):
        return -np.sum(points**2, axis=1) / 2

    def evaluate(self, x):
        modes = np.logaddexp(-50 * (x[:, 2] - 1) ** 2, np.log(3) - 50 * (x[:, 2] + 1) ** 2)
        return tempering.Particles(
            x, (modes - 0.5 * ((x[:, 0] + x[:, 1] - 2) / 0.01) ** 2)[:, None]
        )

    def log_likelihood(self, fits, progress):
        return progress * fits[:, 0]

    def features(self, points):
        return points


@pytest.mark.parametrize("seed", [0, 1])
def test_the_sampler_finds_a_narrow_ridge_and_both_modes(seed):
    points, check = tempering.sample(RidgeAndTwoModes(), 5, np.random.default_rng(seed))
    x = np.concatenate(points)
    assert check.converged and np.mean(x[:, 2] > 0) == approx(0.25, abs=0.07)
    assert x[:, 0].mean() == approx(1, abs=0.12)
    assert [x[:, 0].std(), x[:, :2].sum(axis=1).std()] == approx([0.5**0.5, 0.01], rel=0.15)


def test_replicates_that_disagree_fail_the_check():
    draws = np.random.default_rng(0).standard_normal((5, 800, 1))
    rhat, ess = tempering.agreement(draws)
    assert rhat < 1.005 and ess == approx(4000, rel=0.6)
    draws[0] += 1
    rhat, ess = tempering.agreement(draws)
    assert rhat == approx(np.sqrt(1.2), abs=0.03) and ess < 400
