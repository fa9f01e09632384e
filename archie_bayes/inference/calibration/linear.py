"""A normal linear model. Its posterior is exact, and so is leaving some plugs out of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from archie_bayes.common.arrays import Flags, Floats

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True)
class Linear:
    """values = design @ coefficients + error, with priors about 0. `weights` are precisions."""

    design: Floats
    values: Floats
    weights: Floats
    prior_sd: Floats

    def posterior(self, without: Flags | None = None) -> tuple[Floats, Floats]:
        """The coefficients' mean and covariance."""
        precision, pull = self._all
        if without is not None:
            own_precision, own_pull = self._evidence(without)
            precision, pull = precision - own_precision, pull - own_pull
        covariance = np.linalg.inv(precision + np.diag(self.prior_sd**-2.0)).astype(float)
        return covariance @ pull, covariance

    def pymc_model(self) -> "pm.Model":
        import pymc as pm

        with pm.Model() as model:
            coefficients = pm.Normal("coefficients", 0, self.prior_sd)
            trend = pm.math.dot(self.design, coefficients)
            pm.Normal("values", trend, self.weights**-0.5, observed=self.values)
        return model

    @cached_property
    def _all(self) -> tuple[Floats, Floats]:
        return self._evidence(np.ones(len(self.values), bool))

    def _evidence(self, rows: Flags) -> tuple[Floats, Floats]:
        weighted = self.design[rows].T * self.weights[rows]
        return weighted @ self.design[rows], weighted @ self.values[rows]


def predicted(design: Floats, mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The mean and sd of each row's trend."""
    return design @ mean, np.sqrt(np.einsum("ij,ij->i", design @ covariance, design))
