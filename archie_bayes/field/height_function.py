"""Sw against height in each realisation: from the logs, from capillary plugs, or from both."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.distributions import Z90, Distribution
from archie_bayes.field.level_sample import Movement
from archie_bayes.inference.height.water_level import LevelFit, typical_sw
from archie_bayes.physics.capillary import RESERVOIR_TENSION, pressure_at_height
from archie_bayes.propagation.kernel.inputs import LAYERS
from archie_bayes.settings.ensemble import Ensemble, ranks

if TYPE_CHECKING:
    from archie_bayes.inference.capillary.fitted import CapillaryFit

DENSITY_DIFFERENCE = {"oil": (0.2, 0.45), "gas": (0.7, 0.95)}
TENSION_FACTOR = 1.6
"""The reservoir's σ cos θ is within this factor of the usual value in four cases out of five."""
NEIGHBOURHOODS = 25
CLEAR_OF_THE_FRINGE = 0.8
POROSITIES, LN_PRESSURES = np.linspace(0.02, 0.44, 15), np.linspace(-7, 7, 43)
CORE_DRAWS, CHUNK = 100, 1000


class FromLogs(NamedTuple):
    """porosity × Sw = a h^b. `a` is (realisation, level), and h is in metres."""

    a: Floats
    b: Floats


class FromCore(NamedTuple):
    table: Floats
    """Sw by (draw, POROSITIES, LN_PRESSURES), in the laboratory's bar."""
    rows: Indices
    bar_per_metre: Floats
    ln_k: Floats
    """The median at each of POROSITIES."""


@dataclass(frozen=True)
class HeightFunction:
    logs: FromLogs | None
    core: FromCore | None
    core_share: Floats
    """In each realisation."""

    def sw(self, columns: slice, level: Indices, porosity: Floats, height: Floats) -> Floats:
        """`porosity` and `height` lead with an axis of realisations, or of length 1."""
        extra = (slice(None), *[None] * (max(porosity.ndim, height.ndim) - 1))
        share, above = self.core_share[columns][extra], np.maximum(height, 1e-3)
        sw: np.ndarray = np.zeros((), np.float32)
        if self.logs and np.any(share < 1):
            a, b = self.logs.a[columns][:, level], self.logs.b[columns][extra]
            # Only this product has every axis, so it alone is worth single precision.
            sw = np.multiply(a / porosity, above**b, dtype=np.float32)
            sw = np.minimum(sw, 1, out=sw) * (1 - share).astype(np.float32)
        if self.core and np.any(share > 0):
            from scipy.ndimage import map_coordinates

            ln_pc = np.log(self.core.bar_per_metre[columns][extra] * above)
            at = [
                np.interp(values, grid, np.arange(len(grid)))
                for values, grid in ((porosity, POROSITIES), (ln_pc, LN_PRESSURES))
            ]
            places = np.broadcast_arrays(self.core.rows[columns][extra], *at)
            sw = sw + share * map_coordinates(self.core.table, places, order=1, mode="nearest")
        return np.where(height > 0, sw, np.float32(1))

    def at_blocks(self, columns: slice, blocks: pd.DataFrame, level: Floats) -> Floats:
        """As (realisation, block). `level` is each of those realisations' free-water level."""
        porosity, depth = (blocks[key].to_numpy()[None] for key in ("porosity", "depth"))
        return self.sw(columns, blocks["level"].to_numpy(), porosity, level[:, None] - depth)

    def only(self, core: bool) -> "HeightFunction":
        return replace(self, core_share=np.full_like(self.core_share, core))


def from_logs(
    ensemble: Ensemble, name: str, fit: LevelFit, level: Floats, moved: Movement
) -> FromLogs | None:
    """The fit gives the shape. Its height is then set, level by level, to hold the logs' water.

    A fit in logarithms finds the median rock, and a volume needs the mean.
    """
    if fit.draws is None:
        return None
    depths, b = fit.draws["free_water_level"].to_numpy(), fit.draws["b"].to_numpy()
    # Each realisation takes a draw whose level is near its own.
    near = np.argsort(depths).reshape(NEIGHBOURHOODS if np.ptp(depths) > 0.2 else 1, -1)
    near = np.take_along_axis(near, np.argsort(b[near], axis=1), axis=1)
    place = np.searchsorted(depths[near].max(axis=1)[:-1], level)
    rows = near[place, ranks(ensemble.scores(f"{name} height", "height"), near.shape[1])]
    effect = fit.draws["level_effect"].to_numpy().T
    effect = np.where(ensemble.active("height")[:, None], effect[rows], effect.mean(axis=0))
    a, b = fit.draws["a"].to_numpy()[rows, None] * np.exp(effect), b[rows]

    blocks = fit.blocks[typical_sw(fit.blocks, fit.draws) < CLEAR_OF_THE_FRINGE]
    thickness = np.eye(LAYERS)[blocks["level"]] * blocks["thickness"].to_numpy()[:, None]
    logged = (blocks["porosity"] * blocks["sw"]).to_numpy() @ thickness
    for start in range(0, len(b) if len(blocks) else 0, CHUNK):
        at = slice(start, start + CHUNK)
        height = np.maximum(level[at, None] - blocks["depth"].to_numpy(), 0.5)
        fitted = a[at] * (height ** b[at, None] @ thickness)
        overall, slack = logged.sum() / fitted.sum(axis=1, keepdims=True), 0.1 * logged.mean()
        a[at] *= overall * (logged + slack) / (overall * fitted + slack)
    return FromLogs(np.exp(moved.offset)[:, None] * a ** moved.gain[:, None], b * moved.gain)


