"""A zone's saturation-height function: its blocks of net rock, its prior from plugs, its draws."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices, Singles
from archie_bayes.common.distributions import Z90, Distribution
from archie_bayes.common.errors import InputError
from archie_bayes.common.randomness import BATCHES, spread_over, stream
from archie_bayes.contacts.capillary_model import USUAL_SCATTER
from archie_bayes.contacts.fluids import Fluids, lognormal_between
from archie_bayes.contacts.height_model import (
    LEAST_SW,
    CurvePrior,
    HeightCurve,
    LoggedSw,
    SaturationDraws,
)
from archie_bayes.physics.capillary import RESERVOIR_TENSION, pressure_at_height
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.ensemble import Ensemble, ranks
from archie_bayes.study.limits import limits_of
from archie_bayes.wells.rock_types import NO_TYPE

if TYPE_CHECKING:
    from archie_bayes.contacts.capillary_fit import CapillaryFit

COLUMNS = {
    "well": str,
    "layer": int,
    "rock_type": int,
    "swept": bool,
    **dict.fromkeys(["depth", "md", "thickness", "porosity", "sw", "ln_k", "ln_k_sd"], float),
}
QUALITY_PER_LN_POROSITY = 3.0
"""About what ln √(k / porosity) does in sandstone. It only sets the scale of the priors."""
SPACING = 0.08
"""Of the height: Sw follows its logarithm, so closer blocks repeat each other."""
MOST_FITTED = 2000
"""Blocks. Beyond this they are spaced more widely, in every well alike."""


def no_blocks() -> pd.DataFrame:
    """Return an empty table with the blocks' columns."""
    return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)


def samples_of(curves: pd.DataFrame, metres: float) -> pd.DataFrame:
    """Return the net samples of a well's curves, whose unit of depth is so many `metres`."""
    ln_k = np.log(curves.reindex(columns=[f"permeability_q{q}" for q in (10, 50, 90)]) + 1e-9)
    read = curves.reindex(columns=["level", "tvdss", "porosity", "sw_q50"]).astype(float).dropna()
    step = (
        np.abs(np.gradient(curves["tvdss"]) if len(curves) > 1 else np.ones(len(curves))) * metres
    )
    longest = 2 * np.median(step) + 1e-3 if len(step) else 1.0
    types = curves.reindex(columns=["rock_type"])["rock_type"]
    columns = {
        "thickness": pd.Series(np.clip(step, 1e-3, longest), curves.index),
        "layer": read["level"].astype(int) - 1,
        "rock_type": (types - 1).fillna(NO_TYPE).astype(int),
        "depth": read["tvdss"] * metres,
        "md": curves["depth"] * metres,
        "swept": curves.get("swept", 0) == 1,
        "porosity": read["porosity"].clip(lower=1e-3),
        "sw": read["sw_q50"],
        "ln_k": ln_k.iloc[:, 1],
        "ln_k_sd": (ln_k.iloc[:, 2] - ln_k.iloc[:, 0]) / (2 * Z90),
    }
    return pd.DataFrame(columns, index=read.index)


