"""The prior that capillary plugs give a saturation-height function."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.distributions import Distribution, lognormal_between
from archie_bayes.common.errors import InputError
from archie_bayes.common.randomness import stream
from archie_bayes.contacts.height_blocks import RockQuality
from archie_bayes.contacts.height_model import (
    LEAST_SW,
    CurvePrior,
    HeightCurve,
)
from archie_bayes.physics.capillary import RESERVOIR_TENSION, pressure_at_height
from archie_bayes.study.assumptions import Settings, limits_of

if TYPE_CHECKING:
    from archie_bayes.contacts.capillary_fit import CapillaryFit

DENSITY_DIFFERENCE = {"oil": (0.2, 0.45), "gas": (0.7, 0.95)}
TENSION_FACTOR = 1.6
"""The reservoir's σ cos θ is within this factor of the usual value in four cases out of five."""
DRAWS, HEIGHTS, ROCKS = 100, 12, 5
FORM_ERROR = 0.1
"""The sd of ln Sw by which the function may miss the plugs' curve at one height in one rock."""


class PlugPrior(NamedTuple):
    """`ln_k` is the plugs' trend of ln k with porosity, as its slope and intercept."""

    prior: CurvePrior
    ln_k: Floats
    bar_per_metre: float
    """In the laboratory's system."""


def usual_density(fluid: str) -> Distribution:
    """Return the default distribution of water's density less this fluid's."""
    return lognormal_between(*DENSITY_DIFFERENCE[fluid])


def plug_prior(
    settings: Settings,
    fit: "CapillaryFit",
    fluid: str,
    density: Distribution,
    blocks: pd.DataFrame,
    quality: RockQuality,
    tallest: float,
) -> PlugPrior:
    """Turn capillary plugs into a normal prior for the height function.

    The function is fitted to each draw of the plugs' curves, in the wells' range of rock. Its
    uncertainty therefore grows where that rock is unlike the plugs.
    """
    from scipy.optimize import least_squares

    rocks, trend = _rocks(fit, blocks, quality)
    heights, usual = np.geomspace(0.5, max(tallest, 10.0), HEIGHTS), CurvePrior.default()
    gradients = laboratory_gradients(settings, fit.tension, fluid, density)
    pressures = np.geomspace(gradients.min() * heights[0], gradients.max() * heights[-1], 30)
    table = np.zeros((DRAWS, ROCKS, len(pressures)))
    for score, weight in ((-np.sqrt(3), 1 / 6), (0, 2 / 3), (np.sqrt(3), 1 / 6)):
        k = np.exp(rocks["ln_k"] + score * rocks["ln_k_sd"]).to_numpy()[:, None]
        sw = fit.mean_sw(pressures, rocks[["porosity"]].to_numpy(), k, draws=DRAWS)
        table += weight * sw.reshape(table.shape)
    qualities = quality.at(rocks)[:, None]

    def misfit(scores: Floats, wanted: Floats) -> Floats:
        sw = HeightCurve(*usual.mean + usual.root @ scores).sw(heights, qualities)
        return np.r_[np.log(np.maximum(sw, LEAST_SW) / wanted).ravel() / FORM_ERROR, scores]

    solutions, covariances, start = [], [], np.zeros(len(usual.mean))
    for curves, gradient in zip(table, gradients, strict=True):
        wanted = [np.interp(np.log(gradient * heights), np.log(pressures), sw) for sw in curves]
        best = least_squares(misfit, start, args=(np.maximum(wanted, LEAST_SW),), xtol=1e-3)
        solutions.append(best.x)
        covariances.append(np.linalg.inv(best.jac.T @ best.jac))
    scores = np.array(solutions)
    root = usual.root @ np.linalg.cholesky(np.cov(scores.T) + np.mean(covariances, axis=0))
    prior = CurvePrior(usual.mean + usual.root @ scores.mean(axis=0), root, from_plugs=True)
    return PlugPrior(prior, trend, float(np.median(gradients)))


def _rocks(
    fit: "CapillaryFit", blocks: pd.DataFrame, quality: RockQuality
) -> tuple[pd.DataFrame, Floats]:
    """Blocks from the poorest rock to the best. Their permeability is the logs', or the plugs'."""
    plugs = fit.plugs.dropna(subset=["porosity", "permeability"])
    known = plugs.assign(ln_k=np.log(plugs["permeability"])) if quality.ln_k is None else blocks
    if len(known) < 3:
        raise InputError(
            "saturation_height.capillary: the plugs have no porosity, so the wells' permeability "
            "must come from `routine_core`. Add that, or the plugs' porosity."
        )
    porosity, ln_k = known[["porosity", "ln_k"]].to_numpy().T
    slope = np.cov(porosity, ln_k, ddof=0)[0, 1] / (porosity.var() + 1e-6)
    trend = np.array([slope, ln_k.mean() - slope * porosity.mean()])
    source = known if blocks.empty else blocks
    order = np.argsort(quality.at(source), kind="stable")
    rocks = source.iloc[order[(np.linspace(0.02, 0.98, ROCKS) * len(order)).astype(int)]]
    if quality.ln_k is None:
        scatter = np.std(ln_k - slope * porosity)
        rocks = rocks.assign(ln_k=np.polyval(trend, rocks["porosity"]), ln_k_sd=scatter)
    return rocks, trend


def laboratory_gradients(
    settings: Settings, laboratory_tension: float, fluid: str, density: Distribution
) -> Floats:
    """Draw the pressure, in the laboratory's bar, that stands for each metre of height."""
    from scipy.special import ndtri

    usual, rng = RESERVOIR_TENSION[fluid], stream(settings.seed, "capillary", fluid)
    default = lognormal_between(usual / TENSION_FACTOR, usual * TENSION_FACTOR)
    tension = settings.saturation_height.reservoir_tension or default
    stated = {"density_difference": density, "reservoir_tension": tension}
    densities, tensions = (
        distribution.at_score(ndtri((rng.permutation(DRAWS) + 0.5) / DRAWS), *limits_of(key))
        for key, distribution in stated.items()
    )
    return np.asarray(pressure_at_height(1, densities) * laboratory_tension / tensions)
