"""How alike the rock is at two places, and in two layers. Each prior is a grid with its masses."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.geometry.depth_error import distances, spherical

RANGE_FACTORS = {0.25: 0.15, 0.5: 0.25, 1.0: 0.35, 2.0: 0.25}
"""Of the zone's `property_range`."""
NUGGETS = {0.02: 0.25, 0.25: 0.5, 0.7: 0.25}
NUGGET_RANGE = 0.1
"""The range of the nugget, as a share of `property_range`. Maps then pass through their wells."""
SEGMENT_SILLS = {0.1: 0.35, 1.0: 0.45, 10.0: 0.15, 100.0: 0.05}
TREND_SILLS = {0.0: 0.45, 0.2: 0.45, 2.0: 0.1}
"""The sills are in units of the variance between wells."""
JITTER = 1e-7
BED_SHARES = np.array([1, 0.8, 0.5, 0.25, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 0])
"""Of the variance of a well's total. The rest is common to its layers. Half of the prior is on beds
alone, and half is uniform."""
BED_LENGTHS = (0.02, 0.06, 0.18, 0.5)
"""As shares of the thickness of all the zones."""
STACK_SHARES = (0.0, 0.5, 1.0)
"""Of what a zone's layers have in common, the share that the other zones have too."""


@dataclass(frozen=True)
class Sites:
    """Wells, or places in the field. An array has no columns where nothing gives it.

    `place` is x and y in metres, `depth` that of the zone's top below its crest, and `segment` is
    a unit vector that is the same within a segment and orthogonal between segments.
    """

    place: Floats
    depth: Floats
    segment: Floats

    def __len__(self) -> int:
        return len(self.depth)

    @classmethod
    def joined(cls, sets: list["Sites"]) -> "Sites":
        """Concatenate sets of sites."""
        columns = zip(*((sites.place, sites.depth, sites.segment) for sites in sets), strict=True)
        return cls(*map(np.vstack, columns))

    def take(self, rows: Indices | slice) -> "Sites":
        """Return some of the sites."""
        return Sites(self.place[rows], self.depth[rows], self.segment[rows])

    def averaged(self, weights: Floats) -> "Sites":
        """Return the sites' means, with `weights` by (mean, site)."""
        return Sites(weights @ self.place, weights @ self.depth, weights @ self.segment)


@dataclass(frozen=True)
class Targets:
    """What is kriged from one set of wells: each target is the mean of `points` sites in a row."""

    sites: Sites
    points: int = 1
    correlations: dict[tuple[float, bool], Floats] = field(default_factory=dict, compare=False)
    """By range, and whether they are with the wells or among the targets, once worked out."""

    def __len__(self) -> int:
        return len(self.sites) // self.points

    def mean(self, by_site: Floats) -> Floats:
        """Average an array by (site, ...) over each target."""
        return by_site.reshape(len(self), self.points, *by_site.shape[1:]).mean(axis=1)

    @cached_property
    def centres(self) -> Sites:
        """The mean site of each target."""
        return Sites(*map(self.mean, (self.sites.place, self.sites.depth, self.sites.segment)))

    def correlation(self, reach: float, wells: Sites | None = None) -> Floats:
        """Return the spherical correlation by (well, target), or else among the targets."""
        if (key := (reach, wells is None)) not in self.correlations:
            apart = distances(self.sites.place, (wells or self.sites).place)
            across = self.mean(spherical(apart, reach)).T
            self.correlations[key] = self.mean(across) if wells is None else across
        return self.correlations[key]


class Lateral(NamedTuple):
    """A Gaussian process with a nugget, an offset for each segment, and two linear trends."""

    range: float
    nugget: float
    segment: float
    depth_trend: float
    map_trend: float


