"""One zone's or segment's saturation-height function, and its draw in each realisation."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.distributions import Distribution
from archie_bayes.field.blocks import RockQuality
from archie_bayes.field.fluids import Fluids
from archie_bayes.field.plug_prior import PlugPrior
from archie_bayes.field.saturation_model import Curve, Readings, SaturationDraws
from archie_bayes.settings.ensemble import Ensemble, ranks

NEIGHBOURHOODS = 10
"""A realisation takes a function from among the draws whose level is near its own."""
SHOWN_DRAWS = 200


class GasCap(NamedTuple):
    """Above its `contact`, capillary pressure rises `stretch` times as fast as in the oil: the
    ratio of the two fluids' density differences from water."""

    contact: float = -np.inf
    stretch: float = 1.0

    def as_oil(self, depth: Floats) -> Floats:
        """The depth at which oil would have the same capillary pressure."""
        return depth - (self.stretch - 1) * np.maximum(self.contact - depth, 0)


@dataclass(frozen=True, eq=False)
class Height:
    """Depths are in metres. `curve` and `draws` are by posterior draw, and the `curve` is that of
    the logs at median inputs, or of the plugs alone where the study asks for that."""

    part: str
    fluid: str
    readings: Readings
    draws: SaturationDraws
    curve: Curve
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
    level_without: dict[str, float]
    """The median level without each of the wells that bound it."""
    cap: GasCap
    density_difference: Distribution
    plugs: PlugPrior | None = None
    from_logs: bool = True
    log_shift: Floats | None = None
    """In each realisation, the change in ln Sw that its m, n, Rw and log errors make."""
    by_type: dict[int, Curve] = field(default_factory=dict)
    """Each rock type's own function. `curve` is then their mean."""

    @property
    def column(self) -> pd.DataFrame:
        return self.blocks[self.blocks["in_column"]]

    @property
    def tallest(self) -> float:
        return max(float(np.median(self.level) - self.blocks["oil_depth"].min()), 1.0)

    @cached_property
    def _ordered(self) -> Indices:
        """Draws by (neighbourhood, from the wettest low in the column to the driest)."""
        heights = np.linspace(0.02, 1, 25) * (self.tallest if len(self.blocks) else 50.0)
        sw = self.curve.take(slice(None)).sw(heights, np.zeros(1))
        wetness = sw.mean(axis=1) / (sw[:, -8] if self.from_logs and len(self.column) else 1)
        count = NEIGHBOURHOODS if np.ptp(self.fitted_levels) else 1
        near = np.argsort(self.fitted_levels, kind="stable").reshape(count, -1)
        return np.take_along_axis(near, np.argsort(-wetness[near], axis=1), axis=1)

    def curve_of(self, rock_type: int) -> Curve:
        return self.by_type.get(rock_type, self.curve)

    def rows(self, ensemble: Ensemble, source: str = "height") -> Indices:
        """Each realisation's draw. Zones of one fluid are wet or dry together."""
        near = self._ordered
        place = np.searchsorted(self.fitted_levels[near].max(axis=1)[:-1], self.level)
        return near[place, ranks(ensemble.scores(f"{self.fluid} height", source), near.shape[1])]

    def with_log_shift(self, shift: Floats) -> "Height":
        """Plugs use no resistivity, so they narrow this error, jointly with the level."""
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
    ) -> Curve:
        """The function of the first realisations, as printed and exported."""
        curve = self.curve if rock_type is None else self.curve_of(rock_type)
        rows = self.rows(ensemble)[:count]
        curve = Curve(*(each[rows] for each in curve))
        shift = np.zeros(1) if self.log_shift is None else self.log_shift[:count]
        return curve.scaled(np.exp(shift)).take(slice(None), axes)

    def median_sw(self, ensemble: Ensemble, rock: pd.DataFrame) -> Floats:
        """At the `depth` and in the rock of each row."""
        count = min(ensemble.settings.draws, SHOWN_DRAWS)
        height = self.level[:count, None] - self.cap.as_oil(rock["depth"].to_numpy(float))
        sw, quality = np.empty_like(height), self.quality.at(rock)
        for k, at in rock.groupby("rock_type").indices.items():
            curve = self.in_realisations(ensemble, count, rock_type=k)
            sw[:, at] = curve.sw(height[:, at], quality[at])
        return np.asarray(np.median(sw, axis=0), float)

    def at_blocks(self, blocks: pd.DataFrame, scale: Floats | None = None) -> Floats:
        """Sw by (posterior draw, block)."""
        height = self.fitted_levels[:, None] - blocks["oil_depth"].to_numpy(float)
        quality, sw = blocks["quality"].to_numpy(np.float32), height.astype(np.float32)
        for k, at in blocks.groupby("rock_type").indices.items():
            curve, own = self.curve_of(k).take(slice(None)), None if scale is None else scale[:, at]
            sw[:, at] = curve.sw(sw[:, at], quality[at], own)
        return sw
