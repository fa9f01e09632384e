"""A zone's fitted saturation-height function: its draws, and their place in each realisation."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices, Singles
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.randomness import BATCHES, spread_over
from archie_bayes.contacts.capillary_model import USUAL_SCATTER
from archie_bayes.contacts.fluids import Fluids
from archie_bayes.contacts.height_blocks import RockQuality
from archie_bayes.contacts.height_model import (
    LEAST_SW,
    HeightCurve,
    LoggedSw,
    SaturationDraws,
)
from archie_bayes.contacts.height_prior import (
    FORM_ERROR,
    HEIGHTS,
    ROCKS,
    PlugPrior,
    laboratory_gradients,
)
from archie_bayes.study.ensemble import Ensemble, ranks

if TYPE_CHECKING:
    from archie_bayes.contacts.capillary_fit import CapillaryFit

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
    gradients = laboratory_gradients(settings, 1.0, height.fluid, height.density_difference)
    shared = np.log(gradients).var() * np.outer(slopes[0], slopes[0])
    shared += FORM_ERROR**2 / ROCKS * np.eye(HEIGHTS)
    before = len(used.plugs) if used else 0

    def precision(plugs: float) -> Floats:
        return np.linalg.inv(shared + of_one_plug / plugs) if plugs else np.zeros_like(shared)

    ln_sw = np.log(np.maximum(curves.sw(heights, quality), LEAST_SW))
    return ln_sw, lambda plugs: precision(before + plugs) - precision(before)