def pressure_gradient(ensemble: Ensemble, fluid: str) -> Floats:
    """Capillary pressure in the reservoir, in bar for each metre of height."""
    stated = ensemble.settings.saturation_height.density_difference
    usual = _between(*DENSITY_DIFFERENCE[fluid])
    key = "density_difference"
    return np.asarray(
        pressure_at_height(1, ensemble.draw(f"{fluid}.{key}", stated or usual, "height"))
    )


def from_core(
    ensemble: Ensemble, fit: "CapillaryFit", blocks: pd.DataFrame, fluid: str
) -> FromCore | None:
    """None where nothing tells the permeability of the wells' rock."""
    known = blocks.dropna(subset="ln_k")
    plugs = fit.plugs.dropna(subset=["porosity", "permeability"])
    if known.empty and len(plugs) < 3:
        return None
    porosity = (plugs if known.empty else known)["porosity"].to_numpy()
    ln_k = np.log(plugs["permeability"].to_numpy()) if known.empty else known["ln_k"].to_numpy()
    slope = np.cov(porosity, ln_k, ddof=0)[0, 1] / (porosity.var() + 1e-6)
    scatter = np.std(ln_k - slope * porosity)
    scatter = np.hypot(scatter, 0 if known.empty else known["ln_k_sd"].mean())
    trend = ln_k.mean() + slope * (POROSITIES - porosity.mean())

    pc, each_porosity = np.meshgrid(np.exp(LN_PRESSURES), POROSITIES)
    table = np.zeros((CORE_DRAWS, *pc.shape))
    for score, weight in ((-np.sqrt(3), 1 / 6), (0, 2 / 3), (np.sqrt(3), 1 / 6)):
        k = np.repeat(np.exp(trend + score * scatter), len(LN_PRESSURES))
        sw = fit.mean_sw(pc.ravel(), each_porosity.ravel(), k, draws=CORE_DRAWS)
        table += weight * sw.reshape(table.shape)
    table = table[np.argsort(table.mean(axis=(1, 2)))]

    usual = RESERVOIR_TENSION[fluid]
    stated = ensemble.settings.saturation_height.reservoir_tension
    stated = stated or _between(usual / TENSION_FACTOR, usual * TENSION_FACTOR)
    tension = ensemble.draw(f"{fluid}.reservoir_tension", stated, "height")
    rows = ranks(ensemble.scores("capillary", "height"), CORE_DRAWS)
    return FromCore(table, rows, pressure_gradient(ensemble, fluid) * fit.tension / tension, trend)


class Agreement(NamedTuple):
    """The mean Sw of the wells' rock by each road, in each of the study's realisations."""

    logs: Floats
    core: Floats

    @property
    def conflict(self) -> bool:
        low, high = np.quantile(self.logs - self.core, [0.025, 0.975])
        return not low <= 0 <= high

    def core_share(self, ensemble: Ensemble, name: str) -> Floats:
        """By precision. A conflict is not split: half of the realisations then take each side."""
        if self.conflict:
            return (ensemble.scores(f"{name} logs or core", "height") > 0).astype(float)
        logs, core = (np.ptp(np.quantile(each, [0.1, 0.9])) / (2 * Z90) for each in self)
        return np.full(ensemble.size, logs**2 / max(logs**2 + core**2, 1e-12))


def agreement(
    ensemble: Ensemble, function: HeightFunction, blocks: pd.DataFrame, level: Floats
) -> Agreement:
    columns = slice(0, min(ensemble.settings.draws, CHUNK))
    pore = (blocks["thickness"] * blocks["porosity"]).to_numpy()
    pore = pore * (blocks["depth"].to_numpy() < np.median(level[columns]))
    roads = (
        function.only(core).at_blocks(columns, blocks, level[columns]) for core in (False, True)
    )
    return Agreement(*(sw @ pore / max(pore.sum(), 1e-12) for sw in roads))


def _between(low: float, high: float) -> Distribution:
    return Distribution.parse({"dist": "lognormal", "low": low, "high": high})
