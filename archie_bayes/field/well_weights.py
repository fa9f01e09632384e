"""How much each well tells of a zone's oil, by block kriging over where that oil is."""

from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.reading.maps.grid import Frame
from archie_bayes.geometry.maps.depth_error import distances, spherical

LOCAL_SHARE = 0.25
"""Of the variance between wells, what even a well's twin would not share with it."""
LEAST_WEIGHT = 0.01
"""Of an equal share. A well that others screen may still be the only one to log some level."""
BLOCKS_ACROSS = 28
MEAN_DISTANCE_IN_SQUARE = 0.52


class WellWeights(NamedTuple):
    """The weights sum to 1.

    The weighted mean errs as the plain mean of `effective` independent wells would. The wells show
    the scatter as well as `independent` such wells would.
    """

    weights: dict[str, float]
    effective: float
    independent: float


class Blocks(NamedTuple):
    """Maps summed over squares of nodes: `sums` by (map, block). Empty blocks are left out."""

    places: Floats
    sums: Floats
    side: float

    @classmethod
    def of(cls, frame: Frame, maps: np.ndarray) -> "Blocks":
        row, column = np.nonzero(maps.any(axis=0))
        values = maps[:, row, column]
        size = max(int(np.ceil(np.sqrt(len(row)) / BLOCKS_ACROSS)), 1)
        block = np.unique(row // size * frame.shape[1] + column // size, return_inverse=True)[1]
        weight = np.abs(values).sum(axis=0)
        centre = [
            np.bincount(block, weight * v) / np.bincount(block, weight) for v in (column, row)
        ]
        sums = np.array([np.bincount(block, each) for each in values], float)
        return cls(np.transpose(frame.place(*centre)), sums, size * frame.cell_area**0.5)

    def correlation(self, reach: float) -> Floats:
        apart = distances(self.places, self.places)
        return spherical(np.maximum(apart, MEAN_DISTANCE_IN_SQUARE * self.side), reach)


class WellKriging:
    """A property with one unknown mean and a variance of 1, averaged over the oil."""

    def __init__(self, wells: dict[str, Floats], oil: Blocks, reach: float) -> None:
        self.names, self.places = list(wells), np.reshape(list(wells.values()), (-1, 2))
        self.oil, self.reach = oil, reach
        self.share = oil.sums[0] / oil.sums[0].sum()
        self.among = self._between(self.places, self.places) + LOCAL_SHARE * np.eye(len(wells))
        self.with_oil = self._between(self.places, oil.places) @ self.share
        self.of_oil = (1 - LOCAL_SHARE) * self.share @ oil.correlation(reach) @ self.share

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


def _bordered(covariance: Floats) -> Floats:
    """With the row and column that make the weights sum to 1."""
    system = np.pad(covariance, (0, 1), constant_values=1)
    system[-1, -1] = 0
    return system
