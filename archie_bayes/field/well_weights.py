"""How much each well tells of a zone's oil, by block kriging over where that oil is."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.geometry.building import BuiltGeometry
from archie_bayes.geometry.maps.areas import Blocks
from archie_bayes.geometry.maps.depth_error import distances, spherical
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.settings.maps import PROPERTY_RANGE_METRES

LOCAL_SHARE = 0.25
"""Of the variance between wells, what even a well's twin would not share with it."""
LEAST_WEIGHT = 0.01
"""Of an equal share. A well that others screen may still be the only one to log some level."""


class WellWeights(NamedTuple):
    """The weights sum to 1.

    The weighted mean errs as the plain mean of `effective` independent wells would. The wells show
    the scatter as well as `independent` such wells would.
    """

    weights: dict[str, float]
    effective: float
    independent: float


class WellKriging:
    """A property with one unknown mean and a variance of 1, averaged over the oil."""

    def __init__(self, wells: dict[str, Floats], oil: Blocks, reach: float) -> None:
        self.names, self.places = list(wells), np.reshape(list(wells.values()), (-1, 2))
        self.oil, self.reach = oil, reach
        self.share = oil.sums[0] / oil.sums[0].sum()
        self.among = self._between(self.places, self.places) + LOCAL_SHARE * np.eye(len(wells))
        self.with_oil = self._between(self.places, oil.places) @ self.share
        self.of_oil = (1 - LOCAL_SHARE) * self.share @ oil.correlation(reach) @ self.share

    @cached_property
    def weights(self) -> WellWeights:
        """Wells whose weight would be negative are left out, and the rest solved again."""
        count = len(self.names)
        used, weights = np.ones(count, bool), np.full(count, -1.0)
        while (weights < 0).any():
            weights = np.zeros(count)
            system = _bordered(self.among[np.ix_(used, used)])
            weights[used] = np.linalg.solve(system, np.r_[self.with_oil[used], 1])[:-1]
            used = weights > 0
        weights = np.maximum(weights, LEAST_WEIGHT / count)
        weights /= weights.sum()
        own = weights @ self.among @ weights
        variance = own - 2 * weights @ self.with_oil + self.of_oil
        named = dict(zip(self.names, weights.tolist(), strict=True))
        return WellWeights(named, float(1 / max(variance, LOCAL_SHARE / count)), float(1 / own))

    def removed_by(self, places: Floats) -> Floats:
        """The share of the mean's error variance that one more well would remove, at each place."""
        inverse, target = np.linalg.inv(_bordered(self.among)), np.r_[self.with_oil, 1]
        new = np.c_[self._between(places, self.places), np.ones(len(places))]
        shared = self._between(places, self.oil.places) @ self.share - new @ inverse @ target
        unknown = 1 - np.sum(new @ inverse * new, axis=1)
        variance = max(self.of_oil - target @ inverse @ target, LOCAL_SHARE / len(self.names))
        return np.clip(shared**2 / unknown / variance, 0, 1)

    def _between(self, first: Floats, second: Floats) -> Floats:
        return (1 - LOCAL_SHARE) * spherical(distances(first, second), self.reach)


def kriging_of(geometry: BuiltGeometry, ensemble: Ensemble) -> Iterator[tuple[str, WellKriging]]:
    settings = ensemble.settings
    for name, zone in geometry.maps.items():
        if zone.wells:
            oil = np.sum(list(geometry.gross_pay(ensemble, name).values()), axis=0)
            oil = oil if oil.any() else np.sum([p.cover for p in zone.mapped.parts.values()], 0)
            stated = settings.zones[name].property_range
            reach = stated * settings.unit.length.size if stated else PROPERTY_RANGE_METRES
            yield name, WellKriging(zone.wells, Blocks.of(zone.mapped.frame, oil[None]), reach)


def _bordered(covariance: Floats) -> Floats:
    """With the row and column that make the weights sum to 1."""
    system = np.pad(covariance, (0, 1), constant_values=1)
    system[-1, -1] = 0
    return system
