"""The wells of a zone as a sample of it. Running sums, so memory does not grow with the wells."""

from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Values
from archie_bayes.field.level_sample import LevelSample
from archie_bayes.field.well_weights import WellWeights
from archie_bayes.propagation.zone import LayerSums
from archie_bayes.settings.ensemble import Ensemble

PRIOR_WELLS = 3.0
"""The stated scatter between wells counts for as much as this many degrees of freedom."""


class Column(NamedTuple):
    """One well's zone. Thicknesses are vertical, in metres, in each realisation."""

    above_contact: Floats
    net: Floats
    pore: Floats
    hydrocarbon: Floats


class WellMeans(NamedTuple):
    """Over the study's realisations. `top` is vertical, below sea level."""

    weight: float
    value: float
    gross: float
    top: float


class WellSample:
    """For `area`, the mean hydrocarbon column. For a rock volume, the hydrocarbon per unit of
    rock above the contact, where each well counts by its thickness. A well wholly below the
    contact says nothing of either.

    For `area`, a well counts in all realisations or in none. If it came and went with the contact,
    its thin column would make a deeper contact hold less.
    """

    def __init__(self, ensemble: Ensemble, zone: str, places: WellWeights | None = None) -> None:
        self.ensemble, self.zone, self.places = ensemble, zone, places
        stated = ensemble.settings.zone(zone)
        self.by_column = stated.area is not None
        self.levels = LevelSample(ensemble) if stated.shape else None
        self.wells: dict[str, WellMeans] = {}
        self.below_contact: list[str] = []
        self._weight, self._weight_square, self._sum, self._square = np.zeros((4, ensemble.size))
        self._rock = np.zeros((3, ensemble.size))

    def add_levels(self, well: str, zone: str, levels: LayerSums, outside: bool = False) -> None:
        """From any zone of the study. Only those of this body of rock count.

        A well `outside` the accumulation tells of its rock alone.
        """
        if self.levels and zone in self.ensemble.settings.same_rock(self.zone):
            # A well that the maps give no weight still tells of a level that no other has.
            weight = max(self.places.weights.get(well, 0.0), 1e-4) if self.places else None
            self.levels.add(well, levels, weight, same_fluid=zone == self.zone and not outside)

    def add(self, well: str, column: Column, gross: float, top: float) -> None:
        hydrocarbon, above = (
            np.asarray(column.hydrocarbon, float),
            np.asarray(column.above_contact, float),
        )
        study = self.ensemble.study
        if np.mean(above[study] > 0) < (0.5 if self.by_column else 1e-9):
            self.below_contact.append(well)
            return
        weight = np.ones_like(above) if self.by_column else above
        value = hydrocarbon if self.by_column else hydrocarbon / np.maximum(above, 1e-12)
        typical = np.average(value[study], weights=weight[study])
        self.wells[well] = WellMeans(float(weight[study].mean()), float(typical), gross, top)
        self._rock += column[:3]
        self._weight += weight
        self._weight_square += weight**2
        self._sum += weight * value
        self._square += weight * value**2

    @property
    def seen(self) -> Flags:
        """True in the realisations where some well lies above the contact."""
        return self._weight > 0

    def mean(self) -> Column:
        """For `area`, of one well. For a rock volume, of one unit of rock."""
        return Column(*np.vstack([self._rock, self._sum]) / np.maximum(self._weight, 1e-12))

    def sampling_factor(self, logged_over_expected: dict[str, float] | None = None) -> Floats:
        """The zone's true mean over the wells' mean: lognormal, with a median of 1.

        Its variance is the scatter between wells over their number. That scatter is itself
        uncertain: a scaled inverse chi-squared, from the stated value and the wells' own.
        """
        from scipy.special import chdtri, ndtr

        ensemble, errors = self.ensemble, self.ensemble.settings.errors
        if not errors.well_sampling:
            return np.ones(ensemble.size)
        stated = errors.sd("column_scatter" if self.by_column else "quality_scatter")
        count: Values = np.maximum(self._weight**2 / np.maximum(self._weight_square, 1e-24), 1.0)
        spread: Values = self._square * self._weight / np.maximum(self._sum**2, 1e-24) - 1
        if self.levels:
            count, spread = self.levels.scatter(logged_over_expected)
        worth = self.places.effective if self.places else count
        count = np.minimum(count, self.places.independent) if self.places else count
        prior_wells = PRIOR_WELLS if stated else 0.0
        squares = prior_wells * stated**2 + count * np.maximum(spread, 0)
        chance = ndtr(ensemble.scores(f"{self.zone} scatter between wells", "wells"))
        variance = squares / chdtri(np.maximum(prior_wells + count - 1, 1.0), chance)
        sd = np.sqrt(np.log1p(np.minimum(variance, 9.0) / worth))
        return np.exp(sd * ensemble.scores(f"{self.zone}.wells", "wells"))
