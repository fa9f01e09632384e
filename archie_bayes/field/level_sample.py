"""The wells' rock by stratigraphic level. Running sums, so memory does not grow with the wells."""

from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.propagation.kernel.inputs import LAYERS
from archie_bayes.propagation.zone import LayerSums
from archie_bayes.settings.ensemble import Ensemble

BORROWED = 1e-3
"""The zone's mean counts for this share of a level, which matters only where no well saw it."""
WELL_IN_THE_COLUMN = 0.7
"""Below this Sw, a level of a well shows how the realisation's constants move its water."""
LEAST_CONTRAST = 0.15
"""The sd of ln(porosity × Sw) at which half of a tilt is believed."""


class Levels(NamedTuple):
    logged: Floats
    sums: Floats


class LevelRock(NamedTuple):
    """Each is (realisation, level)."""

    net_to_gross: Floats
    porosity: Floats


class Movement(NamedTuple):
    """ln(porosity × Sw) in each realisation is offset + gain × its value at median inputs."""

    offset: Floats
    gain: Floats


class LevelSample:
    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble = ensemble
        self._logged, self._sums = np.zeros(LAYERS), np.zeros((5, LAYERS, ensemble.size))
        self._moments, self._moved = np.zeros(3), np.zeros((2, ensemble.size))
        self.wells: dict[str, Levels] = {}
        """Each well's sums, as the mean over the study's realisations."""

    def add(
        self, well: str, levels: LayerSums, weight: float | None, same_fluid: bool = True
    ) -> None:
        """With no `weight`, a well counts by its thickness. A gas cap tells a rim of its rock."""
        sums = levels.stacked()
        if same_fluid:
            self.wells[well] = Levels(levels.thickness, sums[..., self.ensemble.study].mean(axis=2))
            self._add_movement(*sums[:3])
        sums[3:] *= same_fluid
        scale = 1.0 if weight is None else weight / levels.thickness.max()
        self._logged += scale * levels.thickness
        self._sums += scale * sums

    def rock(self) -> LevelRock:
        """A well below the contact tells of this as well as any."""
        net = _with_mean(self._sums[0])
        porosity = _with_mean(self._sums[1]) / np.maximum(net, 1e-12)
        return LevelRock((net / _with_mean(self._logged)[:, None]).T, porosity.T)

    @property
    def seen(self) -> Flags:
        """True in the realisations where some well has net rock between the contacts."""
        return self._sums[3].sum(axis=0) > 0

    @property
    def seen_levels(self) -> Flags:
        return self._sums[3, :, self.ensemble.centre] > 0

    def saturation(self) -> Floats:
        """The hydrocarbon's share of the pores between the contacts, as (realisation, level).

        A level that no well saw there holds as much water as the zone's other net rock.
        """
        porosity, (pore, hydrocarbon) = np.maximum(self.rock().porosity.T, 1e-6), self._sums[3:]
        net, seen = (pore / porosity).sum(axis=0), self.seen
        bulk_water = (pore - hydrocarbon).sum(axis=0) / np.maximum(net, 1e-12)
        if (donors := bulk_water[self.ensemble.study][seen[self.ensemble.study]]).size:
            bulk_water[~seen] = np.resize(donors, (~seen).sum())
        borrowed = BORROWED * pore.mean(axis=0) + 1e-12
        alike = np.maximum(1 - bulk_water / porosity, 0)
        return ((hydrocarbon + borrowed * alike) / (pore + borrowed)).T

    def movement(self) -> Movement:
        """A line through how each well's levels respond to m, n, Rw and the logs' errors."""
        (weight, total, square), (moved, tilted) = self._moments, self._moved
        if not weight:
            return Movement(np.zeros_like(moved), np.ones_like(moved))
        mean = total / weight
        tilt = (tilted - mean * moved) / (square - mean * total + weight * LEAST_CONTRAST**2)
        return Movement(moved / weight - tilt * mean, 1 + tilt)

    def scatter(self, logged_over_expected: dict[str, float] | None) -> tuple[float, float]:
        """The wells' number, and their variance about what their levels lead one to expect.

        With a height function, each well's hydrocarbon over the function's is given.
        """
        typical = sum(well.sums for well in self.wells.values()) + np.zeros((5, LAYERS))
        logged = sum(well.logged for well in self.wells.values()) + np.zeros(LAYERS)
        pore, saturation = typical[1] / (logged + 1e-12), typical[4] / (typical[3] + 1e-12)
        quality, weights = [], []
        for name, (own, sums) in self.wells.items():
            fluid = sums[4].sum() / (sums[3] @ saturation + 1e-12)
            if logged_over_expected is not None:
                fluid = logged_over_expected.get(name, 1.0)
            in_column = sums[3].sum() / (sums[1].sum() + 1e-12)
            quality.append(sums[1].sum() / (own @ pore + 1e-12) * (1 + in_column * (fluid - 1)))
            weights.append(own.sum())
        mean = max(np.average(quality, weights=weights), 1e-12)
        spread = np.average(np.square(np.divide(quality, mean) - 1), weights=weights)
        return float(np.sum(weights) ** 2 / np.sum(np.square(weights))), float(spread)

    def _add_movement(self, net: Floats, pore: Floats, water: Floats) -> None:
        centre = self.ensemble.centre
        for level in np.flatnonzero(water[:, centre] < WELL_IN_THE_COLUMN * pore[:, centre]):
            usual, weight = np.log(water[level, centre] / net[level, centre]), water[level, centre]
            # Where a realisation's cutoffs leave little of the level, it shows no change.
            there = net[level] > 0.2 * net[level, centre]
            moved = np.zeros(self.ensemble.size)
            moved[there] = np.log(water[level, there] / net[level, there]) - usual
            self._moments += weight * usual ** np.arange(3)
            self._moved += weight * np.outer([1, usual], moved)


def _with_mean(by_level: Floats) -> Floats:
    return by_level + BORROWED * by_level.mean(axis=0)
