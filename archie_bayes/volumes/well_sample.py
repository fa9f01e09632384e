"""The wells of a zone as a sample of it. Running sums, so memory does not grow with the wells."""

import numpy as np
from numpy.typing import NDArray

from archie_bayes.physics.laws import Floats
from archie_bayes.propagation.design import Design

PRIOR_WELLS = 3.0
"""The stated scatter between wells counts for as much as this many degrees of freedom."""


class WellSample:
    """For `area`, the mean hydrocarbon column. For a rock volume, the hydrocarbon per unit of
    rock above the contact, where each well counts by its thickness. A well wholly below the
    contact says nothing of either.
    """

    def __init__(self, design: Design, zone: str) -> None:
        self.design, self.zone = design, zone
        self.by_column = design.settings.zone(zone).area is not None
        self.wells = 0
        self._weight, self._weight_square, self._sum, self._square = np.zeros((4, design.size))

    def add(self, hydrocarbon: Floats, above_contact: Floats) -> None:
        hydrocarbon, above = np.asarray(hydrocarbon, float), np.asarray(above_contact, float)
        weight = (above > 0) * 1.0 if self.by_column else above
        value = hydrocarbon if self.by_column else hydrocarbon / np.maximum(above, 1e-12)
        self.wells += 1
        self._weight += weight
        self._weight_square += weight**2
        self._sum += weight * value
        self._square += weight * value**2

    @property
    def seen(self) -> NDArray[np.bool_]:
        """True in the realisations where some well lies above the contact."""
        return self._weight > 0

    def mean(self) -> Floats:
        return self._sum / np.maximum(self._weight, 1e-12)

    def sampling_factor(self) -> Floats:
        """The zone's true mean over the wells' mean: lognormal, with a median of 1.

        Its variance is the scatter between wells over their number. That scatter is itself
        uncertain: a scaled inverse chi-squared, from the stated value and the wells' own.
        """
        from scipy.special import chdtri, ndtr

        design, errors = self.design, self.design.settings.errors
        if not errors.well_sampling:
            return np.ones(design.size)
        stated = errors.sd("column_scatter" if self.by_column else "quality_scatter")
        count = np.maximum(self._weight**2 / np.maximum(self._weight_square, 1e-24), 1.0)
        spread = self._square * self._weight / np.maximum(self._sum**2, 1e-24) - 1
        prior_wells = PRIOR_WELLS if stated else 0.0
        squares = prior_wells * stated**2 + count * np.maximum(spread, 0)
        chance = ndtr(design.scores(f"{self.zone} scatter between wells", "wells"))
        variance = squares / chdtri(np.maximum(prior_wells + count - 1, 1.0), chance)
        sd = np.sqrt(np.log1p(np.minimum(variance, 9.0) / count))
        return np.exp(sd * design.scores(f"{self.zone}.wells", "wells"))