def well_blocks(well: str, samples: pd.DataFrame, cuts: list[float]) -> pd.DataFrame:
    """Average a well's samples into blocks of up to a metre, from the top down.

    A block has one rock type and one layer, and crosses none of the depths in `cuts`.
    """
    if samples.empty:
        return no_blocks()
    layer, depth, thickness = (samples[key].to_numpy() for key in ("layer", "depth", "thickness"))
    keys = np.c_[
        np.where(samples["swept"], depth, depth // 1),  # Each swept sample gets its own Sw.
        np.digitize(depth, sorted(cuts)),
        layer,
        samples[["swept", "rock_type"]].to_numpy(int),
    ]
    distinct, block = np.unique(keys, axis=0, return_inverse=True)

    def mean(column: str, weights: Floats) -> Floats:
        sums = np.bincount(block.ravel(), weights * samples[column].to_numpy())
        return sums / np.bincount(block.ravel(), weights)

    means = {key: mean(key, thickness) for key in ("depth", "md", "porosity", "ln_k", "ln_k_sd")}
    means["sw"] = mean("sw", thickness * samples["porosity"].to_numpy())
    means["thickness"] = np.bincount(block.ravel(), thickness).astype(float)
    labels = {"well": well, "layer": distinct[:, 2].astype(int), "swept": distinct[:, 3] > 0}
    return pd.DataFrame(labels | {"rock_type": distinct[:, 4].astype(int)} | means)


def spaced(blocks: pd.DataFrame, height: Floats) -> pd.DataFrame:
    """Keep the thickest block of each step in height, of a metre or more, by well and rock type."""

    def chosen(spacing: float) -> pd.DataFrame:
        scaled = np.abs(height) * SPACING
        steps = np.sign(height) * np.where(scaled < 1, scaled, 1 + np.log(np.maximum(scaled, 1)))
        ordered = blocks.assign(step=steps // spacing).sort_values("thickness", kind="stable")
        return ordered.drop_duplicates(["well", "step", "rock_type"], keep="last")

    kept = chosen(SPACING)
    kept = chosen(SPACING * len(kept) / MOST_FITTED) if len(kept) > MOST_FITTED else kept
    return kept.sort_values(["well", "depth"], kind="stable")


@dataclass(frozen=True)
class RockQuality:
    """ln √(k / porosity), or a multiple of ln porosity where there is no permeability. It is 0 in
    the rock of this `porosity` and `ln_k`, and rises by `slope` with ln porosity."""

    porosity: float
    ln_k: float | None
    slope: float

    @classmethod
    def of(cls, blocks: pd.DataFrame) -> "RockQuality":
        """Centre the scale on these blocks, with permeability if they all have it."""
        if blocks.empty:
            return cls(0.2, None, QUALITY_PER_LN_POROSITY)
        pores, ln_porosity = blocks["thickness"] * blocks["porosity"], np.log(blocks["porosity"])
        usual = float(np.exp(np.average(ln_porosity, weights=pores)))
        if blocks["ln_k"].isna().any() or ln_porosity.std(ddof=0) < 1e-3:
            return cls(usual, None, QUALITY_PER_LN_POROSITY)
        slope, ln_k = np.polyfit(ln_porosity - np.log(usual), blocks["ln_k"], 1, w=np.sqrt(pores))
        return cls(usual, float(ln_k), float(slope - 1) / 2)

    def at(self, blocks: pd.DataFrame) -> Floats:
        """Return each block's quality."""
        ln_porosity = np.log(blocks["porosity"].to_numpy(float) / self.porosity)
        if self.ln_k is None:
            return self.slope * ln_porosity
        by_k = (blocks["ln_k"].to_numpy(float) - self.ln_k - ln_porosity) / 2
        return np.where(np.isnan(by_k), self.slope * ln_porosity, by_k)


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
    gradients = _laboratory_gradients(settings, fit.tension, fluid, density)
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

    solutions, start = [], np.zeros(len(usual.mean))
    for curves, gradient in zip(table, gradients, strict=True):
        wanted = [np.interp(np.log(gradient * heights), np.log(pressures), sw) for sw in curves]
        best = least_squares(misfit, start, args=(np.maximum(wanted, LEAST_SW),), xtol=1e-3)
        solutions.append(best)
    scores = np.array([solution.x for solution in solutions])
    unknown = np.mean(
        [np.linalg.inv(solution.jac.T @ solution.jac) for solution in solutions], axis=0
    )
    root = usual.root @ np.linalg.cholesky(np.cov(scores.T) + unknown)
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


def _laboratory_gradients(
    settings: Settings, laboratory_tension: float, fluid: str, density: Distribution
) -> Floats:
    """The laboratory's bar for each metre of height, in each draw."""
    from scipy.special import ndtri

    usual, rng = RESERVOIR_TENSION[fluid], stream(settings.seed, "capillary", fluid)
    tension = settings.saturation_height.reservoir_tension
    stated = {
        "density_difference": density,
        "reservoir_tension": tension
        or lognormal_between(usual / TENSION_FACTOR, usual * TENSION_FACTOR),
    }
    densities, tensions = (
        distribution.at_score(ndtri((rng.permutation(DRAWS) + 0.5) / DRAWS), *limits_of(key))
        for key, distribution in stated.items()
    )
    return np.asarray(pressure_at_height(1, densities) * laboratory_tension / tensions)


NEIGHBOURHOODS = 10
"""A realisation takes a function from among the draws whose level is near its own."""
SHOWN_DRAWS = 200


class GasCap(NamedTuple):
    """Above its `contact`, capillary pressure rises `stretch` times as fast as in the oil: the
    ratio of the two fluids' density differences from water."""

    contact: float = -np.inf
    stretch: float = 1.0

    def as_oil(self, depth: Floats) -> Floats:
        """Return the depth at which oil would have the same capillary pressure."""
        return depth - (self.stretch - 1) * np.maximum(self.contact - depth, 0)


@dataclass(frozen=True, eq=False)
class Height:
    """One compartment's fitted height function and level. Depths are in metres.

    `curve` and `draws` are by posterior draw. The `curve` is that of the logs at median inputs, or
    of the plugs alone where the study asks for that.
    """

    part: str
    fluid: str
    readings: LoggedSw
    draws: SaturationDraws
    curve: HeightCurve
    fitted_levels: Floats
    quality: RockQuality
    blocks: pd.DataFrame
    """Of the part's own wells, with `quality`, the `oil_depth` of `cap`, and `in_column` where they
    inform Sw."""
    fluids: Fluids
    left_out: list[str]
    level: Floats
    """In each realisation."""
    informed: bool
    """Whether the level differs notably from its prior. No number depends on this."""
    level_without: dict[str, float]
    """The median level without each of the wells that bound it."""
    cap: GasCap
    density_difference: Distribution
    plugs: PlugPrior | None = None
    from_logs: bool = True
    log_shift: Floats | None = None
    """In each realisation, the change in ln Sw at which the function holds the volume."""
    log_error: Floats | None = None
    """The part of that which its m, n, Rw and log errors make. The rest is its rock."""
    by_type: dict[int, HeightCurve] = field(default_factory=dict)
    """Each rock type's own function. `curve` is then their mean."""
    depth_errors: dict[str, Floats] = field(default_factory=dict)
    """By well and posterior draw, the true depth less the logged one, where a level is inferred."""

    @property
    def column(self) -> pd.DataFrame:
        """The blocks that lie above the level and inform Sw."""
        return self.blocks[self.blocks["in_column"]]

    @property
    def tallest(self) -> float:
        """The greatest height that the wells have logged."""
        return max(float(np.median(self.level) - self.blocks["oil_depth"].min()), 1.0)

    @cached_property
    def _wetness(self) -> Floats:
        """How wet each draw is low in the column."""
        heights = np.linspace(0.02, 1, 25) * (self.tallest if len(self.blocks) else 50.0)
        sw = self.curve.take(slice(None)).sw(heights, np.zeros(1))
        return sw.mean(axis=1) / (sw[:, -8] if self.from_logs and len(self.column) else 1)

    def curve_of(self, rock_type: int) -> HeightCurve:
        """Return a rock type's own function, or else the common one."""
        return self.by_type.get(rock_type, self.curve)

    def rows(self, ensemble: Ensemble, source: str = "height") -> Indices:
        """Return each realisation's draw. Zones of one fluid are wet or dry together."""
        scores, count = ensemble.scores(f"{self.fluid} height", source), len(self.fitted_levels)

        def among(draws: Indices, columns: Flags) -> Indices:
            near = draws[np.argsort(self.fitted_levels[draws], kind="stable")]
            near = near.reshape(NEIGHBOURHOODS if np.ptp(self.fitted_levels) else 1, -1)
            place = np.searchsorted(self.fitted_levels[near[:-1, -1]], self.level[columns])
            near = np.take_along_axis(near, np.argsort(-self._wetness[near], axis=1), axis=1)
            return near[place, ranks(scores[columns], near.shape[1])]

        rows, random = among(np.arange(count), np.ones(ensemble.size, bool)), ensemble.fully_random
        for batch, draws in enumerate(np.arange(count).reshape(BATCHES, -1)):
            columns = random & (ensemble.batch == batch)
            rows[columns] = among(draws, columns)
        return rows

    def with_log_shift(self, shift: Floats) -> "Height":
        """Attach each realisation's log error in ln Sw, narrowed by any plugs with the level."""
        if not self.from_logs:
            return replace(self, log_shift=np.zeros_like(shift))
        if prior_sd := self.readings.shift_sd:
            levels, logged = self.fitted_levels - self.fitted_levels.mean(), self.draws.shift
            slope = levels @ logged / max(levels @ levels, 1e-12)
            expected = logged.mean() + slope * (self.level - self.fitted_levels.mean())
            shift = shift * min(np.std(logged - slope * levels) / prior_sd, 1) - expected
        return replace(self, log_shift=shift)

    def in_realisations(
        self, ensemble: Ensemble, count: int, axes: int = 1, rock_type: int | None = None
    ) -> HeightCurve:
        """Return the function, as printed and exported, in realisations from all the batches."""
        curve = self.curve if rock_type is None else self.curve_of(rock_type)
        columns = spread_over(ensemble.settings.draws, count)
        rows = self.rows(ensemble)[columns]
        shift = np.zeros(1) if self.log_shift is None else self.log_shift[columns]
        curve = HeightCurve(*(values[rows] for values in curve))
        return curve.scaled(np.exp(shift)).take(slice(None), axes)

    def median_sw(self, ensemble: Ensemble, rock: pd.DataFrame) -> Floats:
        """Return Sw at each row's `depth` and in its rock, with the depth error of any `well`."""
        count = min(ensemble.settings.draws, SHOWN_DRAWS)
        level = self.level[spread_over(ensemble.settings.draws, count), None]
        height = level - self.cap.as_oil(rock["depth"].to_numpy(float))
        if "well" in rock:
            errors = {well: np.median(draws) for well, draws in self.depth_errors.items()}
            height -= rock["well"].map(errors).to_numpy(float, na_value=0)
        sw, quality = np.empty_like(height), self.quality.at(rock)
        for k, at in rock.groupby("rock_type").indices.items():
            curve = self.in_realisations(ensemble, count, rock_type=k)
            sw[:, at] = curve.sw(height[:, at], quality[at])
        return np.asarray(np.median(sw, axis=0), float)

    def above_level(self, blocks: pd.DataFrame, draws: Indices | slice = slice(None)) -> Singles:
        """Return the height by (posterior draw, block), with each well's depth error."""
        well, names = pd.factorize(blocks["well"])
        levels = [(self.fitted_levels - self.depth_errors.get(name, 0))[draws] for name in names]
        by_well = np.reshape(levels, (len(names), len(self.fitted_levels[draws]))).T
        return (by_well[:, well] - blocks["oil_depth"].to_numpy(float)).astype(np.float32)

    def at_blocks(self, blocks: pd.DataFrame, scale: Floats | None = None) -> Floats:
        """Return Sw by (posterior draw, block)."""
        quality, sw = blocks["quality"].to_numpy(np.float32), self.above_level(blocks)
        for k, at in blocks.groupby("rock_type").indices.items():
            curve = self.curve_of(k).take(slice(None))
            factor = None if scale is None else scale[:, at]
            sw[:, at] = curve.sw(sw[:, at], quality[at], factor)
        return sw


def new_plug_readings(
    ensemble: Ensemble, height: Height, fit: "CapillaryFit | None"
) -> tuple[Floats, Callable[[float], Floats]]:
    """Return ln Sw by (realisation, height), and the precision that so many new plugs add to it.

    Plugs scatter in pressure, exponent and Swirr. However many they are, they share the error of
    the reservoir's tension and density difference, and the function's own misfit to their curve.
    """
    settings, quality = ensemble.settings, np.zeros(1)
    heights = np.geomspace(0.5, max(height.tallest if len(height.blocks) else 0, 10.0), HEIGHTS)
    # Plugs tell nothing of the rock between the wells, which the printed function takes in too.
    curves = replace(height, log_shift=height.log_error).in_realisations(ensemble, settings.draws)
    typical = HeightCurve(*np.median(curves, axis=1).astype(float))
    sw = np.maximum(typical.sw(heights, quality), LEAST_SW)
    swirr = np.minimum(np.exp(typical.ln_irreducible), 0.999)
    undrained = np.clip((sw - swirr) / (1 - swirr), 1e-9, 1)
    by_pressure = (typical.sw(heights / 1.1, quality) - typical.sw(heights * 1.1, quality)) / 0.19
    by_exponent = (1 - swirr) * undrained * np.log(2 * undrained) * (1 - undrained**8)
    slopes = np.array([by_pressure, by_exponent, 1 - undrained]) / sw
    used = fit if height.plugs else None
    of_one_plug = slopes.T * (used.scatter if used else USUAL_SCATTER) ** 2 @ slopes
    gradients = _laboratory_gradients(settings, 1.0, height.fluid, height.density_difference)
    shared = np.log(gradients).var() * np.outer(slopes[0], slopes[0])
    shared += FORM_ERROR**2 / ROCKS * np.eye(HEIGHTS)
    before = len(used.plugs) if used else 0

    def precision(plugs: float) -> Floats:
        return np.linalg.inv(shared + of_one_plug / plugs) if plugs else np.zeros_like(shared)

    ln_sw = np.log(np.maximum(curves.sw(heights, quality), LEAST_SW))
    return ln_sw, lambda plugs: precision(before + plugs) - precision(before)


TABLE_CLASSES, MEMBERS = 4, 3
"""A simulator's table has so many classes of each rock type, and each is a mean of its members."""


def class_means(
    blocks: pd.DataFrame, column: str, group: Indices, groups: int, classes: int
) -> Floats:
    """Return a column's mean by (group, class), or NaN for a group with no blocks.

    Each class has an equal share of its group's `weight`, from the poorest `quality` to the best.
    """
    order = np.lexsort((blocks["quality"], group))
    weight = blocks["weight"].to_numpy(float)[order] + 1e-200
    weight /= np.bincount(group[order], weight)[group[order]]
    below, summed = (
        np.r_[0, np.cumsum(values)]
        for values in (weight, weight * np.nan_to_num(blocks[column].to_numpy(float)[order]))
    )
    present, means = np.unique(group), np.full((groups, classes), np.nan)
    edges = np.interp(np.arange(len(present) * classes + 1) / classes, below, summed)
    means[present] = np.diff(edges).reshape(-1, classes) * classes
    return means


def table_members(blocks: pd.DataFrame, type_shares: dict[int, float]) -> pd.DataFrame:
    """Return the members of a table's classes, each with its `pore_share` of all the rock.

    The blocks' `weight` is their net volume, of which each member of a type has an equal share.
    Where there are rock types, `type_shares` of the pores replace the blocks' own.
    """
    typed = blocks[blocks["rock_type"] != NO_TYPE]
    blocks, count = typed if len(typed) else blocks, TABLE_CLASSES * MEMBERS
    types, group = np.unique(blocks["rock_type"].to_numpy(int), return_inverse=True)
    members = pd.DataFrame(
        {
            column: class_means(blocks, column, group, len(types), count).ravel()
            for column in ("quality", "porosity", "ln_k")
        }
    )
    members["rock_type"], members["rock_class"] = types.repeat(count), members.index // MEMBERS
    pores = np.bincount(group, blocks["weight"] * blocks["porosity"]) + 1e-200
    shares = np.array([type_shares.get(k, 0.0) for k in types.tolist()])
    within = members["porosity"] / members.groupby("rock_type")["porosity"].transform("sum")
    share = within * (shares if shares.any() else pores).repeat(count)
    return members.assign(pore_share=share / share.sum())
