"""Permeability from porosity and shale volume.

ln k = level + per_porosity × porosity + per_vsh × Vsh + well's offset + scatter

Each zone's three coefficients lie about the field's. Given the scatters the model is linear and
normal, so its posterior is exact; they, and the values behind marks such as <0.01, come from
expectation-maximisation. The porosity is the plug's own, since the log's noise would flatten the
slope.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.randomness import stream
from archie_bayes.wells.core_misfit import LinearModel, PlugScatter

FIELD_SD = (10.0, 40.0, 15.0)
ZONE_SD = (1.5, 8.0, 4.0)
WELL_SD, WELL_WORTH = 0.3, 3
"""Between wells, in ln k, and how many wells that judgement counts as."""
ZONE_WORTH = 5
"""How many plugs the field's scatter counts as in a zone's."""
LEAST_SCATTER = 0.05
NEIGHBOURS_METRES = 4.0
ROUNDS, DRAWS = 25, 2000


def trend_name(zone: str, rock_type: str | None) -> str:
    """Name the permeability trend of a zone, or of one rock type in it."""
    return f"{zone}, {rock_type}" if rock_type else zone


@dataclass(frozen=True)
class Terms:
    """The columns of the model: the field's three, three for each zone, one for each well."""

    zones: list[str]
    wells: list[str]
    porosity: float
    vsh: float | None
    """The plugs' means. Vsh is None where it is not used."""

    def group(self, zone: str, rock_type: str | None) -> str:
        """Return the trend that a rock type takes in a zone: its own, if any plug has a type."""
        return name if (name := trend_name(zone, rock_type)) in self.zones else zone

    def weights(self, zone: str, well: str) -> Floats:
        """Return the matrix that turns the coefficients into (level, per porosity, per Vsh)."""
        of_zone = np.kron(np.r_[1.0, np.equal(self.zones, zone)], np.eye(3))
        weights = np.c_[of_zone, np.outer([1, 0, 0], np.equal(self.wells, well))]
        return np.asarray(weights * np.array([[1], [1], [self.vsh is not None]]))

    def centred(self, porosity: Floats, vsh: Floats) -> Floats:
        """Return 1, porosity and Vsh about the plugs' means. A depth with no Vsh takes the mean."""
        shale = np.nan_to_num(vsh - (np.nan if self.vsh is None else self.vsh))
        return np.c_[np.ones(len(porosity)), porosity - self.porosity, shale]

    def design(self, plugs: pd.DataFrame, porosity: str) -> Floats:
        """Return the design matrix of the plugs, with porosity from the named column."""
        rock = self.centred(plugs[porosity].to_numpy(float), plugs["vsh"].to_numpy(float))
        design = np.zeros((len(plugs), 3 + 3 * len(self.zones) + len(self.wells)))
        for (zone, well), rows in plugs.groupby(["zone", "well"]).indices.items():
            design[rows] = rock[rows] @ self.weights(zone, well)
        return design


@dataclass(frozen=True)
class PermeabilityFit:
    """`draws` are (draw, coefficient). `about_log` is in units of the zone's `scatter`."""

    terms: Terms
    draws: Floats
    scatter: dict[str, Floats]
    well_sd: float
    about_log: PlugScatter


def fit_permeability(
    plugs: pd.DataFrame, zones: list[str], seed: int
) -> tuple[PermeabilityFit, LinearModel]:
    """Fit each zone's trend of permeability, and return it with its linear model.

    `plugs` has `own_porosity` and the calibrated log's `porosity_here`, both at stress.
    """
    has_vsh = plugs["vsh"].notna().mean() > 0.9
    terms = Terms(
        sorted({*zones, *plugs["zone"]}),
        sorted(set(plugs["well"])),
        float(plugs["own_porosity"].mean()),
        float(plugs["vsh"].mean()) if has_vsh else None,
    )
    design, wells = terms.design(plugs, "own_porosity"), len(terms.wells)
    zone = np.searchsorted(terms.zones, plugs["zone"].to_numpy(str))
    counts = np.bincount(zone, minlength=len(terms.zones))
    reported, below = np.log(plugs["permeability"].to_numpy(float)), plugs["below_limit"].to_numpy()
    near = plugs.groupby(["well", plugs["depth"] // NEIGHBOURS_METRES]).ngroup().to_numpy()
    ln_k, scatter, well_sd, repeats = reported, np.ones(len(counts)), WELL_SD, 1.0
    for _ in range(ROUNDS):
        prior_sd = np.r_[FIELD_SD, np.tile(ZONE_SD, len(counts)), np.full(wells, well_sd)]
        linear = LinearModel(design, ln_k, 1 / (repeats * scatter[zone] ** 2), prior_sd)
        mean, covariance = linear.posterior()
        trend = design @ mean
        ln_k, unseen = _behind_limits(reported, below, trend, scatter[zone])
        squares = (ln_k - trend) ** 2 + unseen
        pooled = ZONE_WORTH * squares.sum() / max(len(ln_k) - 3, 1)
        variance = (np.bincount(zone, squares, len(counts)) + pooled) / (counts + ZONE_WORTH)
        scatter = np.maximum(np.sqrt(variance), LEAST_SCATTER)
        between = np.sum(mean[-wells:] ** 2 + np.diag(covariance)[-wells:])
        well_sd = float(np.sqrt((WELL_WORTH * WELL_SD**2 + between) / (WELL_WORTH + wells)))
        # Neighbouring plugs repeat each other, as far as their residuals add up alike.
        scores = (ln_k - trend) / scatter[zone]
        repeats = max(1.0, np.sum(np.bincount(near, scores) ** 2) / len(scores))

    rng = stream(seed, "permeability")
    draws = rng.multivariate_normal(mean, (covariance + covariance.T) / 2, DRAWS, method="cholesky")
    worth = counts / repeats + ZONE_WORTH
    drawn = scatter * np.sqrt(worth / rng.chisquare(worth, (DRAWS, len(worth))))
    residual = (ln_k - terms.design(plugs, "porosity_here") @ mean) / scatter[zone]
    about_log = PlugScatter.of(residual, plugs["roughness"].to_numpy(float))
    by_zone = dict(zip(terms.zones, drawn.T, strict=True))
    return PermeabilityFit(terms, draws, by_zone, well_sd, about_log), linear


def _behind_limits(
    reported: Floats, below: Floats, trend: Floats, scatter: Floats
) -> tuple[Floats, Floats]:
    """Return the mean and variance of ln k, where only its upper limit is known."""
    from scipy.special import log_ndtr

    limit = (reported - trend) / scatter
    ratio = np.exp(-0.5 * limit**2 - log_ndtr(limit)) / np.sqrt(2 * np.pi)
    variance = scatter**2 * np.clip(1 - limit * ratio - ratio**2, 0, 1)
    return np.where(below, trend - scatter * ratio, reported), np.where(below, variance, 0.0)