@dataclass(frozen=True)
class Space:
    """The field's centre and spread, which scale the trends, and the range of its nugget.

    K = nugget × spherical(nugget_range) + (1 − nugget) × spherical(range)
        + segment × [same segment] + trends
    """

    centre: Floats
    spread: Floats
    mean_depth: Floats
    depth_spread: Floats
    nugget_range: float

    @classmethod
    def of(cls, sites: Sites, weights: Floats, nugget_range: float) -> "Space":
        """Return the space in which these weighted sites have a mean of 0 and a spread of 1."""

        def moments(values: Floats) -> tuple[Floats, Floats]:
            mean = weights @ values / weights.sum()
            variance = np.sum(weights @ (values - mean) ** 2) / weights.sum()
            # A field of one block, or a flat one, has no trend.
            return mean, np.where(variance > 1, np.sqrt(variance), np.inf)

        return cls(*moments(sites.place), *moments(sites.depth), nugget_range)

    def covariance(self, lateral: Lateral, first: Sites, second: Sites | None = None) -> Floats:
        """Return K between sites. With no `second`, it is among wells.

        Where nothing gives places, each well has a nugget of its own, and the field has none.
        """
        other = first if second is None else second
        covariance = self.trends(lateral, first) @ self.trends(lateral, other).T
        if first.place.size:
            apart = distances(first.place, other.place)
            for reach, sill in self._structures(lateral):
                covariance += sill * spherical(apart, reach)
        if second is None:
            covariance += (JITTER if first.place.size else 1) * np.eye(len(first))
        return covariance

    def with_targets(self, lateral: Lateral, wells: Sites | None, targets: Targets) -> Floats:
        """Return K by (well, target). With no `wells`, it is among the targets."""
        first = self.trends(lateral, wells or targets.centres)
        covariance = first @ self.trends(lateral, targets.centres).T
        for reach, sill in self._structures(lateral) if targets.sites.place.size else ():
            covariance = covariance + sill * targets.correlation(reach, wells)
        return covariance

    def variance(self, lateral: Lateral, sites: Sites) -> Floats:
        """Return K of each site with itself."""
        return 1 + np.sum(self.trends(lateral, sites) ** 2, axis=1)

    def trends(self, lateral: Lateral, sites: Sites) -> Floats:
        """Return the terms whose coefficients are standard normal, by (site, term)."""
        return np.hstack(
            [
                np.sqrt(lateral.segment) * sites.segment,
                np.sqrt(lateral.depth_trend) * (sites.depth - self.mean_depth) / self.depth_spread,
                np.sqrt(lateral.map_trend) * (sites.place - self.centre) / self.spread,
            ]
        )

    def _structures(self, lateral: Lateral) -> list[tuple[float, float]]:
        return [(lateral.range, 1 - lateral.nugget), (self.nugget_range, lateral.nugget)]


def lateral_prior(wells: Sites, stated_range: float, learn: bool) -> dict[Lateral, float]:
    """Return each lateral covariance with its prior mass. Without `learn` there is only one."""
    none, mapped = {0.0: 1.0}, bool(wells.place.size)
    choices = [
        RANGE_FACTORS if mapped and learn else {1.0: 1.0},
        (NUGGETS if learn else {0.25: 1.0}) if mapped else {1.0: 1.0},
        (SEGMENT_SILLS if learn else {1.0: 1.0}) if wells.segment.size else none,
        TREND_SILLS if wells.depth.size and learn else none,
        TREND_SILLS if mapped and learn else none,
    ]
    prior = {}
    for combination in product(*(choice.items() for choice in choices)):
        (factor, *sills), masses = zip(*combination, strict=True)
        prior[Lateral(factor * stated_range, *sills)] = float(np.prod(masses))
    return prior


class Layers(NamedTuple):
    """A stack's layers: each one's `zone`, and its `top` and `base` in a usual well."""

    zone: Indices
    top: Floats
    base: Floats

    def beds(self, length: float) -> Floats:
        """Return the covariance of the layers' means.

        Beds correlate as exp(−distance / length), and this is a second difference of that
        correlation's double integral.
        """
        reach = length * np.ptp([self.top, self.base])

        def integral(first: Floats, second: Floats) -> Floats:
            apart = np.abs(np.subtract.outer(first, second)) / reach
            return apart + np.expm1(-apart)

        across = integral(self.top, self.base)
        inside = integral(self.top, self.top) + integral(self.base, self.base)
        thickness = (self.base - self.top) / reach
        return (across + across.T - inside) / np.outer(thickness, thickness)


class Vertical(NamedTuple):
    """Covariances between layers. Each choice mixes the `components` by a row of `shares`."""

    components: Floats
    shares: Floats
    masses: Floats

    def covariance(self, choice: int) -> Floats:
        """Return the covariance between layers under one choice."""
        return np.tensordot(self.shares[choice], self.components, 1)


def vertical_prior(layers: Layers, effect: Floats) -> Vertical:
    """Return the prior on V. Under each choice, the layers' sum by `effect` has a variance of 1."""
    same_zone = np.equal.outer(layers.zone, layers.zone)
    common = [share + (1 - share) * same_zone for share in STACK_SHARES[2 * same_zone.all() :]]
    layered = len(layers.zone) > len(set(layers.zone))  # Whole zones show nothing of their beds.
    beds = [layers.beds(length) for length in BED_LENGTHS] if layered else []
    components = np.array([matrix / (effect @ matrix @ effect) for matrix in (*beds, *common)])
    pure = np.eye(len(components))
    edges = np.r_[1, (BED_SHARES[1:] + BED_SHARES[:-1]) / 2, 0]
    if not layered:  # The zones are the beds. Their share is 0, 1 or uniform, with equal chances.
        shares = np.outer(BED_SHARES, pure[0]) + np.outer(1 - BED_SHARES, pure[-1])
        return Vertical(components, shares, (np.isin(BED_SHARES, [0, 1]) - np.diff(edges)) / 3)
    by_share = zip(BED_SHARES, -np.diff(edges), strict=True)
    choices = list(product(by_share, pure[: len(beds)], pure[len(beds) :]))
    shares = np.array([share * bed + (1 - share) * whole for (share, _), bed, whole in choices])
    masses = np.array([mass + (share == 1) for (share, mass), _, _ in choices])
    return Vertical(components, shares, masses / masses.sum())
