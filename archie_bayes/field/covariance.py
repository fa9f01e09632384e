"""How alike the rock is at two places, and in two layers. Each prior is a grid with its masses."""

from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.geometry.maps.areas import MEAN_DISTANCE_IN_SQUARE
from archie_bayes.geometry.maps.depth_error import distances, spherical

RANGE_FACTORS = {0.25: 0.15, 0.5: 0.25, 1.0: 0.35, 2.0: 0.25}
"""Of the zone's `property_range`."""
NUGGETS = {0.02: 0.25, 0.25: 0.5, 0.7: 0.25}
SEGMENT_SILLS = {0.1: 0.35, 1.0: 0.45, 10.0: 0.15, 100.0: 0.05}
TREND_SILLS = {0.0: 0.45, 0.2: 0.45, 2.0: 0.1}
"""The sills are in units of the variance between wells."""
BED_SHARES = np.array([1, 0.8, 0.5, 0.25, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 0])
"""Of the variance of a well's total. The rest is common to its layers. Half of the prior is on beds
alone, and half is uniform."""
BED_LENGTHS = (0.02, 0.06, 0.18, 0.5)
"""As shares of the thickness of all the zones."""
STACK_SHARES = (0.0, 0.5, 1.0)
"""Of what a zone's layers have in common, the share that the other zones have too."""


@dataclass(frozen=True)
class Sites:
    """Wells, or places in the field. `place` and `depth` have no columns where nothing gives them.

    `place` is x and y in metres, `depth` that of the zone's top below its crest, and `segment` has
    a column for each segment, with 1 for the site's own.
    """

    place: Floats
    depth: Floats
    segment: Floats
    correlations: dict[float, Floats] = field(default_factory=dict, repr=False, compare=False)
    """Among the sites, by range, once worked out."""

    def __len__(self) -> int:
        return len(self.depth)

    @classmethod
    def joined(cls, parts: list["Sites"]) -> "Sites":
        columns = zip(*((each.place, each.depth, each.segment) for each in parts), strict=True)
        place, depth, segment = map(np.vstack, columns)
        return cls(place, depth, segment)


class Lateral(NamedTuple):
    """A Gaussian process with a nugget, an offset for each segment, and two linear trends."""

    range: float
    nugget: float
    segment: float
    depth_trend: float
    map_trend: float


@dataclass(frozen=True)
class Space:
    """The field's centre and spread, which scale the trends, and the size of its blocks."""

    centre: Floats
    spread: Floats
    mean_depth: Floats
    depth_spread: Floats
    block: float

    @classmethod
    def of(cls, sites: Sites, weights: Floats, block: float) -> "Space":
        def moments(values: Floats) -> tuple[Floats, Floats]:
            mean = weights @ values / weights.sum()
            variance = np.sum(weights @ (values - mean) ** 2) / weights.sum()
            # A field of one block, or a flat one, has no trend.
            return mean, np.where(variance > 1, np.sqrt(variance), np.inf)

        return cls(*moments(sites.place), *moments(sites.depth), block)

    def covariance(self, lateral: Lateral, first: Sites, second: Sites | None = None) -> Floats:
        """With no `second`, among wells, each of which has its own nugget."""
        other = first if second is None else second
        found = self.trends(lateral, first) @ self.trends(lateral, other).T
        if first.place.size:
            apart = distances(first.place, other.place)
            found += (1 - lateral.nugget) * spherical(apart, lateral.range)
        return found + lateral.nugget * np.eye(len(first)) if second is None else found

    def between_means(self, lateral: Lateral, blocks: Sites, weights: Floats) -> Floats:
        """Of means over blocks, with `weights` by (mean, block). The nugget averages out."""
        trends = weights @ self.trends(lateral, blocks)
        found = trends @ trends.T
        if blocks.place.size:
            found += (
                (1 - lateral.nugget) * weights @ (self._among(blocks, lateral.range) @ weights.T)
            )
        return found

    def _among(self, blocks: Sites, reach: float) -> Floats:
        if reach not in blocks.correlations:
            least = MEAN_DISTANCE_IN_SQUARE * self.block
            apart = np.maximum(distances(blocks.place, blocks.place), least)
            blocks.correlations[reach] = spherical(apart, reach).astype(np.float32)
        return blocks.correlations[reach]

    def trends(self, lateral: Lateral, sites: Sites) -> Floats:
        """Terms whose coefficients are standard normal."""
        return np.hstack(
            [
                np.sqrt(lateral.segment) * sites.segment,
                np.sqrt(lateral.depth_trend) * (sites.depth - self.mean_depth) / self.depth_spread,
                np.sqrt(lateral.map_trend) * (sites.place - self.centre) / self.spread,
            ]
        )


def lateral_prior(wells: Sites, stated_range: float, learn: bool) -> dict[Lateral, float]:
    """Without `learn`, one covariance with no trend."""
    none, mapped = {0.0: 1.0}, bool(wells.place.size)
    choices = [
        RANGE_FACTORS if mapped and learn else {1.0: 1.0},
        (NUGGETS if learn else {0.25: 1.0}) if mapped else {1.0: 1.0},
        (SEGMENT_SILLS if learn else {1.0: 1.0}) if wells.segment.size else none,
        TREND_SILLS if wells.depth.size and learn else none,
        TREND_SILLS if mapped and learn else none,
    ]
    return {
        Lateral(values[0] * stated_range, *values[1:]): float(
            np.prod([masses[value] for masses, value in zip(choices, values, strict=True)])
        )
        for values in product(*choices)
    }


class Layers(NamedTuple):
    """Of all the zones: each one's `zone`, and its `top` and `base` in a typical well."""

    zone: Indices
    top: Floats
    base: Floats

    def beds(self, length: float) -> Floats:
        """The covariance of the layers' means, where beds correlate as exp(-distance / length).

        It is a second difference of that correlation's double integral.
        """
        reach = length * np.ptp([self.top, self.base])

        def integral(first: Floats, second: Floats) -> Floats:
            apart = np.abs(np.subtract.outer(first, second)) / reach
            return apart + np.expm1(-apart)

        across = integral(self.top, self.base)
        inside = integral(self.top, self.top) + integral(self.base, self.base)
        thickness = (self.base - self.top) / reach
        return (across + across.T - inside) / np.outer(thickness, thickness)


def vertical_prior(layers: Layers, effect: Floats) -> tuple[Floats, Floats]:
    """Covariances by (choice, layer, layer), and their masses. Under each, the layers' sum by
    `effect` has a variance of 1."""

    def scaled(matrix: Floats) -> Floats:
        return matrix / (effect @ matrix @ effect)

    own = np.equal.outer(layers.zone, layers.zone)
    common = [scaled(share + (1 - share) * own) for share in STACK_SHARES[2 * own.all() :]]
    if len(layers.zone) == len(set(layers.zone)):  # Whole zones show nothing of their beds.
        return np.array(common), np.full(len(common), 1 / len(common))
    edges = np.r_[1, (BED_SHARES[1:] + BED_SHARES[:-1]) / 2, 0]
    beds = [scaled(layers.beds(length)) for length in BED_LENGTHS]
    choices = list(product(zip(BED_SHARES, -np.diff(edges), strict=True), beds, common))
    matrices = [share * bed + (1 - share) * whole for (share, _), bed, whole in choices]
    masses = np.array([mass + (share == 1) for (share, mass), _, _ in choices])
    return np.array(matrices), masses / masses.sum()
